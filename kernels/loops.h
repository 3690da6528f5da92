/* The loops over a whole cube, for which NumPy needs many passes. radar/kernels.py says what each one gives. */

#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Neither version fuses multiplications with additions, so both give the same bits. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define KERNEL static __attribute__((target_clones("avx2", "default")))
#else
#define KERNEL static
#endif
#define INLINE static inline __attribute__((always_inline))

typedef ptrdiff_t Size;
typedef struct { float re, im; } Complex;
typedef struct { Size loops, channels, samples; } Shape;

#define CACHE_LINE 64 /* bytes */

/* Asks for memory that the processor would not foresee in time. An address beyond the array does no harm. */
INLINE void fetch_ahead(const void *at, Size bytes) { __builtin_prefetch((const void *)((uintptr_t)at + bytes), 0, 2); }

/* Decoding */

typedef struct { Size receivers, samples, block; int interleaved, run, q_first, bits; } WordOrder;

/* Extends the sign, whether or not the board did. */
INLINE float word_value(int16_t word, int bits) { return (int32_t)((uint32_t)word << (32 - bits)) >> (32 - bits); }

/* Samples of `lanes` receivers that take turns, into a row for each. */
INLINE void pair_runs(const int16_t *restrict words, float *restrict parts, WordOrder order, int lanes, int run,
                      int q_first) {
    int group = lanes > run ? lanes : run;
    for (Size first = 0; first < order.samples * lanes / group; first++)
        for (int place = 0; place < group; place++) {
            const int16_t *from = words + 2 * (first * group + place / run * run) + place % run;
            float *to = parts + 2 * (place % lanes * order.samples + first * (group / lanes) + place / lanes);
            to[q_first] = word_value(from[0], order.bits), to[!q_first] = word_value(from[run], order.bits);
        }
}

INLINE void pair_either_way(const int16_t *words, float *parts, WordOrder order, int lanes, int run) {
    order.q_first ? pair_runs(words, parts, order, lanes, run, 1) : pair_runs(words, parts, order, lanes, run, 0);
}

/* With constant arguments, each layout gets vector instructions of its own. */
KERNEL void pair_words(const int16_t *words, float *parts, Size chirps, WordOrder order) {
    Size row = 2 * order.samples;
    for (Size chirp = 0; chirp < chirps; chirp++) {
        float *to = parts + chirp * order.receivers * row;
        Size in_block = chirp % order.block;
        const int16_t *from = words + ((chirp - in_block) * order.receivers + in_block) * row;
        if (order.interleaved)
            order.run == 4 ? pair_either_way(from, to, order, 4, 4) : pair_either_way(from, to, order, 4, 1);
        else
            for (Size receiver = 0; receiver < order.receivers; receiver++, from += order.block * row, to += row)
                order.run == 2 ? pair_either_way(from, to, order, 1, 2) : pair_either_way(from, to, order, 1, 1);
    }
}

/* The search for bursts */

KERNEL void moving_power(const Complex *restrict cube, float *restrict power, float *restrict mean, Shape shape,
                         Size step) {
    Size samples = shape.samples, row = shape.channels * samples, watched = shape.channels / step;
    for (Size chirp = 0; chirp < watched; chirp++) {
        const Complex *first = cube + chirp * step * samples;
        memset(mean, 0, samples * sizeof(Complex));
        for (Size loop = 0; loop < shape.loops; loop++)
            for (Size part = 0; part < 2 * samples; part++) mean[part] += ((const float *)(first + loop * row))[part];
        for (Size part = 0; part < 2 * samples; part++) mean[part] /= shape.loops;
        for (Size loop = 0; loop < shape.loops; loop++)
            for (Size sample = 0; sample < samples; sample++) {
                float re = first[loop * row + sample].re - mean[2 * sample];
                float im = first[loop * row + sample].im - mean[2 * sample + 1];
                power[(loop * watched + chirp) * samples + sample] = re * re + im * im;
            }
    }
}

/* Power under Hann tapers, which are second differences on the spectrum. bends, sums: a row of floats each. */

#define TAPER_AHEAD 8192 /* bytes; by now the spectrum has left the nearer caches */

KERNEL void tapered_power(const float *restrict bordered, float *restrict power, float *restrict bends,
                          float *restrict sums, Shape shape) {
    Size loops = shape.loops, width = 2 * (loops + 2), plane = shape.channels * width;
    float scale = 1.0f / (36 * shape.channels); /* the taps -1, 2, -1 raise noise sixfold, on each axis */
    for (Size range = 0; range < shape.samples; range++) {
        memset(sums, 0, width * sizeof(float));
        for (Size channel = 0; channel < shape.channels; channel++) {
            const float *row = bordered + range * plane + channel * width;
            for (Size byte = 0; byte < width * (Size)sizeof(float); byte += CACHE_LINE)
                fetch_ahead(row + 2 * plane, TAPER_AHEAD + byte);
            for (Size part = 0; part < width; part++)
                bends[part] = row[part] + row[part + 2 * plane] - 2 * row[part + plane];
            for (Size part = 0; part < 2 * loops; part++) {
                float tapered = bends[part] + bends[part + 4] - 2 * bends[part + 2];
                sums[part] += tapered * tapered;
            }
        }
        for (Size bin = 0; bin < loops; bin++) power[range * loops + bin] = (sums[2 * bin] + sums[2 * bin + 1]) * scale;
    }
}
