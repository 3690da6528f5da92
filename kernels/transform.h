/* radar/kernels.py: `transform`, the DFT of a cube over loops and samples (Eq. 4). */

#pragma once

#include "fft.h"

#define ROWS_AHEAD 4 /* of the cube, which are fetched before they are read */

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (int __attribute__((vector_size(sizeof(Lanes))))){__VA_ARGS__})
#endif

/* Deals the lanes of two vectors out in turn: even ones to the first, odd ones to the second. */
INLINE void deal(Lanes *a, Lanes *b) {
    Lanes even = SHUFFLE(*a, *b, 0, 2, 4, 6, 8, 10, 12, 14);
    *b = SHUFFLE(*a, *b, 1, 3, 5, 7, 9, 11, 13, 15), *a = even;
}

/* Undoes that. */
INLINE void gather(Lanes *a, Lanes *b) {
    Lanes low = SHUFFLE(*a, *b, 0, 8, 1, 9, 2, 10, 3, 11);
    *b = SHUFFLE(*a, *b, 4, 12, 5, 13, 6, 14, 7, 15), *a = low;
}

/* Swaps the corners of a square's blocks, which are two, four and then eight lanes wide. */
INLINE void transpose(Lanes *rows) {
    Lanes next[LANES];
    for (int row = 0; row < LANES; row += 2) {
        next[row] = SHUFFLE(rows[row], rows[row + 1], 0, 8, 2, 10, 4, 12, 6, 14);
        next[row + 1] = SHUFFLE(rows[row], rows[row + 1], 1, 9, 3, 11, 5, 13, 7, 15);
    }
    for (int pair = 0; pair < LANES / 2; pair++) {
        int row = pair + (pair & 2); /* 0, 1, 4, 5 */
        rows[row] = SHUFFLE(next[row], next[row + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        rows[row + 2] = SHUFFLE(next[row], next[row + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    for (int row = 0; row < LANES / 2; row++) {
        Lanes upper = SHUFFLE(rows[row], rows[row + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        rows[row + 4] = SHUFFLE(rows[row], rows[row + 4], 4, 5, 6, 7, 12, 13, 14, 15), rows[row] = upper;
    }
}

/* A channel is transformed over its loops with a sample in each lane, and then over its samples with a Doppler bin in
 * each. In between it lies in *strips* [sample / LANES, loop], which together stay in the processor's cache.
 */

INLINE Size whole_vectors(Size size) { return (size + LANES - 1) / LANES; }

/* The spare vector keeps strips from evicting each other from the cache. */
INLINE Size strip_length(Shape shape) { return whole_vectors(shape.loops) * LANES + 1; }

/* In vectors: the strips, and one row of samples. */
INLINE Size work_size(Shape shape) { return whole_vectors(shape.samples) * strip_length(shape) + shape.samples; }

INLINE void read_vector(Complexes *to, const Complex *from, Size count, float scale) {
    Lanes re = {0}, im = {0};
    if (count == LANES) memcpy(&re, from, sizeof re), memcpy(&im, from + LANES / 2, sizeof im), deal(&re, &im);
    else for (Size lane = 0; lane < count; lane++) re[lane] = from[lane].re, im[lane] = from[lane].im;
    to->re = re * scale, to->im = im * scale;
}

INLINE void write_vector(Complex *to, const Complexes *from, Size count) {
    Lanes re = from->re, im = from->im;
    if (count == LANES) gather(&re, &im), memcpy(to, &re, sizeof re), memcpy(to + LANES / 2, &im, sizeof im);
    else for (Size lane = 0; lane < count; lane++) to[lane] = (Complex){from->re[lane], from->im[lane]};
}

/* Fills the strips in the order that the transform over the loops needs. Lanes beyond the cube hold zeros. */
INLINE void read_channel(Complexes *strips, const Complex *channel, Shape shape, const Plan *doppler) {
    float scale = 1 / sqrt((double)shape.loops * shape.samples);
    Size stride = shape.channels * shape.samples, length = strip_length(shape);
    for (Size strip = 0; strip < whole_vectors(shape.samples); strip++)
        memset(strips + strip * length + shape.loops, 0, (length - shape.loops) * sizeof(Complexes));
    for (Size loop = 0; loop < shape.loops; loop++) {
        const Complex *from = channel + loop * stride;
        Complexes *to = strips + doppler->places[loop];
        Size sample = 0;
        for (; sample + LANES <= shape.samples; sample += LANES, to += length) {
            fetch_ahead(from + sample, ROWS_AHEAD * stride * sizeof(Complex));
            read_vector(to, from + sample, LANES, scale);
        }
        if (sample < shape.samples) read_vector(to, from + sample, shape.samples - sample, scale);
    }
}

/* LANES vectors of a strip become `count` vectors of the row, each at its place. */
INLINE void turn_square(Complexes *row, const Size *places, const Complexes *square, Size count) {
    Lanes parts[LANES];
    for (int lane = 0; lane < LANES; lane++) parts[lane] = square[lane].re;
    transpose(parts);
    for (int lane = 0; lane < count; lane++) row[places[lane]].re = parts[lane];
    for (int lane = 0; lane < LANES; lane++) parts[lane] = square[lane].im;
    transpose(parts);
    for (int lane = 0; lane < count; lane++) row[places[lane]].im = parts[lane];
}

/* Fills the row from the Doppler bins that begin at `square` in the first strip. */
INLINE void read_row(Complexes *row, const Complexes *square, Shape shape, const Plan *range) {
    Size sample = 0;
    for (; sample + LANES <= shape.samples; sample += LANES, square += strip_length(shape))
        turn_square(row, range->places + sample, square, LANES);
    if (sample < shape.samples) turn_square(row, range->places + sample, square, shape.samples - sample);
}

/* `count` Doppler bins at each range. What is fetched arrives while the next row is transformed. */
INLINE void write_row(Complex *to, const Complexes *row, Shape shape, Size count) {
    for (Size range = 0; range < shape.samples; range++, to += shape.channels * (shape.loops + 2)) {
        fetch_ahead(to, 3 * sizeof(Complexes) - 1);
        write_vector(to, row + range, count);
    }
}

KERNEL void transform(const Complex *cube, Complex *bordered, Complexes *work, Shape shape, const Plan *doppler,
                      const Plan *range) {
    Complexes *strips = work, *row = work + work_size(shape) - shape.samples;
    for (Size channel = 0; channel < shape.channels; channel++) {
        read_channel(strips, cube + channel * shape.samples, shape, doppler);
        for (Complexes *strip = strips; strip < row; strip += strip_length(shape)) fft(strip, doppler);
        Complex *within_border = bordered + (shape.channels + channel) * (shape.loops + 2) + 1;
        for (Size bin = 0; bin < shape.loops; bin += LANES) {
            read_row(row, strips + bin, shape, range);
            fft(row, range);
            if (bin + LANES <= shape.loops) write_row(within_border + bin, row, shape, LANES);
            else write_row(within_border + bin, row, shape, shape.loops - bin);
        }
    }
}
