/* Work on a few numbers for each view, where NumPy's calls cost far more than the arithmetic.
 *
 * Each function follows the NumPy one that it names, and a test holds the two together.
 */

#include "loops.h"

enum { RANGE, SPEED, LEFT, UP };
enum { VELOCITY = 2, HEIGHT = 4, STATES = 5 };

/* radar/geometry.py: a row of Viewpoints, and its `_observe`. */

typedef struct {
    double position[3], rotation[3][3], velocity[3];
    double lead, range_bias, coupling, least_range, max_range, least_cosine, speed_span, resolution[4], report_floor[4];
} Viewpoint;

static void observe(const Viewpoint *from, const double state[STATES], double measurement[4],
                    double jacobian[4][STATES], uint8_t *visible) {
    double direction[3], relative[3], cosines[3] = {0}, distance = 0, speed = 0;
    for (int axis = 0; axis < 3; axis++) {
        direction[axis] = (axis < 2 ? state[axis] + from->lead * state[VELOCITY + axis] : state[HEIGHT]);
        direction[axis] -= from->position[axis];
        relative[axis] = (axis < 2 ? state[VELOCITY + axis] : 0) - from->velocity[axis];
        distance += direction[axis] * direction[axis];
    }
    distance = fmax(sqrt(distance), 1e-3);
    for (int axis = 0; axis < 3; axis++) {
        direction[axis] /= distance;
        speed += direction[axis] * relative[axis];
        for (int own = 0; own < 3; own++) cosines[own] += direction[axis] * from->rotation[axis][own];
    }
    measurement[RANGE] = distance + from->range_bias + from->coupling * speed;
    measurement[SPEED] = speed, measurement[LEFT] = cosines[1], measurement[UP] = cosines[2];
    *visible = cosines[0] >= from->least_cosine && from->least_range <= distance && distance <= from->max_range;
    for (int axis = 0; axis < 3; axis++) {
        int place = axis < 2 ? axis : HEIGHT;
        jacobian[SPEED][place] = (relative[axis] - speed * direction[axis]) / distance;
        jacobian[RANGE][place] = direction[axis] + from->coupling * jacobian[SPEED][place];
        jacobian[LEFT][place] = (from->rotation[axis][1] - cosines[1] * direction[axis]) / distance;
        jacobian[UP][place] = (from->rotation[axis][2] - cosines[2] * direction[axis]) / distance;
    }
    for (int axis = 0; axis < 2; axis++) {
        for (int part = 0; part < 4; part++) jacobian[part][VELOCITY + axis] = from->lead * jacobian[part][axis];
        jacobian[SPEED][VELOCITY + axis] += direction[axis];
        jacobian[RANGE][VELOCITY + axis] += from->coupling * direction[axis];
    }
}

/* estimation/update.py: `_update`, for one target. */

typedef struct { double slopes[4][STATES + 1], information[4], per_spread[4]; } View; /* [Jacobian, residual] */
typedef struct { double step[STATES], covariance[STATES][STATES]; } Correction;
typedef double Precision[STATES][STATES];
typedef double Factor[STATES + 1][STATES + 1];

static double inflation(const View *view, const double spread[4], int part) {
    return 1 + spread[part] * view->per_spread[part] * view->information[part];
}

/* The Cholesky factor of the normal equations under one spread. Returns the log of its evidence. */
static double factorise(const View *views, Size count, const Precision precision, const double spread[4],
                        Factor factor) {
    Factor sums = {[STATES][STATES] = 1};
    double cost = 0, determinant = 1;
    for (int row = 0; row < STATES; row++) memcpy(sums[row], precision[row], sizeof precision[row]);
    for (const View *view = views; view < views + count; view++) {
        double inflated = 1;
        for (int part = 0; part < 4; part++) {
            double weight = view->information[part] / inflation(view, spread, part);
            inflated *= inflation(view, spread, part);
            for (int row = 0; row <= STATES; row++)
                for (int column = 0; column <= row; column++)
                    sums[row][column] += weight * view->slopes[part][row] * view->slopes[part][column];
        }
        cost += log(inflated);
    }
    for (int row = 0; row <= STATES; row++)
        for (int column = 0; column <= row; column++) {
            double rest = sums[row][column] * (row == column ? 1 + 1e-13 : 1);
            for (int done = 0; done < column; done++) rest -= factor[row][done] * factor[column][done];
            factor[row][column] = row == column ? sqrt(rest) : rest / factor[column][column];
        }
    for (int row = 0; row < STATES; row++) determinant *= factor[row][row];
    return -(cost + factor[STATES][STATES] * factor[STATES][STATES]) / 2 - log(determinant);
}

/* weights: [spread], the prior's and then the posterior's. misses: [view, (all, the view's own), coordinate]. */
static void update(const View *views, Size count, const Precision precision, const double (*spreads)[4],
                   Size choices, double *weights, Correction *correction, double (*misses)[2][4]) {
    Factor factor;
    double inverse[STATES][STATES] = {{0}};
    Size best = 0;
    for (Size choice = 0; choice < choices; choice++) {
        weights[choice] += factorise(views, count, precision, spreads[choice], factor);
        if (weights[choice] > weights[best]) best = choice;
    }
    double most = weights[best];
    for (Size choice = 0; choice < choices; choice++) weights[choice] -= most;

    factorise(views, count, precision, spreads[best], factor);
    for (int row = 0; row < STATES; row++)
        for (int column = 0; column <= row; column++) {
            double rest = row == column;
            for (int done = column; done < row; done++) rest -= factor[row][done] * inverse[done][column];
            inverse[row][column] = rest / factor[row][row];
        }
    *correction = (Correction){{0}, {{0}}};
    for (int row = 0; row < STATES; row++)
        for (int inner = 0; inner < STATES; inner++) {
            correction->step[row] += inverse[inner][row] * factor[STATES][inner];
            for (int column = 0; column < STATES; column++)
                correction->covariance[row][column] += inverse[inner][row] * inverse[inner][column];
        }
    for (Size view = 0; view < count; view++)
        for (int part = 0; part < 4; part++) {
            double miss = views[view].slopes[part][STATES];
            for (int axis = 0; axis < STATES; axis++) miss -= views[view].slopes[part][axis] * correction->step[axis];
            misses[view][0][part] = miss, misses[view][1][part] = miss / inflation(views + view, spreads[best], part);
        }
}

/* radar/response.py: `_dirichlet`, for one tone. kernel: [order, bin]. Bins count up by one from `first`. */

static void dirichlet(double tone, double size, Size first, Size bins, double *kernel) {
    const double pi = 3.14159265358979323846, off_bin = 1e-4;
    if (fabs(tone - rint(tone)) < off_bin) tone += 2 * off_bin;
    double step = pi / size, swing = sin(pi * tone) / pi, swing_slope = cos(pi * tone);
    for (Size bin = 0; bin < bins; bin++) {
        double angle = step * (tone - (first + bin)), sine = sin(angle);
        double envelope = ((first + bin) & 1 ? -step : step) / sine, steepness = step * cos(angle) / sine;
        double value = envelope * swing, slope = envelope * swing_slope - steepness * value;
        kernel[bin] = value, kernel[bins + bin] = slope;
        kernel[2 * bins + bin] = (step * step - pi * pi) * value - 2 * steepness * slope;
    }
}

/* windows/quantiser.py: `pack` and `unpack`. */

static void pack(const double *parts, Size count, int bits, double step, uint8_t *data) {
    uint32_t held = 0, mask = (1u << bits) - 1;
    int waiting = 0;
    for (Size index = 0; index < count; index++) {
        held = held << bits | (uint32_t)fmin(fmax(parts[index] / step + (mask / 2 + 0.5), 0), mask);
        for (waiting += bits; waiting >= 8; waiting -= 8) *data++ = held >> (waiting - 8);
    }
    if (waiting) *data = held << (8 - waiting);
}

static void unpack(const uint8_t *data, Size count, int bits, double step, double *parts) {
    uint32_t held = 0, mask = (1u << bits) - 1;
    int waiting = 0;
    for (Size index = 0; index < count; index++) {
        for (; waiting < bits; waiting += 8) held = held << 8 | *data++;
        waiting -= bits;
        parts[index] = ((double)(held >> waiting & mask) - mask / 2) * step;
    }
}
