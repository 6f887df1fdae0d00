# Each beat less the baseline so far, and its say in templates.

from constants.template cimport BINS, BINS_BEFORE, LEAST_VOTE, LOUDEST, ST_BIN, ST_BINS
from simd.pack cimport PACK, pack, pcolumns, pload, pmax, pset, pstore, qload_less, quad
from template.layout cimport BAND_STRIDE, KNOT_ROWS, Beats, Group, Spline, band_at, group_of, square, within
from template.tuning cimport Weights


cdef enum:  # rows of the band
    CLEANED_ROWS = 0  # bins less the baseline so far
    FULL_VOTE_ROW = BINS  # the weight in templates of a bin that is wholly owned
    VOTE_ROWS = FULL_VOTE_ROW + 1  # that of each bin
    VOTED_ROWS = VOTE_ROWS + BINS  # votes times the cleaned bins, with PQ at zero
    ROUGH_ROWS = VOTED_ROWS + BINS  # votes times the roughness


cdef enum:
    COEFFICIENTS = 16  # that bear on a beat's bins, and one more
    BENT_CELLS = 11  # that lie under its `bend`


cdef struct Basis:  # the weights of successive coefficients in the curve, at a cell's two bins
    pack even[3]
    pack odd[4]


cdef inline Basis basis_at(pack place) noexcept nogil:
    """The second bin lies half a cell after `place`, in that cell or the next."""
    cdef Basis basis
    basis.even[0] = 0.5 * square(1 - place)
    basis.even[2] = 0.5 * square(place)
    basis.even[1] = 1 - basis.even[0] - basis.even[2]
    basis.odd[0] = 0.5 * square(pmax(0.5 - place, pset(0)))
    basis.odd[3] = 0.5 * square(pmax(place - 0.5, pset(0)))
    basis.odd[1] = 0.5 * square(1.5 - place) - 3 * basis.odd[0]
    basis.odd[2] = 0.5 * square(0.5 + place) - 3 * basis.odd[3]
    return basis


cdef inline pack bends_under(const pack* z, pack place) noexcept nogil:
    """Squared second differences half a cell apart, tapered from 3 cells before the centre to 7 after."""
    cdef pack total = pset(0), offset = <float>0.2 * (<float>(-1.5 - 0.5 * BINS_BEFORE) - place), taper
    cdef Py_ssize_t j
    for j in range(BENT_CELLS):
        taper = pmax(1 - square(offset + <float>(0.2 * j)), pset(0))
        taper += pmax(1 - square(offset + <float>(0.2 * j + 0.1)), pset(0))
        total += taper * square((z[j] - z[j + 1]) + (z[j + 2] - z[j + 1]))
    return total * <float>(1.0 / 16)


cdef inline void take_baseline(Beats* beats, const Spline* spline, Py_ssize_t k) noexcept nogil:
    """Fill a group's cleaned rows, `bend` and `missed`."""
    cdef Group* group = group_of(beats, k)
    cdef quad quads[PACK]
    cdef pack z[COEFFICIENTS]
    cdef Py_ssize_t i, j, lane
    cdef float* cleaned = band_at(beats, CLEANED_ROWS, k)
    for j in range(0, COEFFICIENTS, 4):
        for lane in range(PACK):
            quads[lane] = qload_less(spline.values + group.row[lane] + j, group.origin[lane])
        pcolumns(quads, z + j)
        for i in range(j, j + 4):
            z[i] = within(group.gain * z[i], LOUDEST)
    cdef Basis basis = basis_at(group.place)
    cdef pack even, odd, missed = group.level
    for j in range((group.used + 1) // 2):
        even = group.bins[2 * j]
        odd = group.bins[2 * j + 1]
        for i in range(3):
            even -= basis.even[i] * z[j + i]
        for i in range(4):
            odd -= basis.odd[i] * z[j + i]
        pstore(cleaned + 2 * j * BAND_STRIDE, even)
        pstore(cleaned + (2 * j + 1) * BAND_STRIDE, odd)
    pstore(beats.bend + k, bends_under(z, group.place))
    for j in range(KNOT_ROWS):
        missed -= group.at_knot[j] * z[j]
    group.missed = missed


cdef inline pack st_level(const float* rows, Py_ssize_t stride) noexcept nogil:
    cdef pack total = pset(0)
    cdef Py_ssize_t i
    for i in range(ST_BIN, ST_BIN + ST_BINS):
        total += pload(rows + i * stride)
    return total * <float>(1.0 / ST_BINS)


cdef inline void cast_votes(Beats* beats, Py_ssize_t k, bint second, const Weights* w) noexcept nogil:
    """The more the baseline bends under a beat, the less it counts. The first round puts its PQ at zero."""
    cdef const Group* group = group_of(beats, k)
    cdef float* band = band_at(beats, 0, k)
    cdef pack calm, pq, votes, levelled
    cdef Py_ssize_t i
    if second:
        calm = w.second.calm * pload(beats.energy + k) + w.calm_noise * pload(beats.noise + k)
        pq = pset(0)
    else:
        calm = w.first.calm * pload(beats.energy + k)
        pq = pload(beats.trust + k) * group.missed
    cdef pack vote = square(calm / (calm + pload(beats.bend + k))) + <float>LEAST_VOTE
    pstore(band + FULL_VOTE_ROW * BAND_STRIDE, vote)
    for i in range(BINS):  # a bin that nobody owns has a stale cleaned value, and no votes
        votes = vote * group.owned[i]
        pstore(band + (VOTE_ROWS + i) * BAND_STRIDE, votes)
        levelled = pload(band + (CLEANED_ROWS + i) * BAND_STRIDE) - pq
        pstore(band + (VOTED_ROWS + i) * BAND_STRIDE, votes * levelled)
        if second:
            pstore(band + (ROUGH_ROWS + i) * BAND_STRIDE, votes * group.roughness[i])
