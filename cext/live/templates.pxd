# A new beat's template: the weighted mean of its peers, brought up to date.
#
# Variances are summed about a mean that is found first, since floats would lose them beside its square.

from libc.stdint cimport int64_t

from constants.live cimport FEW_FOR_TREND, FLOAT_ROUNDING, PAST_BEATS, ROUGHEST, SMALLEST
from constants.template cimport (
    BINS, COMPANY, FEW_BINS, IN_QRS, NOISE_FLOOR, QRS_TO_T, QUIET_BIN, QUIETEST_BIN, SHOWS_NOISE,
)
from live.peers cimport Company, compare
from live.rows cimport blank_ends, ptable, second_difference
from live.state cimport Beat, Model, Past, Peer, Row
from simd.pack cimport PACK, pack, pfma, pif_less, pleast, pless, pload, pmax, pmin, pset, pstore, psum


cdef struct Poll:  # the peers' say in a template, the latest first
    int64_t count            # an even number
    double bins              # none of them owns more
    double company           # the sum of their likenesses
    double error             # the variance of the wander in the template
    double age               # their mean, in cells
    float shares[PAST_BEATS]
    float ages[PAST_BEATS]   # less that
    const Peer* peers[PAST_BEATS]


cdef struct Tally:  # sums over the peers that are an odd and an even number of beats back
    float votes[2][BINS]
    float levels[2][BINS]
    Row mean


cdef inline void open_poll(const Past* past, const Company* company, Poll* poll) noexcept nogil:
    cdef pack total = pset(0), voted = total, error = total, bins = total, age = total, share
    cdef int64_t k, slot = past.count % PAST_BEATS
    for k from 0 <= k < PAST_BEATS by PACK:
        total = total + pload(company.likeness + k)
        voted = pfma(pload(company.likeness + k), pload(past.roster.vote + k), voted)
        bins = pmin(bins, -pload(past.roster.bins + k))
    voted = pset(1 / (psum(voted) + SMALLEST))
    for k from 0 <= k < PAST_BEATS by PACK:
        share = pload(company.likeness + k) * pload(past.roster.vote + k) * voted
        pstore(poll.shares + k, share)
        error = pfma(share * pload(past.roster.error + k), share, error)
        age = pfma(share, pload(company.age + k), age)
    poll.count, poll.age = (company.count + 1) & ~1, psum(age)
    for k from 0 <= k < PAST_BEATS by PACK:
        pstore(poll.ages + k, pload(company.age + k) - pset(poll.age))
    poll.bins, poll.company, poll.error = -pleast(bins), psum(total), psum(error)
    for k in range(poll.count):
        slot = (slot if slot else PAST_BEATS) - 1
        poll.peers[k] = &past.peers[slot]


cdef inline void add_up(const Poll* poll, Py_ssize_t i, Tally* tally) noexcept nogil:
    """The mean of one pack of bins, from `i` on."""
    cdef pack odd_votes = pset(0), odd_levels = odd_votes, even_votes = odd_votes, even_levels = odd_votes
    cdef pack odd, even
    cdef int64_t k
    for k in range(0, poll.count if i < poll.bins else 0, 2):
        odd = pset(poll.shares[k]) * pload(poll.peers[k].owned + i)
        even = pset(poll.shares[k + 1]) * pload(poll.peers[k + 1].owned + i)
        odd_votes = odd_votes + odd
        even_votes = even_votes + even
        odd_levels = pfma(odd, pload(poll.peers[k].levelled + i), odd_levels)
        even_levels = pfma(even, pload(poll.peers[k + 1].levelled + i), even_levels)
    pstore(tally.votes[0] + i, odd_votes)
    pstore(tally.votes[1] + i, even_votes)
    pstore(tally.levels[0] + i, odd_levels)
    pstore(tally.levels[1] + i, even_levels)
    pstore(tally.mean.at + i, (odd_levels + even_levels) / (odd_votes + even_votes + pset(SMALLEST)))


cdef inline pack roughness(const Poll* poll, Py_ssize_t i, const Tally* tally, float* shown) noexcept nogil:
    """The variance of the peers' second differences. `shown` gets the square of how many have one."""
    cdef pack usual = second_difference(tally.mean.at + i), votes = pset(0), total = votes, squares = votes
    cdef pack weight, value
    cdef int64_t k
    for k in range(poll.count if i < poll.bins else 0):
        weight = pset(poll.shares[k]) * pload(poll.peers[k].flanked + i)
        value = usual - pload(poll.peers[k].rough + i)
        votes = votes + weight
        weight = weight * value
        total = total + weight
        squares = pfma(weight, value, squares)
    weight = votes * pset(poll.company)
    pstore(shown + i, weight * weight * ptable(SHOWS_NOISE + i))
    weight = pset(1) / (votes + pset(SMALLEST))
    total = total * weight
    squares = squares * weight - total * total
    return pif_less(total * total * pset(FLOAT_ROUNDING), squares, squares)


cdef inline pack catch_up(
    const Poll* poll, Py_ssize_t i, const Tally* tally, double floor, double half
) noexcept nogil:
    """What a steady trend adds by now to the peers' mean, as far as it stands out from their scatter."""
    cdef pack mean = pload(tally.mean.at + i), ages = pset(0), spread = ages, together = ages, scatter = ages
    cdef pack weight, lower
    cdef int64_t k
    for k in range(poll.count):
        weight = pset(poll.shares[k]) * pload(poll.peers[k].owned + i)
        lower = mean - pload(poll.peers[k].levelled + i)
        scatter = pfma(weight * lower, lower, scatter)
        weight = weight * pset(poll.ages[k])
        ages = ages + weight
        spread = pfma(weight, pset(poll.ages[k]), spread)
        together = pfma(weight, lower, together)
    cdef pack votes = pload(tally.votes[0] + i) + pload(tally.votes[1] + i)
    cdef pack inverse = pset(1) / (votes + pset(SMALLEST)), age = ages * inverse
    together = together * inverse
    cdef pack slope = together / (spread * inverse - age * age + pset(1))
    cdef pack share = slope * together / pfma(scatter, inverse, pset(floor))
    cdef pack count = votes * pset(poll.company)
    share = share * share
    count = count * count
    share = share * count / ((share + pset(half * half)) * (count + pset(FEW_FOR_TREND * FEW_FOR_TREND)))
    return share * slope * (age + pset(poll.age))


cdef inline double find_quiet(const Row* profile, const float* shown, double floor) noexcept nogil:
    """The roughness of the quietest bins."""
    cdef Py_ssize_t i
    cdef pack total = pset(0), count = total, weight, rough
    for i from 0 <= i < BINS by PACK:
        total = pfma(pload(shown + i), pload(profile.at + i), total)
        count = count + pload(shown + i)
    cdef double mean = psum(total) / (psum(count) + FEW_BINS) + floor
    total = pset(0)
    count = total
    for i from 0 <= i < BINS by PACK:
        rough = pmin(pload(profile.at + i) * pset(1 / mean), pset(ROUGHEST))
        weight = pload(shown + i) / (rough + pset(QUIET_BIN))
        total = pfma(weight, rough, total)
        count = count + weight
    return mean * (psum(total) / (psum(count) + FEW_BINS) + QUIETEST_BIN)


cdef inline pack find_variation(
    const Row* profile, Py_ssize_t i, double quiet, double unusual
) noexcept nogil:
    """How much the heart varies each bin, from how much rougher the peers are around it than elsewhere."""
    cdef pack rough = pmax(pload(profile.at + i), pmax(pload(profile.at + i - 1), pload(profile.at + i + 1)))
    cdef pack excess = pmax(pmin(rough * pset(1 / quiet), pset(ROUGHEST)) - pset(unusual), pset(0))
    return excess * excess * (pset(1) - ptable(IN_QRS + i))


cdef inline void make_template(const Model* model, const Past* past, Beat* beat) noexcept nogil:
    """The weighted mean of the peers, how far each bin is supported, and how much it will be off."""
    cdef Company company
    cdef Poll poll
    cdef Tally tally
    cdef Row profile
    cdef float shown[BINS]
    cdef Py_ssize_t i
    cdef double floor = NOISE_FLOOR * beat.energy + SMALLEST
    cdef pack variation, lean, votes, mean
    compare(model, past, beat, PAST_BEATS, &company)
    open_poll(past, &company, &poll)
    beat.knot.odd = max(min(company.most, COMPANY) - poll.company, 0.0) * (1 / COMPANY)
    blank_ends(&profile)
    blank_ends(&tally.mean)
    for i from 0 <= i < BINS by PACK:
        add_up(&poll, i, &tally)
    for i from 0 <= i < BINS by PACK:
        pstore(profile.at + i, roughness(&poll, i, &tally, shown))
    for i from 0 <= i < BINS by PACK:
        mean = pset(0)
        if pless(mean, ptable(QRS_TO_T + i)):
            mean = ptable(QRS_TO_T + i) * catch_up(&poll, i, &tally, floor, model.weights.trend)
        pstore(beat.template + i, mean)
    beat.quiet = find_quiet(&profile, shown, floor)
    cdef double least = model.weights.bias_variance * beat.bias + model.weights.template_variance * poll.error
    for i from 0 <= i < BINS by PACK:
        # An ST-T that varies may alternate, so its template leans to the beats an even number back.
        variation = find_variation(&profile, i, beat.quiet, model.weights.unusual)
        lean = pset(1) / pfma(pset(model.weights.alternation), variation, pset(1))
        lean = pfma(ptable(QRS_TO_T + i), lean, pset(1) - ptable(QRS_TO_T + i))
        votes = pfma(lean, pload(tally.votes[0] + i), pload(tally.votes[1] + i))
        mean = pfma(lean, pload(tally.levels[0] + i), pload(tally.levels[1] + i)) / (votes + pset(SMALLEST))
        mean = mean + pload(beat.template + i)
        pstore(beat.template + i, mean)
        variation = pfma(pset(model.weights.variation * beat.quiet), variation, pset(least))
        pstore(beat.variance + i, pfma(pset(model.weights.wave_variance) * mean, mean, variation))
        votes = votes * pset(poll.company / model.weights.few_peers)
        pstore(beat.support + i, votes * votes / pfma(votes, votes, pset(1)))
        pstore(beat.usual + i, pload(tally.votes[0] + i) + pload(tally.votes[1] + i))
