/* Discrete Fourier transforms of any size, several side by side: mixed radix, by decimation in time. */

#pragma once

#include "loops.h"

#define LANES 8            /* transforms that run side by side */
#define LARGEST_RADIX 256  /* a prime factor costs its size for each value, so SciPy's Bluestein wins at last */
#define MOST_STAGES 32

typedef float Lanes __attribute__((vector_size(LANES * sizeof(float))));
typedef struct { Lanes re, im; } Complexes;

typedef struct {
    Size size, stages, radices[MOST_STAGES];
    Size *places;   /* [size] where each value must lie at the start: its index with the digits reversed */
    Complex *roots; /* [size] of unity, clockwise */
} Plan;

/* Whether the size can be planned. The largest prime comes first, since the first stage needs no twiddle factors. */
static int plan_stages(Plan *plan, Size size) {
    Size twos = __builtin_ctzll(size), rest = size >> twos, odd[MOST_STAGES], count = 0;
    for (Size prime = 3; prime <= rest && prime <= LARGEST_RADIX; prime += 2)
        for (; rest % prime == 0; rest /= prime) odd[count++] = prime;
    *plan = (Plan){.size = size};
    while (count) plan->radices[plan->stages++] = odd[--count];
    if (twos % 2) plan->radices[plan->stages++] = 2;
    for (; twos > 1; twos -= 2) plan->radices[plan->stages++] = 4;
    return rest == 1;
}

static void fill_tables(Plan *plan, Size *places, Complex *roots) {
    plan->places = places, plan->roots = roots;
    places[0] = 0;
    for (Size stage = plan->stages - 1, known = 1; stage >= 0; known *= plan->radices[stage--]) {
        Size next = known * plan->radices[stage], span = plan->size / next;
        for (Size index = known; index < next; index++) places[index] = places[index - known] + span;
    }
    for (Size index = 0; index <= plan->size / 2; index++) {
        double angle = -2 * M_PI * index / plan->size;
        roots[index] = (Complex){cos(angle), sin(angle)};
        if (index) roots[plan->size - index] = (Complex){roots[index].re, -roots[index].im};
    }
}

/* GCC copies a whole struct through narrow registers, so these go part by part. */
INLINE Complexes load(const Complexes *from) { return (Complexes){from->re, from->im}; }
INLINE void store(Complexes *to, Complexes value) { to->re = value.re, to->im = value.im; }

INLINE Complexes plus(Complexes a, Complexes b) { return (Complexes){a.re + b.re, a.im + b.im}; }
INLINE Complexes minus(Complexes a, Complexes b) { return (Complexes){a.re - b.re, a.im - b.im}; }
INLINE Complexes scaled(Complexes a, float factor) { return (Complexes){a.re * factor, a.im * factor}; }
INLINE Complexes plus_i(Complexes a, Complexes b) { return (Complexes){a.re - b.im, a.im + b.re}; }  /* a + ib */
INLINE Complexes minus_i(Complexes a, Complexes b) { return (Complexes){a.re + b.im, a.im - b.re}; } /* a - ib */

/* An input of a butterfly, times its twiddle factor. Those of bin 0 are all 1, and `roots` is then NULL. */
INLINE Complexes input(const Complexes *at, Size span, Size index, const Complex *roots, Size turn) {
    Complexes value = load(at + index * span);
    if (!roots) return value;
    Complex root = roots[index * turn];
    return (Complexes){value.re * root.re - value.im * root.im, value.re * root.im + value.im * root.re};
}

INLINE void butterfly_2(Complexes *at, Size span, const Complex *roots, Size turn) {
    Complexes a = load(at), b = input(at, span, 1, roots, turn);
    store(at, plus(a, b)), store(at + span, minus(a, b));
}

INLINE void butterfly_4(Complexes *at, Size span, const Complex *roots, Size turn) {
    Complexes a = load(at), b = input(at, span, 1, roots, turn);
    Complexes c = input(at, span, 2, roots, turn), d = input(at, span, 3, roots, turn);
    Complexes even_sum = plus(a, c), even_difference = minus(a, c), odd_sum = plus(b, d), odd_difference = minus(b, d);
    store(at, plus(even_sum, odd_sum)), store(at + span, minus_i(even_difference, odd_difference));
    store(at + 2 * span, minus(even_sum, odd_sum)), store(at + 3 * span, plus_i(even_difference, odd_difference));
}

/* Inputs k and -k meet the same cosine and opposite sines, as do outputs, which saves three quarters of the work.
 *
 * own: [radix] the roots of unity of the radix itself.
 */
INLINE void butterfly_odd(Complexes *at, Size span, const Complex *roots, Size turn, Size radix, const Complex *own) {
    Complexes first = load(at), total = first, sums[LARGEST_RADIX / 2 + 1], differences[LARGEST_RADIX / 2 + 1];
    for (Size pair = 1; pair <= radix / 2; pair++) {
        Complexes a = input(at, span, pair, roots, turn), b = input(at, span, radix - pair, roots, turn);
        store(sums + pair, plus(a, b)), store(differences + pair, minus(a, b));
        total = plus(total, load(sums + pair));
    }
    store(at, total);
    for (Size bin = 1; bin <= radix / 2; bin++) {
        Complexes even = plus(first, scaled(load(sums + 1), own[bin].re));
        Complexes odd = scaled(load(differences + 1), own[bin].im);
        for (Size pair = 2, angle = bin; pair <= radix / 2; pair++) {
            angle += angle + bin < radix ? bin : bin - radix;
            even = plus(even, scaled(load(sums + pair), own[angle].re));
            odd = plus(odd, scaled(load(differences + pair), own[angle].im));
        }
        store(at + bin * span, plus_i(even, odd)), store(at + (radix - bin) * span, minus_i(even, odd));
    }
}

INLINE void butterfly(Complexes *at, Size span, const Complex *roots, Size turn, Size radix, const Complex *own) {
    if (radix == 2) butterfly_2(at, span, roots, turn);
    else if (radix == 4) butterfly_4(at, span, roots, turn);
    else butterfly_odd(at, span, roots, turn, radix, own);
}

/* Joins each `radix` neighbouring transforms of `span` bins into one. */
INLINE void join(Complexes *restrict values, const Plan *plan, Size span, Size radix) {
    Size size = plan->size, stride = size / (radix * span);
    const Complex *restrict roots = plan->roots;
    Complex own[LARGEST_RADIX];
    for (Size index = 0; index < radix; index++) own[index] = roots[index * span * stride];
    for (Complexes *at = values; at < values + size; at += radix * span) {
        butterfly(at, span, NULL, 0, radix, own);
        for (Size bin = 1; bin < span; bin++) butterfly(at + bin, span, roots, bin * stride, radix, own);
    }
}

/* In place, from the order of `places`. With a constant radix, the compiler unrolls the butterfly. */
KERNEL void fft(Complexes *values, const Plan *plan) {
    for (Size stage = 0, span = 1; stage < plan->stages; span *= plan->radices[stage++])
        switch (plan->radices[stage]) {
        case 2: join(values, plan, span, 2); break;
        case 3: join(values, plan, span, 3); break;
        case 4: join(values, plan, span, 4); break;
        case 5: join(values, plan, span, 5); break;
        case 7: join(values, plan, span, 7); break;
        default: join(values, plan, span, plan->radices[stage]);
        }
}
