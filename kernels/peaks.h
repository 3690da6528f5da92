/* sensing/detection.py: `Detector._search`, step by step. A test holds the two together. */

#include "loops.h"

typedef struct {
    Shape shape;
    Size first, last, most, lefts, ups; /* the range bins searched, the peaks kept, and the grid of beams */
    double threshold, alias_purity, alias_ratio, alias_margin;
    const float *power;                 /* [range, Doppler] */
    const double *noise, *envelopes;    /* [range]; [Doppler] and then [range] */
    const Complex *bordered;
    const float *motion, *beams;        /* [channel]; [channel, (real, imaginary), beam] */
} Search;

typedef struct { Size range, doppler; double over_noise; } Peak;
typedef struct { double range_bin, doppler_bin, left, up, power; } Found;

INLINE Size wrap(Size index, Size size) { return index < 0 ? index + size : index >= size ? index - size : index; }
INLINE double clip(double value, double limit) { return fmin(fmax(value, -limit), limit); }

INLINE float power_at(const Search *in, Size range, Size doppler) {
    return in->power[wrap(range, in->shape.samples) * in->shape.loops + wrap(doppler, in->shape.loops)];
}

/* The strongest local maxima above the threshold, in order. */
INLINE Size find_peaks(const Search *in, Peak *peaks) {
    Size count = 0;
    for (Size range = in->first; range < in->last; range++) {
        const float *row = in->power + range * in->shape.loops;
        float threshold = in->threshold * in->noise[range];
        int any = 0;
        for (Size doppler = 0; doppler < in->shape.loops; doppler++) any |= row[doppler] > threshold;
        for (Size doppler = 0; any && doppler < in->shape.loops; doppler++) {
            int highest = row[doppler] > threshold;
            for (int cell = 0; highest && cell < 9; cell++)
                highest = row[doppler] >= power_at(in, range + cell / 3 - 1, doppler + cell % 3 - 1);
            if (!highest) continue;
            Peak peak = {range, doppler, row[doppler] / in->noise[range]};
            Size place = count < in->most ? count++ : count; /* `peaks` has one spare place */
            for (; place && peaks[place - 1].over_noise < peak.over_noise; place--) peaks[place] = peaks[place - 1];
            peaks[place] = peak;
        }
    }
    return count;
}

INLINE int is_sidelobe(const Search *in, Peak peak, const Peak *peaks, Size count) {
    Size loops = in->shape.loops;
    double height = sqrt(power_at(in, peak.range, peak.doppler)), leakage = 0;
    for (const Peak *other = peaks; other < peaks + count; other++) {
        double its_height = sqrt(power_at(in, other->range, other->doppler));
        if (its_height > height)
            leakage = fmax(leakage, its_height * in->envelopes[wrap(peak.doppler - other->doppler, loops)] *
                                        in->envelopes[loops + wrap(peak.range - other->range, in->shape.samples)]);
    }
    return !(height > leakage + sqrt((in->threshold - 1) * in->noise[peak.range]));
}

INLINE double hann_shift(const Search *in, Peak peak, Size range_step, Size doppler_step) {
    double noise = in->noise[peak.range], level[3];
    for (Size side = -1; side <= 1; side++) {
        double power = power_at(in, peak.range + side * range_step, peak.doppler + side * doppler_step);
        level[side + 1] = sqrt(fmax(power - noise, 1e-3 * noise));
    }
    return clip(2 * (level[2] - level[0]) / (level[0] + 2 * level[1] + level[2]), 0.6);
}

/* Each channel's tapered value, in units of the noise. Returns their energy. */
INLINE double take_snapshot(const Search *in, Peak peak, Complex *snapshot) {
    static const float taps[3] = {-1, 2, -1};
    Size loops = in->shape.loops, channels = in->shape.channels;
    double energy = 0, scale = 1 / (6 * sqrt(in->noise[peak.range]));
    for (Size channel = 0; channel < channels; channel++) {
        Complex sum = {0, 0};
        for (int cell = 0; cell < 9; cell++) {
            Size column = (peak.doppler + cell % 3 - 2 + loops) % loops + 2; /* bin 0 is read from the border */
            Complex value = in->bordered[((peak.range + cell / 3) * channels + channel) * (loops + 2) + column];
            sum.re += taps[cell / 3] * taps[cell % 3] * value.re, sum.im += taps[cell / 3] * taps[cell % 3] * value.im;
        }
        snapshot[channel] = sum = (Complex){sum.re * scale, sum.im * scale};
        energy += sum.re * sum.re + sum.im * sum.im;
    }
    return energy;
}

/* Writes each beam's power to `re`, for the motion of that Doppler bin. Returns the strongest. */
INLINE Size steer(const Search *in, const Complex *snapshot, float bin, float *restrict re, float *restrict im) {
    Size beams = in->lefts * in->ups, best = 0;
    memset(re, 0, beams * sizeof(float)), memset(im, 0, beams * sizeof(float));
    for (Size channel = 0; channel < in->shape.channels; channel++) {
        const float *weights = in->beams + 2 * channel * beams;
        float cosine = cosf(bin * in->motion[channel]), sine = sinf(bin * in->motion[channel]);
        Complex own = snapshot[channel], turned = {own.re * cosine - own.im * sine, own.re * sine + own.im * cosine};
        for (Size beam = 0; beam < beams; beam++) {
            re[beam] += turned.re * weights[beam] - turned.im * weights[beams + beam];
            im[beam] += turned.re * weights[beams + beam] + turned.im * weights[beam];
        }
    }
    for (Size beam = 0; beam < beams; beam++) re[beam] = re[beam] * re[beam] + im[beam] * im[beam];
    for (Size beam = 1; beam < beams; beam++)
        if (re[beam] > re[best]) best = beam;
    return best;
}

/* The direction cosine at which a parabola peaks, on a grid from -1 to 1 whose values lie `stride` apart. */
INLINE double vertex(const float *values, Size stride, Size count, Size best) {
    if (count < 3) return 0;
    best = best < 1 ? 1 : best > count - 2 ? count - 2 : best;
    double before = values[(best - 1) * stride], at = values[best * stride], after = values[(best + 1) * stride];
    return (best + clip((after - before) / fmax(2 * (2 * at - before - after), 1e-9), 1)) * 2 / (count - 1) - 1;
}

/* peaks: [most + 1]. snapshot: [channel]. work: [3, beam]. Returns how many were found. */
KERNEL Size search(const Search *in, Found *found, Peak *peaks, Complex *snapshot, float *work) {
    Size count = find_peaks(in, peaks), kept = 0, beams = in->lefts * in->ups;
    double loops = in->shape.loops;
    for (const Peak *peak = peaks; peak < peaks + count; peak++) {
        if (is_sidelobe(in, *peak, peaks, count)) continue;
        double bin = fmod(peak->doppler + hann_shift(in, *peak, 0, 1) + loops / 2, loops) - loops / 2;
        double energy = take_snapshot(in, *peak, snapshot), aliased_bin = bin - copysign(loops, bin);
        float *power = work, *aliased_power = work + beams;
        Size best = steer(in, snapshot, bin, power, work + 2 * beams);
        Size aliased_best = steer(in, snapshot, aliased_bin, aliased_power, work + 2 * beams);
        if (aliased_power[aliased_best] > in->alias_purity * (energy - in->shape.channels) &&
            aliased_power[aliased_best] > in->alias_ratio * power[best] + in->alias_margin)
            bin = aliased_bin, power = aliased_power, best = aliased_best;
        Size left = best / in->ups, up = best % in->ups;
        found[kept++] = (Found){peak->range + hann_shift(in, *peak, 1, 0), bin,
                                vertex(power + up, in->ups, in->lefts, left),
                                vertex(power + left * in->ups, 1, in->ups, up), power[best]};
    }
    return kept;
}
