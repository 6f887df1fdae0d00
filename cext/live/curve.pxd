# The spline of spline.pxd as a fixed-lag smoother: one sweep forwards, which is kept as far as
# the observations are final, and one backwards as far as the samples that are still to be drawn.

from libc.stdint cimport int64_t

from live.state cimport EARLY_CELLS, FACTOR_RING, FADING_VALUES, Curve, Factors, Prior, Trace
from simd.vec cimport vadd, vcount, vec, vfma, vload_f64, vmul, vset, vstore_f64, vsub


cdef enum:
    AA, AB, AC, BC, CC, AY, BY, CY  # the sums of a cell


cdef inline Prior eliminate(
    Curve* curve, const double* sums, int64_t cells, double tension, Prior prior
) noexcept nogil:
    """Carry the prior across some cells from the settled ones on, and keep their factors."""
    cdef int64_t j, settled = curve.settled
    cdef const double* s = sums + 8 * EARLY_CELLS
    cdef double inverse = 0, owed = 0, beside, far, right, middle
    cdef Factors factors
    for j in range(settled, settled + cells):
        middle = 2 * (s[AB] + s[BC]) + 14 * s[AC] - (s[AA] + s[CC]) + 4 * tension
        inverse = 1 / ((prior.first + s[AA]) - owed * inverse)  # so that one division soon follows another
        beside, far, right = prior.across + s[AB], s[AC], prior.first_right + s[AY]
        factors = Factors(beside * inverse, far * inverse, right * inverse)
        prior.first, owed = prior.second + middle, beside * beside
        prior.across = s[BC] - far * beside * inverse
        prior.second = s[CC] - far * far * inverse
        prior.first_right = prior.second_right + s[BY] - beside * factors.right
        prior.second_right = s[CY] - far * factors.right
        curve.factors[j & (FACTOR_RING - 1)] = factors
        s += 8
    prior.first -= owed * inverse
    return prior


cdef inline void clear_cells(double* sums, int64_t cells, double tension) noexcept nogil:
    """Leave only the penalty: the squared bend, and `tension` times the squared slope.

    For the latter, the ninth sum is 4 `tension` more than the others imply.
    """
    cdef double[8] bend = [1, -2, 1, -2, 1, 0, 0, 0]
    cdef double[8] slope = [1, -1, 0, 0, 0, 0, 0, 0]
    cdef vec penalty = vfma(vset(tension), vload_f64(slope), vload_f64(bend))
    cdef int64_t j
    for j in range(cells):
        vstore_f64(sums + 8 * j, penalty)


cdef inline void copy_cells(double* target, const double* sums, int64_t cells) noexcept nogil:
    """To another array, or to an earlier place."""
    cdef int64_t j
    for j in range(cells):
        vstore_f64(target + 8 * j, vload_f64(sums + 8 * j))


cdef inline void settle(Curve* curve, int64_t cell, int64_t stop, double tension) noexcept nogil:
    """Fold the cells before `cell` into the prior. Nothing has been observed from cell `stop` on."""
    cdef int64_t count = cell - curve.settled
    cdef double* sums = curve.sums + 8 * EARLY_CELLS
    if count > 0:
        curve.prior = eliminate(curve, curve.sums, count, tension, curve.prior)
        copy_cells(sums, sums + 8 * count, stop - cell)
        clear_cells(sums + 8 * (stop - cell), count, tension)
        curve.settled = cell


cdef inline void solve_back(
    Curve* curve, const double* sums, int64_t first, int64_t stop, double tension, double* z
) noexcept nogil:
    """The coefficients of the cells from `first` up to `stop`, where the curve ends."""
    cdef Prior end = eliminate(curve, sums, stop - curve.settled, tension, curve.prior)
    cdef double inverse = 1 / (end.first * end.second - end.across * end.across)
    cdef double following = (end.second * end.first_right - end.across * end.second_right) * inverse
    cdef double beyond = (end.first * end.second_right - end.across * end.first_right) * inverse
    cdef const Factors* factors
    cdef int64_t j
    z[stop - first], z[stop - first + 1] = following, beyond
    for j in range(stop - 1, first - 1, -1):
        factors = &curve.factors[j & (FACTOR_RING - 1)]
        following, beyond = (factors.right - factors.far * beyond) - factors.beside * following, following
        z[j - first] = following


cdef struct Cubic:  # in u
    double level, slope, bend, twist


cdef inline Cubic piece_of(double a, double b, double c) noexcept nogil:
    """Within a cell that has these coefficients."""
    return Cubic(0.5 * (a + b), b - a, 0.5 * (a + c) - b, 0)


cdef inline void blend_in(Cubic* piece, Cubic change, double share, double fall) noexcept nogil:
    """Add (share - fall u) times a parabola."""
    piece.level += share * change.level
    piece.slope += share * change.slope - fall * change.level
    piece.bend += share * change.bend - fall * change.slope
    piece.twist = -fall * change.bend


cdef inline void subtract_piece(
    Cubic piece, Py_ssize_t phase, double per_width, const double* x, Py_ssize_t count, double* out
) noexcept nogil:
    """From sample `phase` of its cell on. It touches `SPILL` more."""
    cdef vec u = vmul(vcount(phase + 0.5), vset(per_width)), value
    cdef Py_ssize_t i
    for i in range(0, count, 8):
        value = vfma(vfma(vset(piece.twist), u, vset(piece.bend)), u, vset(piece.slope))
        vstore_f64(out + i, vsub(vload_f64(x + i), vfma(value, u, vset(piece.level))))
        u = vadd(u, vset(8 * per_width))


cdef inline void draw(
    const Trace* trace, const double* z, int64_t cell, int64_t stop, int64_t fade
) noexcept nogil:
    """Subtract the curve up to sample `stop`, passing over from the last solution within `fade` samples.

    `z` begins at `cell`, that of the next sample to draw.
    """
    cdef Curve* curve = &trace.lead.curve
    cdef const double* last = curve.last
    cdef const double* x = trace.signal + (curve.drawn - trace.machine.base)
    cdef double* out = trace.cleaned + (curve.drawn - trace.machine.emitted)
    cdef Py_ssize_t i, count, width = trace.machine.model.width, phase = curve.drawn - cell * width
    cdef Py_ssize_t done = 0, total = stop - curve.drawn
    cdef double per_fade = 1.0 / max(fade, 1)
    cdef Cubic piece, change
    while done < total:
        count, piece = min(width - phase, total - done), piece_of(z[0], z[1], z[2])
        if curve.begun and done < fade:
            count, change = min(count, fade - done), piece_of(last[0] - z[0], last[1] - z[1], last[2] - z[2])
            blend_in(&piece, change, 1 - (done - phase + 0.5) * per_fade, width * per_fade)
        piece.level += trace.lead.origin
        subtract_piece(piece, phase, trace.machine.model.per_width, x + done, count, out + done)
        done += count
        phase += count
        if phase == width:
            phase, z, last = 0, z + 1, last + 1
    curve.drawn += done
    curve.begun |= done > 0
    for i in range(FADING_VALUES):
        curve.last[i] = z[i]
