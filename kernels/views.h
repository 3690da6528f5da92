/* Work on a few numbers for each view, where NumPy's calls cost far more than the arithmetic.
 *
 * Each function follows the NumPy one that it names, and a test holds the two together.
 */

#include "loops.h"

enum { RANGE, SPEED, LEFT, UP };

/* radar/geometry.py: a row of Viewpoints, and its `_observe`. */

typedef struct {
    double position[3], rotation[3][3], velocity[3];
    double lead, range_bias, coupling, least_range, max_range, least_cosine, speed_span, resolution[4], report_floor[4];
} Viewpoint;

static void observe(const Viewpoint *from, const double state[4], double measurement[4], double jacobian[4][4],
                    uint8_t *visible) {
    double direction[3], relative[3], cosines[3] = {0}, distance = 0, speed = 0;
    for (int axis = 0; axis < 3; axis++) {
        direction[axis] = (axis < 2 ? state[axis] + from->lead * state[2 + axis] : 0) - from->position[axis];
        relative[axis] = (axis < 2 ? state[2 + axis] : 0) - from->velocity[axis];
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
    for (int axis = 0; axis < 2; axis++) {
        jacobian[SPEED][axis] = (relative[axis] - speed * direction[axis]) / distance;
        jacobian[RANGE][axis] = direction[axis] + from->coupling * jacobian[SPEED][axis];
        jacobian[LEFT][axis] = (from->rotation[axis][1] - cosines[1] * direction[axis]) / distance;
        jacobian[UP][axis] = (from->rotation[axis][2] - cosines[2] * direction[axis]) / distance;
        for (int part = 0; part < 4; part++) jacobian[part][2 + axis] = from->lead * jacobian[part][axis];
        jacobian[SPEED][2 + axis] += direction[axis];
        jacobian[RANGE][2 + axis] += from->coupling * direction[axis];
    }
}

/* estimation/update.py: `_update`, for one target. */

typedef struct { double slopes[4][5], information[4], per_spread[4]; } View; /* slopes: [Jacobian, residual] */
typedef struct { double step[4], covariance[4][4]; } Correction;

static double inflation(const View *view, const double spread[4], int part) {
    return 1 + spread[part] * view->per_spread[part] * view->information[part];
}

/* The Cholesky factor of the normal equations under one spread. Returns the log of its evidence. */
static double factorise(const View *views, Size count, const double precision[4][4], const double spread[4],
                        double factor[5][5]) {
    double sums[5][5] = {[4][4] = 1}, cost = 0;
    for (int row = 0; row < 4; row++) memcpy(sums[row], precision[row], sizeof precision[row]);
    for (const View *view = views; view < views + count; view++) {
        double inflated = 1;
        for (int part = 0; part < 4; part++) {
            double weight = view->information[part] / inflation(view, spread, part);
            inflated *= inflation(view, spread, part);
            for (int row = 0; row < 5; row++)
                for (int column = 0; column <= row; column++)
                    sums[row][column] += weight * view->slopes[part][row] * view->slopes[part][column];
        }
        cost += log(inflated);
    }
    for (int row = 0; row < 5; row++)
        for (int column = 0; column <= row; column++) {
            double rest = sums[row][column] * (row == column ? 1 + 1e-13 : 1);
            for (int done = 0; done < column; done++) rest -= factor[row][done] * factor[column][done];
            factor[row][column] = row == column ? sqrt(rest) : rest / factor[column][column];
        }
    return -(cost + factor[4][4] * factor[4][4]) / 2 - log(factor[0][0] * factor[1][1] * factor[2][2] * factor[3][3]);
}

/* weights: [spread], the prior's and then the posterior's. misses: [view, (all, the view's own), coordinate]. */
static void update(const View *views, Size count, const double precision[4][4], const double (*spreads)[4],
                   Size choices, double *weights, Correction *correction, double (*misses)[2][4]) {
    double factor[5][5], inverse[4][4] = {{0}};
    Size best = 0;
    for (Size choice = 0; choice < choices; choice++) {
        weights[choice] += factorise(views, count, precision, spreads[choice], factor);
        if (weights[choice] > weights[best]) best = choice;
    }
    double most = weights[best];
    for (Size choice = 0; choice < choices; choice++) weights[choice] -= most;

    factorise(views, count, precision, spreads[best], factor);
    for (int row = 0; row < 4; row++)
        for (int column = 0; column <= row; column++) {
            double rest = row == column;
            for (int done = column; done < row; done++) rest -= factor[row][done] * inverse[done][column];
            inverse[row][column] = rest / factor[row][row];
        }
    *correction = (Correction){{0}, {{0}}};
    for (int row = 0; row < 4; row++)
        for (int inner = 0; inner < 4; inner++) {
            correction->step[row] += inverse[inner][row] * factor[4][inner];
            for (int column = 0; column < 4; column++)
                correction->covariance[row][column] += inverse[inner][row] * inverse[inner][column];
        }
    for (Size view = 0; view < count; view++)
        for (int part = 0; part < 4; part++) {
            double miss = views[view].slopes[part][4];
            for (int axis = 0; axis < 4; axis++) miss -= views[view].slopes[part][axis] * correction->step[axis];
            misses[view][0][part] = miss, misses[view][1][part] = miss / inflation(views + view, spreads[best], part);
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
