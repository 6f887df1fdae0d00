# The spline's pentadiagonal equations, solved by L D L' in several parts at once.
#
# One sweep waits for a division in every row. So the rows are cut into equal parts, one in each lane, and
# each part sets out as if nothing came before it. Then each sets out again from where the last one ended. The
# recursion forgets, so this second run soon meets the first and can stop; if it does not, there is a third.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from constants.template cimport AGREEMENT, TINY
from simd.dpack cimport DPACK, dcolumns, dload_f64, dpack, dstore_f64
from template.layout cimport CARRIED, LEG, PARTS, Spline


cdef enum:  # z[j] = LEVEL - NEAR z[j + 1] - FAR z[j + 2]
    NEAR, FAR, LEVEL, FACTORS

cdef enum:  # the covariance of z[j] with itself, z[j + 1] and z[j + 2], for wander of variance 1
    SAME, NEXT, SECOND

cdef enum:
    HALVES = PARTS // DPACK  # their chains of arithmetic overlap


cdef enum Sweep:
    ELIMINATE, SUBSTITUTE, INVERT


cdef inline double* inverse_pivots(const Spline* spline) noexcept nogil:
    return spline.factors + FACTORS * PARTS * spline.length


cdef inline void eliminate(
    Spline* spline, Py_ssize_t first, Py_ssize_t stop, double* state, bint keep_pivots
) noexcept nogil:
    """The state is what earlier rows take from the next row (three entries) and the one after it (two)."""
    cdef dpack carried[HALVES][CARRIED]
    cdef dpack row[4]
    cdef dpack inverse, beside, right, far, level
    cdef Py_ssize_t j, half, i, stride = 4 * spline.length
    cdef const double* equations = spline.equations + 4 * first
    cdef double* pivots = inverse_pivots(spline)
    cdef double* factors = spline.factors + first * FACTORS * PARTS
    for half in range(HALVES):
        for i in range(CARRIED):
            carried[half][i] = dload_f64(state + i * PARTS + half * DPACK)
    for j in range(first, stop):
        for half in range(HALVES):
            dcolumns(equations + half * DPACK * stride, stride, row)
            dcolumns(equations + half * DPACK * stride + 2, stride, row + 2)
            inverse = 1 / (row[0] - carried[half][0])
            beside = row[1] - carried[half][1]
            right = row[3] - carried[half][2]
            far = row[2] * inverse
            level = right * inverse
            carried[half][0] = carried[half][3] + (beside * beside) * inverse
            carried[half][1] = beside * far
            carried[half][2] = carried[half][4] + beside * level
            carried[half][3] = row[2] * far
            carried[half][4] = row[2] * level
            dstore_f64(factors + NEAR * PARTS + half * DPACK, beside * inverse)
            dstore_f64(factors + FAR * PARTS + half * DPACK, far)
            dstore_f64(factors + LEVEL * PARTS + half * DPACK, level)
            if keep_pivots:
                dstore_f64(pivots + j * PARTS + half * DPACK, inverse)
        equations += 4
        factors += FACTORS * PARTS
    for half in range(HALVES):
        for i in range(CARRIED):
            dstore_f64(state + i * PARTS + half * DPACK, carried[half][i])


cdef inline void substitute(Spline* spline, Py_ssize_t first, Py_ssize_t stop, double* state) noexcept nogil:
    """The changes take the place of the equations. The state is the next two."""
    cdef dpack following[HALVES]
    cdef dpack beyond[HALVES]
    cdef dpack change
    cdef Py_ssize_t j, half
    cdef const double* factors = spline.factors
    cdef double* changes = spline.equations
    cdef const double* own
    for half in range(HALVES):
        following[half] = dload_f64(state + half * DPACK)
        beyond[half] = dload_f64(state + PARTS + half * DPACK)
    for j in range(stop - 1, first - 1, -1):
        for half in range(HALVES):
            own = factors + j * FACTORS * PARTS + half * DPACK
            change = dload_f64(own + LEVEL * PARTS) - dload_f64(own + FAR * PARTS) * beyond[half]
            change -= dload_f64(own + NEAR * PARTS) * following[half]
            beyond[half] = following[half]
            following[half] = change
            dstore_f64(changes + j * PARTS + half * DPACK, change)
    for half in range(HALVES):
        dstore_f64(state + half * DPACK, following[half])
        dstore_f64(state + PARTS + half * DPACK, beyond[half])


cdef inline void invert(Spline* spline, Py_ssize_t first, Py_ssize_t stop, double* state) noexcept nogil:
    """Takahashi's recursion for the middle diagonals of the inverse, which take the place of the changes."""
    cdef dpack one, two, between  # the variances of the next two coefficients, and their covariance
    cdef dpack near, far, beside, second
    cdef Py_ssize_t j, half, lanes
    for half in range(HALVES):
        lanes = half * DPACK
        one = dload_f64(state + lanes)
        two = dload_f64(state + PARTS + lanes)
        between = dload_f64(state + 2 * PARTS + lanes)
        for j in range(stop - 1, first - 1, -1):
            near = dload_f64(spline.factors + (j * FACTORS + NEAR) * PARTS + lanes)
            far = dload_f64(spline.factors + (j * FACTORS + FAR) * PARTS + lanes)
            beside = -(near * one) - far * between
            second = -(near * between) - far * two
            two = one
            one = dload_f64(inverse_pivots(spline) + j * PARTS + lanes) - far * second - near * beside
            between = beside
            dstore_f64(spline.equations + (3 * j + SAME) * PARTS + lanes, one)
            dstore_f64(spline.equations + (3 * j + NEXT) * PARTS + lanes, beside)
            dstore_f64(spline.equations + (3 * j + SECOND) * PARTS + lanes, second)
        dstore_f64(state + lanes, one)
        dstore_f64(state + PARTS + lanes, two)
        dstore_f64(state + 2 * PARTS + lanes, between)


cdef inline bint agree(const double* state, const double* other) noexcept nogil:
    cdef Py_ssize_t i
    cdef long long apart = 0
    for i in range(CARRIED * PARTS):
        apart += fabs(state[i] - other[i]) > AGREEMENT * fabs(other[i])
    return not apart


cdef inline void hand_on(const double* ends, bint forwards, double* starts) noexcept nogil:
    """Each part starts where its neighbour ended, and the first from nothing."""
    cdef Py_ssize_t i, part
    for i in range(CARRIED):
        for part in range(PARTS - 1):
            starts[i * PARTS + part + forwards] = ends[i * PARTS + part + (not forwards)]


cdef inline void sweep(Spline* spline, Sweep kind, bint keep_pivots) noexcept nogil:
    cdef double starts[CARRIED * PARTS]
    cdef double state[CARRIED * PARTS]
    cdef Py_ssize_t run, leg, first, stop, legs = (spline.length + LEG - 1) // LEG
    cdef double* record = spline.states
    memset(starts, 0, sizeof(starts))
    for run in range(PARTS):
        memcpy(state, starts, sizeof(state))
        for leg in range(legs):
            first, stop = leg * LEG, min((leg + 1) * LEG, spline.length)
            if kind == ELIMINATE:
                eliminate(spline, first, stop, state, keep_pivots)
            elif kind == SUBSTITUTE:
                substitute(spline, spline.length - stop, spline.length - first, state)
            else:
                invert(spline, spline.length - stop, spline.length - first, state)
            record = spline.states + leg * CARRIED * PARTS
            if run and agree(state, record):
                return
            memcpy(record, state, sizeof(state))
        memcpy(state, starts, sizeof(state))
        hand_on(record, kind == ELIMINATE, starts)
        if agree(starts, state):  # as when each part ends with a stretch
            return


cdef inline void add_changes(Spline* spline) noexcept nogil:
    cdef const double* changes = spline.equations
    cdef double* values = spline.values
    cdef double* z
    cdef double lost = 1e30 * TINY  # adding this rounds away what TINY left of a signal of zeros
    cdef dpack two[2]
    cdef Py_ssize_t i, j, pair, part, length = spline.length
    for j in range(length // DPACK):
        for pair in range(PARTS // 2):
            dcolumns(changes + j * DPACK * PARTS + 2 * pair, PARTS, two)
            for i in range(2):
                z = values + (2 * pair + i) * length + j * DPACK
                dstore_f64(z, dload_f64(z) + ((two[i] + lost) - lost))
    for j in range(length // DPACK * DPACK, length):
        for part in range(PARTS):
            values[part * length + j] += (changes[j * PARTS + part] + lost) - lost


cdef inline void solve(Spline* spline, bint with_variances) noexcept nogil:
    """Move the curve to what was observed. The equations are spent."""
    sweep(spline, ELIMINATE, with_variances)
    sweep(spline, SUBSTITUTE, False)
    add_changes(spline)
    if with_variances:
        sweep(spline, INVERT, False)


cdef inline double variance_at(const Spline* spline, Py_ssize_t row, double u) noexcept nogil:
    """That of the curve in the cell of a row, after it was solved `with_variances`."""
    cdef double weights[5]
    cdef double total = 0, later
    cdef Py_ssize_t i, part = <Py_ssize_t>((row + 0.5) / spline.length), j = row - part * spline.length
    cdef const double* own
    weights[0], weights[2], weights[3], weights[4] = 0.5 * (1 - u) * (1 - u), 0.5 * u * u, 0, 0
    weights[1] = 1 - weights[0] - weights[2]
    for i in range(3):
        own = spline.equations + 3 * j * PARTS + part
        later = weights[i + 1] * own[NEXT * PARTS] + weights[i + 2] * own[SECOND * PARTS]
        total += weights[i] * (weights[i] * own[SAME * PARTS] + 2 * later)
        j += 1
        if j == spline.length:
            part, j = part + 1, 0
    return total
