# Arithmetic on a beat's rows of floats.

from constants.live cimport LARGEST
from live.state cimport Row
from simd.pack cimport PACK, WIDEST_PACK, pack, pfma, pload, pmax, pmin, pset


cdef inline void blank_ends(Row* row) noexcept nogil:
    row.before[3] = row.after[0] = 0


cdef inline pack pclip(pack value, float low, float high) noexcept nogil:
    return pmin(pmax(value, pset(low)), pset(high))


cdef inline pack limited(pack differences) noexcept nogil:
    """So that their squares cannot overflow."""
    return pclip(differences, -LARGEST, LARGEST)


cdef inline pack ptable(const double* table) noexcept nogil:
    """From a table of constants, which the compiler converts."""
    cdef float lanes[WIDEST_PACK]
    cdef int i
    for i in range(PACK):
        lanes[i] = <float>table[i]
    return pload(lanes)


cdef inline pack pcount(float first) noexcept nogil:
    """first, first + 1, and so on."""
    cdef float[8] steps = [0, 1, 2, 3, 4, 5, 6, 7]
    return pload(steps) + pset(first)


cdef inline pack second_difference(const float* row) noexcept nogil:
    return pfma(pset(-2), pload(row), pload(row - 1) + pload(row + 1))


cdef inline pack flanked(const float* shares) noexcept nogil:
    """The least share of each bin and its two neighbours."""
    return pmin(pload(shares), pmin(pload(shares - 1), pload(shares + 1)))
