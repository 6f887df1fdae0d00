# The spline of spline.pxd as a fixed-lag smoother: one sweep forwards, which is kept as far as
# the observations are final, and one backwards as far as the samples that are still to be drawn.

from libc.stdint cimport int64_t
from libc.string cimport memmove, memset

from live.state cimport EARLY_CELLS, FACTOR_RING, FADING_VALUES, Curve, Model, Prior


cdef enum:
    AA, AB, AC, BC, CC, AY, BY, CY  # the sums of a cell


cdef inline Prior eliminate(
    Curve* curve, const double* sums, int64_t cells, double tension, Prior prior
) noexcept nogil:
    """Carry the prior across some cells from the settled ones on, and keep their factors."""
    cdef int64_t j
    cdef const double* s
    cdef double* factors
    cdef double inverse, beside, far, right, middle
    for j in range(cells):
        s, factors = sums + 8 * (EARLY_CELLS + j), curve.factors[(curve.settled + j) & (FACTOR_RING - 1)]
        middle = 2 * (s[AB] + s[BC]) + 14 * s[AC] - s[AA] - s[CC] + (4 + tension)
        inverse = 1 / (prior.first + (s[AA] + (1 + tension)))
        beside, far, right = prior.across + (s[AB] - (2 + tension)), s[AC] + 1, prior.first_right + s[AY]
        factors[0], factors[1], factors[2] = beside * inverse, far * inverse, right * inverse
        prior.first = prior.second + middle - beside * beside * inverse
        prior.across = s[BC] - 2 - beside * far * inverse
        prior.second = s[CC] + 1 - far * far * inverse
        prior.first_right = prior.second_right + s[BY] - beside * right * inverse
        prior.second_right = s[CY] - far * right * inverse
    return prior


cdef inline void settle(Curve* curve, int64_t cell, int64_t stop, double tension) noexcept nogil:
    """Fold the cells before `cell` into the prior. Nothing has been observed from cell `stop` on."""
    cdef int64_t count = cell - curve.settled
    cdef double* sums = curve.sums + 8 * EARLY_CELLS
    if count > 0:
        curve.prior = eliminate(curve, curve.sums, count, tension, curve.prior)
        memmove(sums, sums + 8 * count, 8 * (stop - cell) * sizeof(double))
        memset(sums + 8 * (stop - cell), 0, 8 * count * sizeof(double))
        curve.settled = cell


cdef inline void solve_back(
    Curve* curve, const double* sums, int64_t first, int64_t stop, double tension, double* z
) noexcept nogil:
    """The coefficients of the cells from `first` up to `stop`, where the curve ends."""
    cdef Prior end = eliminate(curve, sums, stop - curve.settled, tension, curve.prior)
    cdef double inverse = 1 / (end.first * end.second - end.across * end.across)
    cdef double following = (end.second * end.first_right - end.across * end.second_right) * inverse
    cdef double beyond = (end.first * end.second_right - end.across * end.first_right) * inverse
    cdef const double* factors
    cdef int64_t j
    z[stop - first], z[stop - first + 1] = following, beyond
    for j in range(stop - 1, first - 1, -1):
        factors = curve.factors[j & (FACTOR_RING - 1)]
        following, beyond = (factors[2] - factors[1] * beyond) - factors[0] * following, following
        z[j - first] = following


cdef inline void draw(
    Curve* curve, const Model* model, const double* z, int64_t cell, double origin, int64_t stop,
    int64_t fade, double* cleaned,
) noexcept nogil:
    """Subtract the curve up to sample `stop`, passing over from the last solution within `fade` samples.

    `z` begins at `cell`, that of the next sample to draw, and `cleaned` at that sample.
    """
    cdef int i, count, fading, phase = <int>(curve.drawn - cell * model.width)
    cdef int64_t done = 0, total = stop - curve.drawn, j = 0
    cdef double per_width = 1.0 / model.width, per_fade = 1.0 / max(fade, 1), u, first_u, share
    cdef double level, slope, bend, a, b, c
    while done < total:
        count, first_u = <int>min(model.width - phase, total - done), (phase + 0.5) * per_width
        level, slope = origin + 0.5 * (z[j] + z[j + 1]), z[j + 1] - z[j]
        bend = 0.5 * (z[j] + z[j + 2]) - z[j + 1]
        fading = <int>min(count, fade - done) if curve.begun and done < fade else 0
        if fading:
            a, b, c = curve.last[j] - z[j], curve.last[j + 1] - z[j + 1], curve.last[j + 2] - z[j + 2]
            a, b, c = 0.5 * (a + b), b - a, 0.5 * (a + c) - b
            share = 1 - (done + 1) * per_fade
            for i in range(fading):
                u = first_u + i * per_width
                cleaned[done + i] -= (
                    (bend * u + slope) * u + level + (share - i * per_fade) * ((c * u + b) * u + a)
                )
        for i in range(fading, count):
            u = first_u + i * per_width
            cleaned[done + i] -= (bend * u + slope) * u + level
        done += count
        phase += count
        if phase == model.width:
            phase, j = 0, j + 1
    curve.drawn += done
    curve.begun |= done > 0
    for i in range(FADING_VALUES):
        curve.last[i] = z[j + i]
