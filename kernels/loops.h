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

#define LANES 8 /* transforms run side by side */

typedef ptrdiff_t Size;
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float))));
typedef struct { Lanes re, im; } Complexes;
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

/* The transform (Eq. 4), by decimation in time */

typedef struct { Size size, *reversed; Complex *roots; } Plan;

static Plan make_plan(Size size, Size *reversed, Complex *roots) {
    Plan plan = {size, reversed, roots};
    plan.reversed[0] = 0;
    for (Size index = 1; index < plan.size; index++)
        plan.reversed[index] = plan.reversed[index / 2] / 2 + index % 2 * (plan.size / 2);
    for (Size index = 0; index < plan.size / 2; index++) {
        double angle = -2 * M_PI * index / plan.size;
        plan.roots[index] = (Complex){cos(angle), sin(angle)};
    }
    return plan;
}

INLINE void butterfly(Complexes *even, Complexes *odd, Complex root) {
    Lanes re = odd->re * root.re - odd->im * root.im, im = odd->re * root.im + odd->im * root.re;
    odd->re = even->re - re, odd->im = even->im - im;
    even->re += re, even->im += im;
}

/* In place, from bit-reversed order. Two stages at a time halve the traffic with memory. */
INLINE void fft(Complexes *values, Plan plan) {
    Size span = 1;
    for (; 4 * span <= plan.size; span *= 4) {
        Size stride = plan.size / (4 * span);
        for (Size bin = 0; bin < span; bin++) {
            Complex inner = plan.roots[2 * bin * stride], outer = plan.roots[bin * stride];
            for (Complexes *at = values + bin; at < values + plan.size; at += 4 * span) {
                Complexes a = {at->re, at->im}, b = {at[span].re, at[span].im};
                Complexes c = {at[2 * span].re, at[2 * span].im}, d = {at[3 * span].re, at[3 * span].im};
                butterfly(&a, &b, inner), butterfly(&c, &d, inner);
                butterfly(&a, &c, outer), butterfly(&b, &d, (Complex){outer.im, -outer.re});
                at->re = a.re, at[span].re = b.re, at[2 * span].re = c.re, at[3 * span].re = d.re;
                at->im = a.im, at[span].im = b.im, at[2 * span].im = c.im, at[3 * span].im = d.im;
            }
        }
    }
    if (span < plan.size)
        for (Size bin = 0; bin < span; bin++) butterfly(values + bin, values + span + bin, plan.roots[bin]);
}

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

/* Channel by channel: over the loops with a sample in each lane, then over the samples with a Doppler bin in each.
 *
 * column: [loop]. strips: [Doppler / LANES, sample + 1]; the spare keeps them from evicting each other from the cache.
 */
KERNEL void transform(const Complex *cube, Complex *bordered, Complexes *column, Complexes *strips, Shape shape,
                      Plan doppler, Plan range) {
    Size loops = shape.loops, channels = shape.channels, samples = shape.samples;
    float scale = 1 / sqrt((double)loops * samples);
    for (Size channel = 0; channel < channels; channel++) {
        for (Size sample = 0; sample < samples; sample += LANES) {
            for (Size loop = 0; loop < loops; loop++) {
                const Complex *from = cube + (loop * channels + channel) * samples + sample;
                Lanes re, im;
                /* Loops lie too far apart for the processor to foresee these reads. */
                __builtin_prefetch((const void *)((uintptr_t)from + 2 * sizeof(Complexes)), 0, 2);
                memcpy(&re, from, sizeof re), memcpy(&im, from + LANES / 2, sizeof im);
                deal(&re, &im);
                column[doppler.reversed[loop]].re = re * scale, column[doppler.reversed[loop]].im = im * scale;
            }
            fft(column, doppler);
            for (Size bin = 0; bin < loops; bin += LANES) {
                Complexes *strip = strips + bin / LANES * (samples + 1);
                Lanes re[LANES], im[LANES];
                for (int lane = 0; lane < LANES; lane++)
                    re[lane] = column[bin + lane].re, im[lane] = column[bin + lane].im;
                transpose(re), transpose(im);
                for (int lane = 0; lane < LANES; lane++) {
                    Complexes *to = strip + range.reversed[sample + lane];
                    to->re = re[lane], to->im = im[lane];
                }
            }
        }
        for (Size strip = 0; strip < loops / LANES; strip++) fft(strips + strip * (samples + 1), range);
        for (Size row = 0; row < samples; row++) {
            Complex *to = bordered + ((row + 1) * channels + channel) * (loops + 2) + 1;
            for (Size strip = 0; strip < loops / LANES; strip++, to += LANES) {
                Lanes low = strips[strip * (samples + 1) + row].re, high = strips[strip * (samples + 1) + row].im;
                gather(&low, &high);
                memcpy(to, &low, sizeof low), memcpy(to + LANES / 2, &high, sizeof high);
            }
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
