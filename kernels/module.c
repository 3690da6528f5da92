/* The module cloud_radar_ros._kernels. It checks the length of every buffer. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "loops.h"
#include "peaks.h"
#include "transform.h"
#include "views.h"

#include "mixture.h" /* after views.h, which says what a state is */

#define LONGEST_AXIS (1 << 17) /* so that no product of sizes overflows */

static int is_sound(Shape shape) {
    return 0 < Py_MIN(shape.loops, Py_MIN(shape.channels, shape.samples)) &&
           Py_MAX(shape.loops, Py_MAX(shape.channels, shape.samples)) <= LONGEST_AXIS;
}

static int holds(const Py_buffer *buffer, int64_t count, int64_t bytes) { return buffer->len == count * bytes; }
static int64_t cube_size(Shape shape) { return (int64_t)shape.loops * shape.channels * shape.samples; }
static int64_t bordered_size(Shape shape) { return (int64_t)(shape.loops + 2) * shape.channels * (shape.samples + 2); }

typedef enum { DONE, MISFIT, NO_MEMORY } Outcome;

#define finish(outcome, ...) release(outcome, (Py_buffer *[]){__VA_ARGS__, NULL})

static PyObject *release(Outcome outcome, Py_buffer **buffers) {
    while (*buffers) PyBuffer_Release(*buffers++);
    if (outcome == MISFIT) return PyErr_Format(PyExc_ValueError, "the arrays do not fit the sizes given");
    if (outcome == NO_MEMORY) return PyErr_NoMemory();
    Py_RETURN_NONE;
}

static int is_known(WordOrder order) {
    if (!is_sound((Shape){order.block, order.receivers, order.samples}) || order.bits < 1 || order.bits > 16) return 0;
    if (order.interleaved) return order.receivers == 4 && order.block == 1 && (order.run == 1 || order.run == 4);
    return (order.run == 1 || order.run == 2) && order.samples % order.run == 0;
}

static PyObject *call_pair_words(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer words, parts;
    WordOrder order;
    if (!PyArg_ParseTuple(arguments, "y*w*(nnnpipi)", &words, &parts, &order.receivers, &order.samples, &order.block,
                          &order.interleaved, &order.run, &order.q_first, &order.bits))
        return NULL;
    if (!is_known(order)) return finish(MISFIT, &words, &parts);
    int64_t each = (int64_t)order.receivers * order.samples, chirps = parts.len / sizeof(Complex) / each;
    if (chirps % order.block || !holds(&words, chirps * each, sizeof(int16_t[2])) ||
        !holds(&parts, chirps * each, sizeof(Complex)))
        return finish(MISFIT, &words, &parts);
    Py_BEGIN_ALLOW_THREADS
    pair_words(words.buf, parts.buf, chirps, order);
    Py_END_ALLOW_THREADS
    return finish(DONE, &words, &parts);
}

static PyObject *call_moving_power(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer cube, power;
    Shape shape;
    Size step;
    if (!PyArg_ParseTuple(arguments, "y*w*(nnn)n", &cube, &power, &shape.loops, &shape.channels, &shape.samples, &step))
        return NULL;
    if (!is_sound(shape) || step < 1 || shape.channels % step || !holds(&cube, cube_size(shape), sizeof(Complex)) ||
        !holds(&power, cube_size(shape) / step, sizeof(float)))
        return finish(MISFIT, &cube, &power);
    float *mean = malloc(shape.samples * sizeof(Complex));
    if (!mean) return finish(NO_MEMORY, &cube, &power);
    Py_BEGIN_ALLOW_THREADS
    moving_power(cube.buf, power.buf, mean, shape, step);
    Py_END_ALLOW_THREADS
    free(mean);
    return finish(DONE, &cube, &power);
}

static PyObject *call_transform(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer cube, bordered;
    Shape shape;
    if (!PyArg_ParseTuple(arguments, "y*w*(nnn)", &cube, &bordered, &shape.loops, &shape.channels, &shape.samples))
        return NULL;
    if (!is_sound(shape) || !holds(&cube, cube_size(shape), sizeof(Complex)) ||
        !holds(&bordered, bordered_size(shape), sizeof(Complex)))
        return finish(MISFIT, &cube, &bordered);
    Plan doppler, range;
    if (!plan_stages(&doppler, shape.loops) || !plan_stages(&range, shape.samples))
        return finish(MISFIT, &cube, &bordered);
    Complexes *work = aligned_alloc(sizeof(Complexes), work_size(shape) * sizeof(Complexes));
    Size *places = malloc((shape.loops + shape.samples) * sizeof(Size));
    Complex *roots = malloc((shape.loops + shape.samples) * sizeof(Complex));
    Outcome outcome = work && places && roots ? DONE : NO_MEMORY;
    if (outcome == DONE) {
        Py_BEGIN_ALLOW_THREADS
        fill_tables(&doppler, places, roots), fill_tables(&range, places + shape.loops, roots + shape.loops);
        transform(cube.buf, bordered.buf, work, shape, &doppler, &range);
        Py_END_ALLOW_THREADS
    }
    free(work), free(places), free(roots);
    return finish(outcome, &cube, &bordered);
}

static PyObject *call_tapered_power(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer bordered, power;
    Shape shape;
    if (!PyArg_ParseTuple(arguments, "y*w*(nnn)", &bordered, &power, &shape.loops, &shape.channels, &shape.samples))
        return NULL;
    if (!is_sound(shape) || !holds(&bordered, bordered_size(shape), sizeof(Complex)) ||
        !holds(&power, cube_size(shape) / shape.channels, sizeof(float)))
        return finish(MISFIT, &bordered, &power);
    Size width = 2 * (shape.loops + 2);
    float *rows = malloc(2 * width * sizeof(float));
    if (!rows) return finish(NO_MEMORY, &bordered, &power);
    Py_BEGIN_ALLOW_THREADS
    tapered_power(bordered.buf, power.buf, rows, rows + width, shape);
    Py_END_ALLOW_THREADS
    free(rows);
    return finish(DONE, &bordered, &power);
}

/* Returns how many rows of `found` it has filled. */
static PyObject *call_search(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer power, noise, bordered, envelopes, motion, beams, found;
    Search in;
    Shape *shape = &in.shape;
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*y*y*w*(nnn)(nn)(nn)(dddd)", &power, &noise, &bordered, &envelopes,
                          &motion, &beams, &found, &shape->loops, &shape->channels, &shape->samples, &in.first,
                          &in.last, &in.lefts, &in.ups, &in.threshold, &in.alias_purity, &in.alias_ratio,
                          &in.alias_margin))
        return NULL;
    in.power = power.buf, in.noise = noise.buf, in.bordered = bordered.buf, in.envelopes = envelopes.buf;
    in.motion = motion.buf, in.beams = beams.buf, in.most = found.len / sizeof(Found);
    Outcome outcome = MISFIT;
    Size count = 0;
    if (is_sound(*shape) && shape->loops > 1 && is_sound((Shape){in.lefts, shape->channels, in.ups}) && 0 <= in.first &&
        in.last <= shape->samples && holds(&power, cube_size(*shape) / shape->channels, sizeof(float)) &&
        holds(&noise, shape->samples, sizeof(double)) && holds(&bordered, bordered_size(*shape), sizeof(Complex)) &&
        holds(&envelopes, shape->loops + shape->samples, sizeof(double)) &&
        holds(&motion, shape->channels, sizeof(float)) && holds(&found, in.most, sizeof(Found)) &&
        holds(&beams, (int64_t)shape->channels * in.lefts * in.ups, sizeof(Complex))) {
        Peak *peaks = malloc((in.most + 1) * sizeof(Peak));
        Complex *snapshot = malloc(shape->channels * sizeof(Complex));
        float *work = malloc(3 * in.lefts * in.ups * sizeof(float));
        outcome = peaks && snapshot && work ? DONE : NO_MEMORY;
        if (outcome == DONE) count = search(&in, found.buf, peaks, snapshot, work);
        free(peaks), free(snapshot), free(work);
    }
    PyObject *none = finish(outcome, &power, &noise, &bordered, &envelopes, &motion, &beams, &found);
    Py_XDECREF(none);
    return none ? PyLong_FromSsize_t(count) : NULL;
}

/* Each state is seen from `each` viewpoints: from all of them, or from one, in turn. */
static PyObject *call_observe(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer table, states, measurements, jacobian, visible;
    Size each;
    if (!PyArg_ParseTuple(arguments, "y*y*w*w*w*n", &table, &states, &measurements, &jacobian, &visible, &each)) return NULL;
    Size rows = table.len / sizeof(Viewpoint), count = visible.len;
    int fits = holds(&table, rows, sizeof(Viewpoint)) && holds(&measurements, count, sizeof(double[4])) &&
               holds(&jacobian, count, sizeof(double[4][STATES])) &&
               (!count ||
                (rows && each > 0 && count % each == 0 && holds(&states, count / each, sizeof(double[STATES]))));
    for (Size view = 0; fits && view < count; view++)
        observe((Viewpoint *)table.buf + view % rows, (double *)states.buf + view / each * STATES,
                (double *)measurements.buf + view * 4, (double(*)[STATES])jacobian.buf + view * 4,
                (uint8_t *)visible.buf + view);
    return finish(fits ? DONE : MISFIT, &table, &states, &measurements, &jacobian, &visible);
}

/* `bounds` [target + 1] says where each target's views begin and end. */
static PyObject *call_update(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer views, bounds, precision, spreads, weights, corrections, misses;
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*w*w*w*", &views, &bounds, &precision, &spreads, &weights, &corrections,
                          &misses))
        return NULL;
    Size count = views.len / sizeof(View), targets = corrections.len / sizeof(Correction);
    Size choices = spreads.len / sizeof(double[4]);
    const int64_t *first = bounds.buf;
    int fits = holds(&views, count, sizeof(View)) && holds(&bounds, targets + 1, sizeof(int64_t)) &&
               holds(&precision, targets, sizeof(Precision)) && holds(&corrections, targets, sizeof(Correction)) &&
               choices && holds(&weights, targets * choices, sizeof(double)) &&
               holds(&misses, count, sizeof(double[2][4]));
    for (Size target = 0; fits && target < targets; target++)
        if ((fits = 0 <= first[target] && first[target] <= first[target + 1] && first[target + 1] <= count))
            update((View *)views.buf + first[target], first[target + 1] - first[target],
                   ((const Precision *)precision.buf)[target], spreads.buf, choices,
                   (double *)weights.buf + target * choices, (Correction *)corrections.buf + target,
                   (double(*)[2][4])misses.buf + first[target]);
    return finish(fits ? DONE : MISFIT, &views, &bounds, &precision, &spreads, &weights, &corrections, &misses);
}

static PyObject *call_merge(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer weights, means, covariances, mean, covariance;
    Size mixtures, modes;
    if (!PyArg_ParseTuple(arguments, "y*y*y*w*w*nn", &weights, &means, &covariances, &mean, &covariance, &mixtures,
                          &modes))
        return NULL;
    Size count = mean.len / sizeof(State);
    int fits = 0 < mixtures && 0 < modes && modes < LONGEST_AXIS && count % mixtures == 0 &&
               holds(&mean, count, sizeof(State)) && holds(&covariance, count, sizeof(Square)) &&
               holds(&weights, count * modes, sizeof(double)) &&
               holds(&means, count / mixtures * modes, sizeof(State)) &&
               holds(&covariances, count / mixtures * modes, sizeof(Square));
    for (Size row = 0; fits && row < count; row++)
        merge((double *)weights.buf + row * modes, modes, (const State *)means.buf + row / mixtures * modes,
              (const Square *)covariances.buf + row / mixtures * modes, ((State *)mean.buf)[row],
              ((Square *)covariance.buf)[row]);
    return finish(fits ? DONE : MISFIT, &weights, &means, &covariances, &mean, &covariance);
}

static PyObject *call_share_update(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer before, doubt_before, after, doubt_after, means, covariances, fit;
    Size modes;
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*w*w*w*n", &before, &doubt_before, &after, &doubt_after, &means,
                          &covariances, &fit, &modes))
        return NULL;
    Size count = before.len / sizeof(State);
    int fits = 0 < modes && modes < LONGEST_AXIS && holds(&before, count, sizeof(State)) &&
               holds(&after, count, sizeof(State)) && holds(&doubt_before, count, sizeof(Square)) &&
               holds(&doubt_after, count, sizeof(Square)) && holds(&means, count * modes, sizeof(State)) &&
               holds(&covariances, count * modes, sizeof(Square)) && holds(&fit, count * modes, sizeof(double));
    for (Size row = 0; fits && row < count; row++)
        share_update(((State *)before.buf)[row], ((const Square *)doubt_before.buf)[row], ((State *)after.buf)[row],
                     ((const Square *)doubt_after.buf)[row], modes, (State *)means.buf + row * modes,
                     (Square *)covariances.buf + row * modes, (double *)fit.buf + row * modes);
    return finish(fits ? DONE : MISFIT, &before, &doubt_before, &after, &doubt_after, &means, &covariances, &fit);
}

static PyObject *call_dirichlet(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer tones, sizes, kernels;
    Size first, bins;
    if (!PyArg_ParseTuple(arguments, "y*y*w*nn", &tones, &sizes, &kernels, &first, &bins)) return NULL;
    Size count = tones.len / sizeof(double);
    int fits = 0 < bins && bins < 1 << 20 && holds(&tones, count, sizeof(double)) &&
               holds(&sizes, count, sizeof(double)) && holds(&kernels, count * bins, sizeof(double[3]));
    for (Size tone = 0; fits && tone < count; tone++)
        dirichlet(((double *)tones.buf)[tone], ((double *)sizes.buf)[tone], first, bins,
                  (double *)kernels.buf + 3 * bins * tone);
    return finish(fits ? DONE : MISFIT, &tones, &sizes, &kernels);
}

static int codes_fit(const Py_buffer *parts, const Py_buffer *data, int bits) {
    Size count = parts->len / sizeof(double);
    return 1 <= bits && bits <= 16 && holds(parts, count, sizeof(double)) && holds(data, (count * bits + 7) / 8, 1);
}

static PyObject *call_pack(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer parts, data;
    int bits;
    double step;
    if (!PyArg_ParseTuple(arguments, "y*w*id", &parts, &data, &bits, &step)) return NULL;
    if (!codes_fit(&parts, &data, bits)) return finish(MISFIT, &parts, &data);
    pack(parts.buf, parts.len / sizeof(double), bits, step, data.buf);
    return finish(DONE, &parts, &data);
}

static PyObject *call_unpack(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, parts;
    int bits;
    double step;
    if (!PyArg_ParseTuple(arguments, "y*w*id", &data, &parts, &bits, &step)) return NULL;
    if (!codes_fit(&parts, &data, bits)) return finish(MISFIT, &data, &parts);
    unpack(data.buf, parts.len / sizeof(double), bits, step, parts.buf);
    return finish(DONE, &data, &parts);
}

static PyMethodDef functions[] = {
    {"pair_words", call_pair_words, METH_VARARGS, NULL},
    {"moving_power", call_moving_power, METH_VARARGS, NULL},
    {"transform", call_transform, METH_VARARGS, NULL},
    {"tapered_power", call_tapered_power, METH_VARARGS, NULL},
    {"search", call_search, METH_VARARGS, NULL},
    {"observe", call_observe, METH_VARARGS, NULL},
    {"update", call_update, METH_VARARGS, NULL},
    {"merge", call_merge, METH_VARARGS, NULL},
    {"share_update", call_share_update, METH_VARARGS, NULL},
    {"dirichlet", call_dirichlet, METH_VARARGS, NULL},
    {"pack", call_pack, METH_VARARGS, NULL},
    {"unpack", call_unpack, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_kernels", .m_methods = functions};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModuleDef_Init(&definition); }
