# From a group's weighted residuals to the spline's equations.

from constants.template cimport BINS, FIRST_KNOT_WEIGHT, LIGHTEST
from simd.pack cimport PACK, pack, pload, prows, pset, qadd_to, quad
from template.knots cimport knot_place, sureness
from template.layout cimport KNOT_ROWS, Beats, Group, Point, Spline, group_of, lane_of, square
from template.spline cimport observe
from template.votes cimport Basis, basis_at


cdef enum:
    BLANK = 6  # bins before the first and after the last that share a coefficient with them


cdef struct Evidence:  # what a group says of the baseline, beside the curve so far
    pack weights[BLANK + BINS + BLANK]
    pack pulls[BLANK + BINS + BLANK]  # weights times residuals
    pack knot_weight
    pack knot_pull


cdef inline pack knot_weight(const Beats* beats, Py_ssize_t k, pack if_trusted) noexcept nogil:
    return if_trusted * square(pload(beats.trust + k)) + <float>LIGHTEST * sureness(beats, k)


cdef inline void blank_bins(Evidence* evidence, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(BLANK):
        evidence.weights[first + i] = pset(0)
        evidence.pulls[first + i] = pset(0)


cdef inline void observe_evidence(Spline* spline, const Group* group, Evidence* evidence) noexcept nogil:
    """The bins before the first are blank. Those from `group.used` on need not have been filled."""
    cdef Basis basis = basis_at(group.place)
    cdef pack even[3][3]  # [how far after the diagonal][coefficient]
    cdef pack odd[3][4]
    cdef pack row[4]
    cdef quad quads[PACK]
    cdef double* equations[PACK]
    cdef pack per_gain = 1 / group.gain, weighted
    cdef const pack* weights
    cdef const pack* pulls
    cdef Py_ssize_t i, j, away, lane
    for lane in range(PACK):
        equations[lane] = spline.equations + 4 * group.row[lane]
    blank_bins(evidence, BLANK + group.used)
    for away in range(3):
        for i in range(3 - away):
            even[away][i] = basis.even[i] * basis.even[i + away]
        for i in range(4 - away):
            odd[away][i] = basis.odd[i] * basis.odd[i + away]
    for j in range(group.used // 2 + 3):
        weights, pulls = evidence.weights + BLANK + 2 * j, evidence.pulls + BLANK + 2 * j
        for away in range(3):
            row[away] = odd[away][0] * weights[1]
            for i in range(3 - away):
                row[away] += even[away][i] * weights[-2 * i]
                row[away] += odd[away][i + 1] * weights[-2 * i - 1]
        row[3] = basis.odd[0] * pulls[1]
        for i in range(3):
            row[3] += basis.even[i] * pulls[-2 * i]
            row[3] += basis.odd[i + 1] * pulls[-2 * i - 1]
        if j < KNOT_ROWS:
            weighted = evidence.knot_weight * group.at_knot[j]
            for away in range(3):
                if j + away < KNOT_ROWS:
                    row[away] += weighted * group.at_knot[j + away]
            row[3] += evidence.knot_pull * group.at_knot[j]
        row[3] *= per_gain
        prows(row, quads)
        for lane in range(PACK):
            qadd_to(equations[lane] + 4 * j, quads[lane])


cdef inline void observe_lane(
    Spline* spline, const Group* group, Py_ssize_t lane, double place, double weight, const pack* level
) noexcept nogil:
    """A level of one beat, at a time since the start of the cell of its row."""
    cdef Py_ssize_t cell = <Py_ssize_t>place
    cdef double absolute = group.origin[lane] + lane_of(level, lane)[0] / lane_of(&group.gain, lane)[0]
    observe(spline, Point(group.row[lane] + cell, place - cell, weight, absolute))


cdef inline void observe_knots(Spline* spline, const Beats* beats, Py_ssize_t k, double slow) noexcept nogil:
    """What is known of a group before any template. There is no curve yet, so this needs float64."""
    cdef const Group* group = group_of(beats, k)
    cdef pack places = knot_place(group), weights = knot_weight(beats, k, pset(FIRST_KNOT_WEIGHT))
    cdef Py_ssize_t lane, i
    cdef double place, weight
    for lane in range(PACK):
        observe_lane(spline, group, lane, lane_of(&places, lane)[0], lane_of(&weights, lane)[0], &group.level)
        if beats.adrift[k + lane] > 0:
            for i in range(group.used):
                weight = 0.5 * slow * beats.adrift[k + lane] * lane_of(group.owned + i, lane)[0]
                place = lane_of(&group.place, lane)[0] + 0.5 * i
                observe_lane(spline, group, lane, place, weight, group.bins + i)
