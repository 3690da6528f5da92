/* estimation/mixture.py, for one target. A test holds the two together. */

typedef double State[STATES];
typedef double Square[STATES][STATES];

/* `_merge`, for one mixture. */
static void merge(const double *weights, Size modes, const State *means, const Square *covariances, State mean,
                  Square covariance) {
    memset(mean, 0, sizeof(State));
    memset(covariance, 0, sizeof(Square));
    for (Size mode = 0; mode < modes; mode++)
        for (int row = 0; row < STATES; row++) mean[row] += weights[mode] * means[mode][row];
    for (Size mode = 0; mode < modes; mode++)
        for (int row = 0; row < STATES; row++)
            for (int column = 0; column < STATES; column++) {
                double between = (means[mode][row] - mean[row]) * (means[mode][column] - mean[column]);
                covariance[row][column] += weights[mode] * (covariances[mode][row][column] + between);
            }
}

/* Inverts a positive definite matrix in place, by Gauss-Jordan. Returns the log of its determinant. */
static double invert(Square matrix) {
    double determinant = 1;
    for (int pivot = 0; pivot < STATES; pivot++) {
        double scale = 1 / matrix[pivot][pivot];
        determinant *= matrix[pivot][pivot];
        matrix[pivot][pivot] = 1;
        for (int column = 0; column < STATES; column++) matrix[pivot][column] *= scale;
        for (int row = 0; row < STATES; row++) {
            if (row == pivot) continue;
            double factor = matrix[row][pivot];
            matrix[row][pivot] = 0;
            for (int column = 0; column < STATES; column++) matrix[row][column] -= factor * matrix[pivot][column];
        }
    }
    for (int row = 0; row < STATES; row++)
        for (int column = 0; column < row; column++) matrix[row][column] = matrix[column][row];
    return log(fabs(determinant));
}

/* `_share_update`. It updates `means` and `covariances` in place. */
static void share_update(const State prior_mean, const Square prior_covariance, const State posterior_mean,
                         const Square posterior_covariance, Size modes, State *means, Square *covariances,
                         double *fits) {
    Square information, prior_precision;
    State pull = {0};
    memcpy(information, posterior_covariance, sizeof(Square));
    memcpy(prior_precision, prior_covariance, sizeof(Square));
    invert(information), invert(prior_precision);
    for (int row = 0; row < STATES; row++)
        for (int column = 0; column < STATES; column++) {
            pull[row] += information[row][column] * (posterior_mean[column] - prior_mean[column]);
            information[row][column] -= prior_precision[row][column];
        }
    for (Size mode = 0; mode < modes; mode++) {
        State offset, own_pull;
        double fit = -invert(covariances[mode]);
        for (int row = 0; row < STATES; row++) offset[row] = means[mode][row] - prior_mean[row];
        for (int row = 0; row < STATES; row++) {
            own_pull[row] = pull[row];
            for (int column = 0; column < STATES; column++) {
                own_pull[row] -= information[row][column] * offset[column];
                covariances[mode][row][column] += information[row][column];
            }
        }
        fit -= invert(covariances[mode]);
        for (int row = 0; row < STATES; row++) {
            double step = 0;
            for (int column = 0; column < STATES; column++) step += covariances[mode][row][column] * own_pull[column];
            means[mode][row] += step;
            fit += (pull[row] + own_pull[row]) * offset[row] + own_pull[row] * step;
        }
        fits[mode] = fit / 2;
    }
}
