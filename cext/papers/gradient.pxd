# Chen et al.'s equations 1 and 2, at a cost that does not depend on the window.
#
# With t = pi / window, cos(t (n - m)) = cos(t n) cos(t m) + sin(t n) sin(t m), so each of equation 2's
# two sums is made of two running sums. A sample leaves them half a turn after it entered, when its
# cosine and sine have changed sign: so one product serves the sample that enters and the one that leaves.

from cython cimport floating
from libc.math cimport M_PI, cos, fabs, sin
from libc.stdint cimport uintptr_t
from libc.string cimport memmove

from samples.finite cimport add_squares, all_recorded, are_modest
from simd.prefetch cimport AHEAD_OF_OUTPUT, prefetch
from simd.vec cimport (
    vabs, vadd, vdiv, vec, vfma, vfnma, vlast, vload, vload_f64, vmul, vprefix, vrecip, vset, vstore,
    vstore_f64, vsub, vsum,
)


cdef struct Weighting:  # as in methods/gradient.py
    Py_ssize_t half, lag
    double floor
    const double* phases


cdef inline Py_ssize_t tile_length(Py_ssize_t half) noexcept nogil:
    """The sums restart this often, which bounds their rounding error."""
    return max(1024, 8 * half)


cdef inline Py_ssize_t phases_length(Py_ssize_t half) noexcept nogil:
    return 2 * (4 * half + 8)


cdef inline Py_ssize_t scratch_length(Py_ssize_t half) noexcept nogil:
    return 2 * (tile_length(half) + 2 * half + 16)


cdef inline void fill_phases(Py_ssize_t half, double* phases) noexcept nogil:
    """One turn and a `vec` more of cosines, then of sines."""
    cdef Py_ssize_t i, count = 4 * half + 8
    for i in range(count):
        phases[i], phases[count + i] = cos(M_PI * i / (2 * half)), sin(M_PI * i / (2 * half))


cdef inline void weigh_one(
    const floating* x, Py_ssize_t n, Py_ssize_t m, const Weighting* rule, double* weight, double* product
) noexcept nogil:
    weight[0] = product[0] = 0
    if 0 <= m < n:
        weight[0] = 1 / (rule.floor + fabs(<double> x[min(m + rule.lag, n - 1)] - x[max(m - rule.lag, 0)]))
        product[0] = weight[0] * x[m]


cdef inline void weigh(
    const floating* x, Py_ssize_t n, Py_ssize_t first, Py_ssize_t count, const Weighting* rule,
    double* weights, double* products,
) noexcept nogil:
    """Equation 1, and its product with x, from sample `first` on. Both are 0 outside the signal."""
    cdef Py_ssize_t lag = rule.lag, lo = min(max(lag - first, 0), count), i
    cdef Py_ssize_t hi = lo + max(min(count, n - lag - first) - lo, 0) // 8 * 8
    cdef vec weight, floors = vset(rule.floor)
    for i in range(lo):
        weigh_one(x, n, first + i, rule, weights + i, products + i)
    for i in range(lo, hi, 8):
        weight = vrecip(vadd(floors, vabs(vsub(vload(x + (first + i + lag)), vload(x + (first + i - lag))))))
        vstore_f64(weights + i, weight)
        vstore_f64(products + i, vmul(weight, vload(x + (first + i))))
    for i in range(hi, count):
        weigh_one(x, n, first + i, rule, weights + i, products + i)


cdef inline vec first_sum(const double* values, const double* phases, Py_ssize_t window) noexcept nogil:
    cdef vec total = vset(0)
    cdef double rest = 0
    cdef Py_ssize_t i
    for i in range(window // 8):
        total = vfma(vload_f64(values + 8 * i), vload_f64(phases + 8 * i), total)
    for i in range(window - window % 8, window):
        rest += values[i] * phases[i]
    return vset(vsum(total) + rest)


cdef inline vec windowed(
    const double* values, Py_ssize_t window, vec cosine, vec sine, vec* by_cosine, vec* by_sine
) noexcept nogil:
    """Move two running sums on by eight samples, and return minus the cosine-weighted sum at each."""
    cdef vec moved = vadd(vload_f64(values), vload_f64(values + window))
    by_cosine[0] = vsub(vlast(by_cosine[0]), vprefix(vmul(moved, cosine)))
    by_sine[0] = vsub(vlast(by_sine[0]), vprefix(vmul(moved, sine)))
    return vfnma(by_sine[0], cosine, vmul(by_cosine[0], sine))


cdef inline bint smooth_tile(
    const floating* x, Py_ssize_t count, const Weighting* rule, const double* weights, const double* products,
    double* smoothed, floating* rest,
) noexcept nogil:
    """Equation 2 into `smoothed`, or x less it into `rest`; then False if a sample may be missing."""
    cdef Py_ssize_t window = 2 * rule.half, i, j, phase = 0
    cdef const double* cosines = rule.phases
    cdef const double* sines = cosines + phases_length(rule.half) // 2
    cdef vec weight_cos = first_sum(weights, cosines, window), weight_sin = first_sum(weights, sines, window)
    cdef vec product_cos = first_sum(products, cosines, window), product_sin = first_sum(products, sines, window)
    cdef vec cosine, sine, value, squares = vset(1)
    cdef double[8] last
    for i in range(0, count, 8):
        prefetch(<uintptr_t> (x + i) + (count + rule.half) * sizeof(floating))  # the next tile
        cosine, sine = vload_f64(cosines + phase), vload_f64(sines + phase)
        phase += 8 if phase + 8 < 2 * window else 8 - 2 * window
        value = vdiv(
            windowed(products + i, window, cosine, sine, &product_cos, &product_sin),
            windowed(weights + i, window, cosine, sine, &weight_cos, &weight_sin),
        )
        if i + 8 > count:
            vstore_f64(last, value)
            for j in range(i, count):
                if rest:
                    squares = vfma(vset(x[j]), vset(x[j]), squares)
                    rest[j] = <floating> (x[j] - last[j - i])
                else:
                    smoothed[j] = last[j - i]
        elif rest:
            prefetch(<uintptr_t> (rest + i) + AHEAD_OF_OUTPUT)
            squares = add_squares(x + i, squares)
            vstore(rest + i, vsub(vload(x + i), value))
        else:
            vstore_f64(smoothed + i, value)
    return are_modest(squares)


cdef inline bint smooth_by_gradient(
    const floating* x, Py_ssize_t n, const Weighting* rule, Py_ssize_t first, Py_ssize_t count,
    double* scratch, double* smoothed, floating* rest,
) noexcept nogil:
    """The baseline of `count` samples from `first` into `smoothed`, or those samples less it into `rest`.

    The other of the two is NULL. `rest` may be x + first if the lag is at most half the window and no
    sample is missing. Given any other `rest`, it stops at a missing sample and returns False.
    """
    cdef Py_ssize_t half = rule.half, shared = 2 * half + 8, done = 0, part
    cdef double* weights = scratch
    cdef double* products = scratch + scratch_length(half) // 16 * 8
    cdef bint modest, wary = rest != NULL and rest != x + first
    if wary and not (all_recorded(x, first) and all_recorded(x + first + count, n - first - count)):
        return False
    weigh(x, n, first - half, shared, rule, weights, products)
    while done < count:
        part = min(tile_length(half), count - done)
        weigh(x, n, first + done - half + shared, part, rule, weights + shared, products + shared)
        modest = smooth_tile(
            x + first + done, part, rule, weights, products,
            smoothed + done if smoothed else smoothed, rest + done if rest else rest,
        )
        if wary and not (modest or all_recorded(x + first + done, part)):
            return False
        memmove(weights, weights + part, shared * sizeof(double))
        memmove(products, products + part, shared * sizeof(double))
        done += part
    return True
