/* radar/kernels.py: `transform`, the DFT of a cube over loops and samples (Eq. 4). */

#pragma once

#include "fft.h"

#define ROWS_AHEAD 4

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

/* A channel is worked on in *strips* [loop / LANES, sample], which together stay in the processor's cache. Each holds
 * squares of LANES vectors: at first a vector for each loop with a sample in each lane, and then the other way round.
 */

INLINE Size whole_vectors(Size size) { return (size + LANES - 1) / LANES; }

/* The spare vector keeps strips from evicting each other from the cache. */
INLINE Size strip_length(Shape shape) { return whole_vectors(shape.samples) * LANES + 1; }

/* In vectors: the strips, and a column for one transform. */
INLINE Size work_size(Shape shape) {
    return whole_vectors(shape.loops) * strip_length(shape) + shape.loops + LANES + shape.samples;
}

/* A channel's rows lie too far apart for the processor to foresee them. An address beyond the array does no harm. */
INLINE void fetch_ahead(const Complex *at, Size row) {
    __builtin_prefetch((const void *)((uintptr_t)at + ROWS_AHEAD * row * sizeof(Complex)), 0, 2);
}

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

INLINE void read_channel(const Complex *channel, Complexes *strips, Shape shape) {
    float scale = 1 / sqrt((double)shape.loops * shape.samples);
    Size row = shape.channels * shape.samples;
    for (Size loop = 0; loop < shape.loops; loop++) {
        const Complex *from = channel + loop * row;
        Complexes *to = strips + loop / LANES * strip_length(shape) + loop % LANES;
        Size sample = 0;
        for (; sample + LANES <= shape.samples; sample += LANES) {
            fetch_ahead(from + sample, row);
            read_vector(to + sample, from + sample, LANES, scale);
        }
        if (sample < shape.samples) read_vector(to + sample, from + sample, shape.samples - sample, scale);
    }
}

INLINE void transform_loops(Complexes *strips, Complexes *column, Shape shape, const Plan *plan) {
    Size length = strip_length(shape);
    memset(column + shape.loops, 0, LANES * sizeof(Complexes)); /* for the idle lanes of the last strip */
    for (Complexes *squares = strips; squares < strips + shape.samples; squares += LANES) {
        for (size_t loop = 0; loop < (size_t)shape.loops; loop++)
            store(column + plan->places[loop], load(squares + loop / LANES * length + loop % LANES));
        fft(column, plan);
        for (Size strip = 0; strip < whole_vectors(shape.loops); strip++) {
            Lanes re[LANES], im[LANES];
            for (int lane = 0; lane < LANES; lane++) re[lane] = column[strip * LANES + lane].re;
            transpose(re);
            for (int lane = 0; lane < LANES; lane++) squares[strip * length + lane].re = re[lane];
            for (int lane = 0; lane < LANES; lane++) im[lane] = column[strip * LANES + lane].im;
            transpose(im);
            for (int lane = 0; lane < LANES; lane++) squares[strip * length + lane].im = im[lane];
        }
    }
}

INLINE void transform_samples(Complexes *strips, Complexes *column, Shape shape, const Plan *plan) {
    for (Size index = 0; index < whole_vectors(shape.loops); index++) {
        Complexes *strip = strips + index * strip_length(shape);
        for (Size sample = 0; sample < shape.samples; sample++)
            store(column + plan->places[sample], load(strip + sample));
        fft(column, plan);
        memcpy(strip, column, shape.samples * sizeof(Complexes));
    }
}

INLINE void write_channel(Complex *channel, const Complexes *strips, Shape shape) {
    Size row = shape.channels * (shape.loops + 2), length = strip_length(shape);
    for (Size range = 0; range < shape.samples; range++) {
        Complex *to = channel + range * row;
        const Complexes *from = strips + range;
        Size bin = 0;
        for (; bin + LANES <= shape.loops; bin += LANES, from += length) {
            fetch_ahead(to + bin, row);
            write_vector(to + bin, from, LANES);
        }
        if (bin < shape.loops) write_vector(to + bin, from, shape.loops - bin);
    }
}

KERNEL void transform(const Complex *cube, Complex *bordered, Complexes *work, Shape shape, const Plan *doppler,
                      const Plan *range) {
    Complexes *strips = work, *column = work + whole_vectors(shape.loops) * strip_length(shape);
    for (Size channel = 0; channel < shape.channels; channel++) {
        read_channel(cube + channel * shape.samples, strips, shape);
        transform_loops(strips, column, shape, doppler);
        transform_samples(strips, column, shape, range);
        write_channel(bordered + (shape.channels + channel) * (shape.loops + 2) + 1, strips, shape);
    }
}
