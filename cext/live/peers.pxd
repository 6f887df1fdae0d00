# A beat becomes a peer of later ones once the next has come. It is levelled on its knots and not on the
# baseline, so that nothing feeds back and the past is forgotten for good.

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from constants.live cimport KNOT_BEATS, LARGEST, LEAST_TRUST, PAST_BEATS, SMALLEST, SPAN
from constants.template cimport (
    BINS, BINS_BEFORE, CLEAR_OF_QRS, FAIRLY_ALIKE, FEW_BINS, LEAST_VOTE, OTHER_KIND, SAME_KIND, UNLIKE,
)
from live.knots cimport slope_between, sureness, time_between
from live.rows cimport blank_ends, flanked, limited, pclip, pcount, ptable, second_difference
from live.state cimport FEATURES, Beat, Knot, Lead, Model, Past, Peer, Roster, Row, clip, latest
from simd.pack cimport PACK, pack, pfma, pload, pmax, pmin, pset, pstore, psum


cdef struct Company:  # the peers of one beat, the latest first
    int64_t count
    double unrest
    double most                 # that the likenesses could add up to
    float likeness[PAST_BEATS]  # 0 beyond `count`
    float age[PAST_BEATS]       # in cells


cdef inline double recent_unrest(const Past* past, int64_t peers) noexcept nogil:
    """The lesser of the last two beats', so that one artefact does not count. A first beat shows none."""
    if peers < 2:
        return 0
    return min(past.unrest[0], past.unrest[1]) if peers > 2 else past.unrest[0]


cdef inline void compare(
    const Model* model, const Past* past, const Beat* beat, Py_ssize_t wanted, Company* company
) noexcept nogil:
    """Find the likeness to the beat of the latest `wanted` peers."""
    cdef const Roster* roster = &past.roster
    cdef float since = <float>(beat.knot.mark - past.mark), half = <float>model.weights.alike
    cdef Py_ssize_t i, k, count = min(past.count, <int64_t>PAST_BEATS)
    cdef pack shared, per_energy, distance, alike, age, youth, most = pset(0)
    while count and roster.age[count - 1] + since >= SPAN * model.width:
        count -= 1
    company.count, company.unrest = count, recent_unrest(past, count)
    cdef pack allowed = pset(<float>(model.weights.unrest_allowance * company.unrest))
    k = 0
    while k < wanted:
        shared = pset(0)
        for i in range(FEATURES):
            shared = pfma(pset(beat.features[i]), pload(roster.features[i] + k), shared)
        per_energy = pset(1) / (pset(<float>(beat.energy + SMALLEST)) + pload(roster.energy + k))
        distance = pfma(shared * pset(-2), per_energy, pset(1))
        alike = pclip((pset(UNLIKE) - distance) * pset(1 / (UNLIKE - FAIRLY_ALIKE)), 0, 1)
        alike = alike * pset(half) / (pset(half) + pmax(distance - allowed * per_energy, pset(0)))
        age = (pload(roster.age + k) + pset(since)) * pset(model.per_width)
        pstore(company.age + k, age)
        age = pmin(pmax(age * pset(1 / SPAN), pcount(k) * pset(1.0 / PAST_BEATS)), pset(1))
        youth = (pset(1) - age * age) * pclip(pset(count) - pcount(k), 0, 1)
        pstore(company.likeness + k, alike * alike * youth)
        most = most + youth
        k += PACK
    company.most = psum(most)


cdef inline double kinship(const Roster* roster, const Beat* beat) noexcept nogil:
    """1 if the beat is of the same kind as the latest peer, and 0 if it is of another."""
    cdef double shared = 0
    cdef Py_ssize_t i
    for i in range(FEATURES):
        shared += beat.features[i] * roster.features[i][0]
    cdef double distance = 1 - 2 * shared / (beat.energy + roster.energy[0])
    return clip((OTHER_KIND - distance) * (1 / (OTHER_KIND - SAME_KIND)), 0, 1)


cdef inline double differ(const Peer* last, const Peer* peer, double* unrest) noexcept nogil:
    """The mean square of two beats' difference; `unrest` gets that of its second differences."""
    cdef Row both
    cdef Py_ssize_t i
    cdef pack squares = pset(0), count = squares, rough = squares, rough_count = squares, value, weight
    blank_ends(&both)
    for i from 0 <= i < BINS by PACK:
        value = pload(peer.levelled + i) - pload(last.levelled + i)
        weight = pload(peer.owned + i) * pload(last.owned + i)
        pstore(both.at + i, weight)
        squares = pfma(weight * value, value, squares)
        count = count + weight
    for i from 0 <= i < BINS by PACK:
        value = pload(peer.rough + i) - pload(last.rough + i)
        weight = flanked(both.at + i) * ptable(CLEAR_OF_QRS + i)
        rough = pfma(weight * value, value, rough)
        rough_count = rough_count + weight
    unrest[0] = psum(rough) / (psum(rough_count) + FEW_BINS)
    return psum(squares) / (psum(count) + FEW_BINS)


cdef inline void level(
    const Beat* beat, const Row* owned, double slope, double bend, double length, Peer* peer
) noexcept nogil:
    """Take from the beat a parabola through its knot, which has a `slope` over the `length` after it."""
    cdef Row levelled
    cdef Py_ssize_t i
    cdef pack time, line
    blank_ends(&levelled)
    for i from 0 <= i < BINS by PACK:
        time = pfma(pcount(i + 0.5 - BINS_BEFORE), pset(0.5), pset(beat.shift - beat.knot.time))
        line = pfma(pset(bend), time - pset(length), pset(slope))
        line = pfma(time, line, pset(beat.knot.level - beat.origin))
        pstore(levelled.at + i, pload(beat.recorded + i) * limited(pload(beat.bins + i) - line))
    for i from 0 <= i < BINS by PACK:
        pstore(peer.levelled + i, pload(levelled.at + i))
        pstore(peer.owned + i, pload(owned.at + i))
        pstore(peer.rough + i, second_difference(levelled.at + i))
        pstore(peer.flanked + i, flanked(owned.at + i))


cdef inline void enrol(
    Past* past, const Beat* beat, double vote, double error, double unrest, Py_ssize_t bins
) noexcept nogil:
    cdef Roster* roster = &past.roster
    cdef float* cells = <float*>roster
    cdef Py_ssize_t i = sizeof(Roster) // sizeof(float)
    while i > PACK:  # every column moves one place on
        i -= PACK
        pstore(cells + i, pload(cells + i - 1))
    for i from 0 <= i < PAST_BEATS by PACK:
        pstore(roster.age + i, pload(roster.age + i) + pset(beat.knot.mark - past.mark))
    for i in range(FEATURES):
        roster.features[i][0] = beat.features[i]
    roster.energy[0], roster.age[0], roster.vote[0] = <float>beat.energy, 0, <float>vote
    roster.error[0], roster.bins[0] = <float>min(error, LARGEST * LARGEST), bins
    for i in range(KNOT_BEATS - 1, 0, -1):
        memcpy(past.slopes[i], past.slopes[i - 1], sizeof(beat.slopes))
    memcpy(past.slopes[0], beat.slopes, sizeof(beat.slopes))
    past.unrest[0], past.unrest[1] = unrest, past.unrest[0]
    past.count, past.mark = past.count + 1, beat.knot.mark


cdef inline void add_peer(
    const Model* model, Lead* lead, const Row* owned, Py_ssize_t bins, const Knot* following
) noexcept nogil:
    """Level the lead's latest beat and keep it. `following` is the next knot, or NULL if none came."""
    cdef const Beat* beat = latest(lead)
    cdef const Knot* knot = &beat.knot
    cdef Past* past = &lead.past
    cdef Peer* peer = &past.peers[past.count % PAST_BEATS]
    cdef double slope = 0, bend = 0, length = 0, trust = 0, doubt = knot.doubt, kin, change = 0, unrest = 0
    if lead.chained > 2:  # the knot two back is of the same kind in bigeminy too
        slope = sureness(&lead.knots[1]) * slope_between(model, &lead.knots[1], knot)
    if following:
        trust, length = following.trust, time_between(model, knot, following)
        slope += sureness(following) * (slope_between(model, knot, following) - slope)
        bend, doubt = model.weights.curving * following.bend, doubt + following.doubt
    if lead.chained == 1:  # no bend is known yet, so the whole rise is in doubt
        doubt = slope * slope * length * length
    level(beat, owned, slope, bend, length, peer)
    if lead.chained > 1:
        kin = kinship(&past.roster, beat)
        change = kin * differ(&past.peers[(past.count - 1) % PAST_BEATS], peer, &unrest)
        unrest *= kin
    cdef double error = doubt / model.weights.calm + change / model.weights.steady
    cdef double calm = beat.energy / (beat.energy + error)
    enrol(past, beat, calm * calm * (knot.trust * trust + LEAST_TRUST) + LEAST_VOTE, error, unrest, bins)
