# The cleaned level in a window, and a bound on the baseline's error there.

from cython cimport floating
from libc.math cimport INFINITY, sqrt

from constants.template cimport BINS, BINS_BEFORE, LEAST_COMPANY, PEERS, TENSION
from simd.vec cimport vadd, vdiv, vec, vfma, vload_f64, vmul, vset, vstore_f64
from template.layout cimport MARGIN, Beats, Caution, Grid, Spline, Work, position_of
from template.peers cimport blank_margins
from template.solver cimport AA, AB, AC, BC, CC
from template.spline cimport value_at
from template.task cimport Task
from template.votes cimport st_level, take_baseline


cdef struct Covariance:  # of coefficient j with itself, j + 1 and j + 2, for wander of variance 1
    double* same
    double* next
    double* second


cdef inline void invert(const Spline* spline, Covariance band) noexcept nogil:
    """The middle diagonals of the inverse of the normal equations, by L D L' and Takahashi's recursion."""
    cdef double pivot = TENSION, beside = -TENSION, coming = TENSION, inverse, near, far
    cdef double[8] nothing = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef const double* s
    cdef Py_ssize_t j
    for j in range(spline.cells + 2):
        s = spline.sums + 8 * j if j < spline.cells else &nothing[0]
        inverse, beside = 1 / (pivot + s[AA]), beside + s[AB]
        near, far = beside * inverse, s[AC] * inverse
        band.same[j], band.next[j], band.second[j] = inverse, near, far
        pivot = coming + (2 * (s[AB] + s[BC]) + 14 * s[AC] - s[AA] - s[CC]) - beside * beside * inverse
        beside, coming = s[BC] - beside * far, s[CC] - s[AC] * far
    cdef double one = 0, two = 0, between = 0  # the variances of the next two coefficients, and between them
    for j in range(spline.cells + 1, -1, -1):
        near, far = band.next[j], band.second[j]
        band.next[j], band.second[j] = -near * one - far * between, -near * between - far * two
        band.same[j] -= near * band.next[j] + far * band.second[j]
        one, two, between = band.same[j], one, band.next[j]


cdef inline double variance_at(Covariance band, double position) noexcept nogil:
    cdef Py_ssize_t j = <Py_ssize_t>position
    cdef double u = position - j, a = 0.5 * (1 - u) * (1 - u), c = 0.5 * u * u, b = 1 - a - c
    cdef double across = a * b * band.next[j] + b * c * band.next[j + 1] + a * c * band.second[j]
    return a * a * band.same[j] + b * b * band.same[j + 1] + c * c * band.same[j + 2] + 2 * across


cdef inline vec sum_with_peers(const Beats* beats, const double* values, Py_ssize_t k) noexcept nogil:
    """For eight beats, their own values plus their peers', each times its likeness."""
    cdef Py_ssize_t lag
    cdef const double* likeness
    cdef vec later = vload_f64(values + k), earlier = vset(0)
    for lag in range(1, PEERS + 1):
        likeness = beats.likeness + (lag - 1) * beats.stride + k
        later = vfma(vload_f64(likeness), vload_f64(values + k + lag), later)
        earlier = vfma(vload_f64(likeness - lag), vload_f64(values + k - lag), earlier)
    return vadd(later, earlier)


cdef inline void weigh_beats(Beats* beats, const Spline* spline, const Caution* caution) noexcept nogil:
    """Turn `wander` into the part of the squared bound that the posterior scales, and `bias` into the rest."""
    cdef double* missed = beats.level  # by how much the baseline misses each trusted knot
    cdef double* shared = beats.unrest  # what a beat has in common with its peers
    cdef Py_ssize_t k, count = beats.count
    cdef double left
    cdef vec share, offset, noise
    for k in range(count):
        take_baseline(beats, spline, k)
        missed[k] = beats.trust[k] * (beats.level[k] - value_at(spline, beats.knot[k]))
    blank_margins(missed, count, 1, MARGIN)
    blank_margins(beats.noise, count, 1, MARGIN)
    for k in range(0, count, 8):
        share = vdiv(vset(1), vadd(vload_f64(beats.company + k), vset(1)))
        offset, noise = sum_with_peers(beats, missed, k), sum_with_peers(beats, beats.noise, k)
        offset = vfma(vmul(offset, offset), vset(caution.offset), vmul(noise, vset(caution.noise)))
        vstore_f64(shared + k, vmul(offset, vmul(share, share)))
    for k in range(count):
        left = st_level(beats.cleaned + k * BINS) - beats.st[k]
        beats.wander[k] = caution.wander * beats.wander[k] + caution.bends * beats.bend[k]
        beats.bias[k] = caution.bias * beats.bias[k] + caution.steep * beats.steep[k]
        beats.bias[k] += caution.residual * left * left + shared[k]


cdef inline Py_ssize_t beat_before(const Beats* beats, double position, Py_ssize_t guess) noexcept nogil:
    """The last beat centred at or before a position, or -1. The search walks from `guess`."""
    while guess + 1 < beats.count and beats.centre[guess + 1] <= position:
        guess += 1
    while guess >= 0 and beats.centre[guess] > position:
        guess -= 1
    return guess


cdef inline double bound_at(const Beats* beats, Py_ssize_t k, Covariance band, double position) noexcept nogil:
    if k < 0 or position - beats.centre[k] > 0.5 * (BINS - BINS_BEFORE) or beats.adrift[k] > 0:
        return INFINITY
    cdef double before = beats.linked[k] * beats.company[max(k - 1, 0)]
    cdef double after = beats.linked[k + 1] * beats.company[min(k + 1, beats.count - 1)]
    if max(before, beats.company[k], after) < LEAST_COMPANY:
        return INFINITY
    return sqrt(variance_at(band, position) * beats.wander[k] + beats.bias[k])


cdef inline double cleaned_mean(
    const floating* x, const Spline* spline, const Grid* grid, Py_ssize_t first, Py_ssize_t length
) noexcept nogil:
    cdef double total = 0, cell = 1.0 / grid.width
    cdef Py_ssize_t i
    for i in range(first, first + length):
        total += x[i] - value_at(spline, (i + grid.phase + 0.5) * cell)
    return total / length


cdef inline void read_windows(const Task* task, const Work* work, const Grid* grid, Covariance band) noexcept nogil:
    """Give each of the task's windows its level and bound."""
    cdef Py_ssize_t i, first, k = -1, length = task.window_length
    cdef double middle
    for i in range(task.window_count):
        first = task.windows[i]
        middle = position_of(grid, first + 0.5 * (length - 1))
        k = beat_before(&work.beats, middle, k)
        if task.x.single:
            task.levels[i] = cleaned_mean(<const float*>task.x.data, &work.spline, grid, first, length)
        else:
            task.levels[i] = cleaned_mean(<const double*>task.x.data, &work.spline, grid, first, length)
        task.bounds[i] = bound_at(&work.beats, k, band, middle)
