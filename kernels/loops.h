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

/* Decoding */

INLINE void pair_runs(const int16_t *restrict words, float *restrict parts, Size count, int run, int q_first) {
    for (Size first = 0; first < count; first += 2 * run)
        for (int place = 0; place < run; place++) {
            parts[first + 2 * place + q_first] = words[first + place];
            parts[first + 2 * place + !q_first] = words[first + run + place];
        }
}

/* With constant arguments, each layout gets vector instructions of its own. */
KERNEL void pair_words(const int16_t *words, float *parts, Size count, int run, int q_first) {
    if (run == 1) q_first ? pair_runs(words, parts, count, 1, 1) : pair_runs(words, parts, count, 1, 0);
    if (run == 2) q_first ? pair_runs(words, parts, count, 2, 1) : pair_runs(words, parts, count, 2, 0);
    if (run == 4) q_first ? pair_runs(words, parts, count, 4, 1) : pair_runs(words, parts, count, 4, 0);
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

KERNEL void tapered_power(const float *restrict bordered, float *restrict power, float *restrict bends,
                          float *restrict sums, Shape shape) {
    Size loops = shape.loops, width = 2 * (loops + 2), plane = shape.channels * width;
    float scale = 1.0f / (36 * shape.channels); /* the taps -1, 2, -1 raise noise sixfold, on each axis */
    for (Size range = 0; range < shape.samples; range++) {
        memset(sums, 0, width * sizeof(float));
        for (Size channel = 0; channel < shape.channels; channel++) {
            const float *row = bordered + range * plane + channel * width;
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
