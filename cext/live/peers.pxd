# A beat becomes a peer of later ones once the next has come. It is levelled on its knots and not on the
# baseline, so that nothing feeds back and the past is forgotten for good.

from libc.string cimport memcpy

from constants.live cimport KNOT_BEATS, LEAST_TRUST, PAST_BEATS
from constants.template cimport (
    BINS, BINS_BEFORE, CLEAR_OF_QRS, FEW_BINS, LEAST_VOTE, OTHER_KIND, SAME_KIND, SURE,
)
from live.reading cimport peer_at, shared_energy, slope_between, time_between
from live.state cimport Beat, Knot, Lead, Model, Peer, Row, clip
from simd.vec cimport vadd, vcount, vec, vfma, vfnma, vload_f64, vmin, vmul, vset, vstore_f64, vsub, vsum


cdef inline double sureness(const Knot* knot) noexcept nogil:
    return min(knot.trust * (1 / SURE), 1.0)


cdef inline vec second_difference(const double* row) noexcept nogil:
    return vfnma(vset(2), vload_f64(row), vadd(vload_f64(row - 1), vload_f64(row + 1)))


cdef inline vec flanked(const double* shares) noexcept nogil:
    """The least share of each bin and its two neighbours."""
    return vmin(vload_f64(shares), vmin(vload_f64(shares - 1), vload_f64(shares + 1)))


cdef inline double differ(const Peer* last, const Peer* peer, double* unrest) noexcept nogil:
    """The mean square of two beats' difference; `unrest` gets that of its second differences."""
    cdef Row change, both
    cdef Py_ssize_t i
    cdef vec squares = vset(0), count = squares, rough = squares, rough_count = squares, value, weight
    change.before[0] = change.after[0] = both.before[0] = both.after[0] = 0
    for i in range(0, BINS, 8):
        value = vsub(vload_f64(peer.levelled.at + i), vload_f64(last.levelled.at + i))
        weight = vmul(vload_f64(peer.owned.at + i), vload_f64(last.owned.at + i))
        vstore_f64(change.at + i, value)
        vstore_f64(both.at + i, weight)
        squares, count = vfma(vmul(weight, value), value, squares), vadd(count, weight)
    for i in range(0, BINS, 8):
        value = second_difference(change.at + i)
        weight = vmul(flanked(both.at + i), vload_f64(CLEAR_OF_QRS + i))
        rough, rough_count = vfma(vmul(weight, value), value, rough), vadd(rough_count, weight)
    unrest[0] = vsum(rough) / (vsum(rough_count) + FEW_BINS)
    return vsum(squares) / (vsum(count) + FEW_BINS)


cdef inline void add_peer(
    const Model* model, Lead* lead, const Row* owned, const Knot* following
) noexcept nogil:
    """Level the lead's `beat` and keep it. `following` is the next beat's knot, or NULL if none came."""
    cdef const Beat* beat = &lead.beat
    cdef const Knot* knot = &beat.knot
    cdef Peer* peer = &lead.peers[lead.peer_count % PAST_BEATS]
    cdef double slope = 0, bend = 0, length = 0, trust = 0, doubt = knot.doubt, distance, kin, change = 0
    cdef Py_ssize_t i
    cdef vec time, line, levelled
    if lead.chained > 2:  # the knot two back is of the same kind in bigeminy too
        slope = sureness(&lead.knots[1]) * slope_between(model, &lead.knots[1], knot)
    if following:
        trust, length = following.trust, time_between(model, knot, following)
        slope += sureness(following) * (slope_between(model, knot, following) - slope)
        bend, doubt = model.weights.curving * following.bend, doubt + following.doubt
    if lead.chained == 1:  # no bend is known yet, so the whole rise is in doubt
        doubt = slope * slope * length * length
    for i in range(0, BINS, 8):
        time = vfma(vcount(i + 0.5 - BINS_BEFORE), vset(0.5), vset(beat.shift - knot.time))
        line = vfma(time, vfma(vset(bend), vsub(time, vset(length)), vset(slope)), vset(knot.level))
        levelled = vsub(vload_f64(beat.bins.at + i), line)
        vstore_f64(peer.levelled.at + i, vmul(vload_f64(beat.recorded.at + i), levelled))
    peer.owned, peer.mark, peer.energy, peer.unrest = owned[0], knot.mark, beat.energy, 0
    memcpy(peer.features, beat.features, sizeof(peer.features))
    memcpy(lead.slopes[lead.peer_count % KNOT_BEATS], beat.slopes, sizeof(beat.slopes))
    if lead.chained > 1:
        distance = 1 - shared_energy(beat, peer_at(lead, 1)) / (beat.energy + peer_at(lead, 1).energy)
        kin = clip((OTHER_KIND - distance) / (OTHER_KIND - SAME_KIND), 0, 1)
        change = kin * differ(peer_at(lead, 1), peer, &peer.unrest)
        peer.unrest *= kin
    for i in range(0, BINS, 8):
        vstore_f64(peer.rough + i, second_difference(peer.levelled.at + i))
        vstore_f64(peer.flanked + i, flanked(peer.owned.at + i))
    peer.error = doubt / model.weights.calm + change / model.weights.steady
    cdef double calm = beat.energy / (beat.energy + peer.error)
    peer.vote = calm * calm * (knot.trust * trust + LEAST_TRUST) + LEAST_VOTE
    lead.peer_count += 1
