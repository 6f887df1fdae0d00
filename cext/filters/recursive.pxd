# Zero-phase recursive smoothing with two complex poles, eight samples at a time.
#
# The impulse response is `centre` at lag 0, and Re(r0 p0^(k-1) + r1 p1^(k-1)) at lags k and -k. For the
# group of eight samples that starts at i, each pole has two sums,
#
#     past = sum of p^k x[i - 1 - k]     and     future = sum of p^k x[i + 8 + k],     over k >= 0.
#
# Each follows from its neighbour's by one complex product, and a group's output is a fixed matrix times
# its samples and these sums. So the recursion's latency is paid once in eight samples, nothing has to
# warm up, and the poles stay well conditioned at any sampling rate. In a `vec` of sums, lanes 0-3 hold
# the two pasts and lanes 4-7 the two futures, as (real, imaginary).
#
# The signal is mirrored at both ends (c b a | a b c | c b a), without end.

from cython cimport floating
from libc.math cimport M_PI, cos, fabs, log, sin, tan
from libc.stdint cimport uintptr_t

from samples.finite cimport add_squares, all_recorded, are_modest
from simd.prefetch cimport AHEAD, AHEAD_OF_OUTPUT, prefetch
from simd.vec cimport (
    vabs, vadd, vcount, vec, vfma, vload, vload_f64, vmul, vset, vstore, vstore_f64, vsub, vswap, vwhere_less,
)


cdef struct Complex:
    double re
    double im


cdef struct Response:
    double centre
    Complex[2] poles
    Complex[2] residues


cdef struct GroupMatrices:
    double[8][8] sums  # row m: what sample m adds to the sums that leave its group
    double[8][8] direct  # row m: what sample m adds to its group's outputs
    double[8][8] carried  # row m: what lane m of the sums adds to those outputs
    double[8] real  # p^8 times the sums is real * sums + imaginary * swapped sums
    double[8] imaginary


cdef inline Complex cmake(double re, double im) noexcept nogil:
    cdef Complex z
    z.re, z.im = re, im
    return z


cdef inline Complex cmul(Complex a, Complex b) noexcept nogil:
    return cmake(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re)


cdef inline Complex cfma(Complex a, Complex b, Complex c) noexcept nogil:
    a = cmul(a, b)
    return cmake(a.re + c.re, a.im + c.im)


cdef inline Complex cdiv(Complex a, Complex b) noexcept nogil:
    cdef double norm = b.re * b.re + b.im * b.im
    return cmul(a, cmake(b.re / norm, -b.im / norm))


cdef inline Complex cpower(Complex z, Py_ssize_t n) noexcept nogil:
    cdef Complex result = cmake(1, 0)
    while n:
        if n & 1:
            result = cmul(result, z)
        z = cmul(z, z) if fabs(z.re) + fabs(z.im) > 1e-30 else cmake(0, 0)
        n >>= 1
    return result


cdef inline Response butterworth(int order, double cutoff, int first_pole) noexcept nogil:
    """The part of a forward-backward Butterworth low-pass that is due to two of its poles.

    `cutoff` is in cycles a sample. Orders up to 4 have no other poles than those from `first_pole` = 0.
    The gain is the mean over all poles of a^2 / (a^2 + tan^2(w / 2)), and conjugates are taken together.
    """
    cdef Response response
    cdef Complex a, share
    cdef double angle, weight, radius = tan(M_PI * cutoff)
    cdef int k, spoke
    response.centre = 0
    for k in range(2):
        spoke = order - 1 - 2 * (first_pole + k)
        angle = M_PI * max(spoke, 0) / (2 * order)
        weight = (2.0 if spoke > 0 else 1.0 if spoke == 0 else 0.0) / order
        a = cmake(radius * cos(angle), radius * sin(angle))
        share = cdiv(cmake(weight * a.re, weight * a.im), cmake(1 + a.re, a.im))
        response.centre += share.re
        response.poles[k] = cdiv(cmake(1 - a.re, -a.im), cmake(1 + a.re, a.im))
        response.residues[k] = cdiv(share, cmake(1 + a.re, a.im))
    return response


cdef inline void group_matrices(const Response* response, GroupMatrices* g) noexcept nogil:
    cdef Complex[9] powers
    cdef Complex z
    cdef double[9] lags
    cdef int k, m, j
    for m in range(9):
        lags[m] = response.centre if m == 0 else 0
    for k in range(2):
        powers[0] = cmake(1, 0)
        for m in range(8):
            powers[m + 1] = cmul(powers[m], response.poles[k])
            z = cmul(response.residues[k], powers[m])
            lags[m + 1] += z.re
            g.sums[7 - m][2 * k], g.sums[7 - m][2 * k + 1] = powers[m].re, powers[m].im
            g.sums[m][4 + 2 * k], g.sums[m][5 + 2 * k] = powers[m].re, powers[m].im
            g.carried[2 * k][m], g.carried[2 * k + 1][m] = z.re, -z.im
            g.carried[4 + 2 * k][7 - m], g.carried[5 + 2 * k][7 - m] = z.re, -z.im
        for j in range(2 * k, 8, 4):
            g.real[j], g.real[j + 1] = powers[8].re, powers[8].re
            g.imaginary[j], g.imaginary[j + 1] = -powers[8].im, powers[8].im
    for m in range(8):
        for j in range(8):
            g.direct[m][j] = lags[j - m if j > m else m - j]


cdef inline vec four_rows(const double* rows, const floating* x, vec total) noexcept nogil:
    """total + the sum of x[m] * rows[m] for m < 4."""
    cdef int m
    for m in range(4):
        total = vfma(vset(x[m]), vload_f64(rows + 8 * m), total)
    return total


cdef inline vec eight_rows(const double* rows, const floating* x) noexcept nogil:
    cdef vec total = vmul(vset(x[0]), vload_f64(rows))
    cdef int m
    for m in range(1, 8):
        total = vfma(vset(x[m]), vload_f64(rows + 8 * m), total)
    return total


cdef inline vec advance(vec sums, vec real, vec imaginary, vec added, Py_ssize_t group) noexcept nogil:
    if group & 31 == 0:  # on a flat line the sums would decay into subnormals, which are very slow
        sums = vwhere_less(vabs(sums), vset(1e-150), vset(0), sums)
    return vfma(imaginary, vswap(sums), vfma(real, sums, added))


cdef inline vec halves(vec pasts, vec futures) noexcept nogil:
    return vwhere_less(vcount(0), vset(4), pasts, futures)


cdef inline Py_ssize_t horizon(const Response* response) noexcept nogil:
    """The samples after which the response is below 1e-15 of its start."""
    cdef double slowest = 1e-300
    cdef int k
    for k in range(2):
        slowest = max(slowest, response.poles[k].re ** 2 + response.poles[k].im ** 2)
    return <Py_ssize_t> min(1e8, 8 + 70 / max(-log(slowest), 1e-30))


cdef inline void own_sums(
    const floating* x, Py_ssize_t n, const Response* response, const GroupMatrices* g, Complex* sums
) noexcept nogil:
    """What n samples add to the pasts after them and to the futures before them, by Horner's rule."""
    cdef Py_ssize_t length = min(n, horizon(response)), i, k
    cdef vec both, tail, head, real = vload_f64(g.real), imaginary = vload_f64(g.imaginary)
    for k in range(2):
        sums[k] = sums[2 + k] = cmake(0, 0)
        for i in range(length - 1, length - 1 - length % 8, -1):
            sums[k] = cfma(response.poles[k], sums[k], cmake(x[n - 1 - i], 0))
            sums[2 + k] = cfma(response.poles[k], sums[2 + k], cmake(x[i], 0))
    both = vload_f64(<double*> sums)
    for i in range(length // 8 - 1, -1, -1):
        tail, head = eight_rows(&g.sums[0][0], x + n - 8 - 8 * i), eight_rows(&g.sums[0][0], x + 8 * i)
        both = advance(both, real, imaginary, halves(tail, head), i)
    vstore_f64(<double*> sums, both)


cdef inline void mirrored_sums(
    const floating* x, Py_ssize_t n, const Response* response, const GroupMatrices* g, Complex* edge
) noexcept nogil:
    """The pasts of the first sample and the futures of the last, which run through the mirror images."""
    cdef Complex q, head, tail, loop
    cdef int k
    own_sums(x, n, response, g, edge)
    for k in range(2):
        tail, head, q = edge[k], edge[2 + k], cpower(response.poles[k], n)
        loop = cfma(cmake(-q.re, -q.im), q, cmake(1, 0))
        edge[k], edge[2 + k] = cdiv(cfma(q, tail, head), loop), cdiv(cfma(q, head, tail), loop)


cdef inline bint sweep(
    const floating* x, Py_ssize_t n, const Response* response, const GroupMatrices* matrices, Complex* edge,
    double* smoothed, floating* rest,
) noexcept nogil:
    """Filter n samples, given in `edge` the pasts before them and the futures after them.

    `smoothed` and `rest` are as for `smooth`. `edge` is left with the pasts after the samples.
    Given `rest`, True means that no sample is missing, and False that one may be.
    """
    cdef GroupMatrices g = matrices[0]  # no store can alias a copy, so its rows stay in registers
    cdef double[8] past
    cdef double[8] last
    cdef Py_ssize_t groups = n // 8, i, k
    cdef const double* future
    cdef vec sums, real, imaginary, added, value, zero = vset(0), squares = vset(1)

    for i in range(n - 1, 8 * groups - 1, -1):
        smoothed[i] = response.centre * x[i]
        for k in range(2):
            smoothed[i] += cmul(response.residues[k], edge[2 + k]).re
            edge[2 + k] = cfma(response.poles[k], edge[2 + k], cmake(x[i], 0))

    # Backwards. Each group keeps what it adds to the pasts, and the futures of the group before it.
    sums = vload_f64(<double*> edge)
    vstore_f64(last, sums)
    real, imaginary = halves(zero, vload_f64(g.real)), halves(zero, vload_f64(g.imaginary))
    for i in range(groups - 1, -1, -1):
        prefetch(<uintptr_t> (x + 8 * i) - AHEAD)
        sums = advance(sums, real, imaginary, eight_rows(&g.sums[0][0], x + 8 * i), i)
        vstore_f64(smoothed + 8 * i, sums)

    sums = vload_f64(last)
    real, imaginary = halves(vload_f64(g.real), zero), halves(vload_f64(g.imaginary), zero)
    for i in range(groups):
        future = smoothed + 8 * i + 12 if i + 1 < groups else &last[4]
        vstore_f64(past, sums)
        added = vload_f64(smoothed + 8 * i)
        value = four_rows(&g.carried[0][0], &past[0], four_rows(&g.carried[4][0], future, zero))
        value = vadd(eight_rows(&g.direct[0][0], x + 8 * i), value)
        if rest:
            prefetch(<uintptr_t> (rest + 8 * i) + AHEAD_OF_OUTPUT)
            squares = add_squares(x + 8 * i, squares)
            vstore(rest + 8 * i, vsub(vload(x + 8 * i), value))
        else:
            vstore_f64(smoothed + 8 * i, value)
        sums = advance(sums, real, imaginary, added, i)

    vstore_f64(<double*> edge, sums)
    for i in range(8 * groups, n):
        for k in range(2):
            smoothed[i] += cmul(response.residues[k], edge[k]).re
            edge[k] = cfma(response.poles[k], edge[k], cmake(x[i], 0))
        if rest:
            squares = vfma(vset(x[i]), vset(x[i]), squares)
            rest[i] = <floating> (x[i] - smoothed[i])
    return are_modest(squares)


cdef inline Py_ssize_t tile_length(const Response* response) noexcept nogil:
    """Short enough to stay in the cache between a sweep's two passes, unless the horizon is long."""
    return max(32768, 6 * horizon(response))


cdef inline bint smooth(
    const floating* x, Py_ssize_t n, const Response* response, Py_ssize_t first, Py_ssize_t count,
    double* smoothed, floating* rest,
) noexcept nogil:
    """Filter `count` >= 1 of the n samples, from `first`.

    The result goes into `smoothed`, which does not overlap x. But if `rest` is given, the samples less the
    result go there, and `smoothed` is scratch for one tile. `rest` may be x + first, if no sample is
    missing. Given any other `rest`, the filter stops at a missing sample and returns False.
    """
    cdef GroupMatrices g
    cdef Complex[4] ends, edge, own
    cdef Py_ssize_t stop = first + count, after, k
    cdef bint modest, wary = rest != NULL and rest != x + first
    if wary and not (all_recorded(x, first) and all_recorded(x + stop, n - stop)):
        return False
    group_matrices(response, &g)
    mirrored_sums(x, n, response, &g, ends)
    own_sums(x, first, response, &g, own)
    for k in range(2):
        edge[k] = cfma(cpower(response.poles[k], first), ends[k], own[k])
    while first < stop:
        count = min(tile_length(response), stop - first)
        after = n - first - count
        own_sums(x + first + count, min(after, horizon(response)), response, &g, own)
        for k in range(2):
            edge[2 + k] = cfma(cpower(response.poles[k], after), ends[2 + k], own[2 + k])
        modest = sweep(x + first, count, response, &g, edge, smoothed, rest)
        if wary and not (modest or all_recorded(x + first, count)):
            return False
        first += count
        if rest:
            rest += count
        else:
            smoothed += count
    return True
