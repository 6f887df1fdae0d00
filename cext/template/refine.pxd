# The refinements: templates from the baseline so far, then the signal less its templates as observations.
# Each function does the group that begins with beat k.

from constants.template cimport (
    BINS, FAINTEST, FEW_BINS, FEW_RESIDUALS, LEAST_TYPICAL, LIGHTEST, LOUDEST, MOST_SLOW, NOISE_FLOOR,
    OWN_WEIGHT, QUIETEST_BIN, QUIET_BIN,
)
from simd.pack cimport PACK, pack, pless, pload, pmax, pmin, pset, pstore
from template.knots cimport oddness, sureness
from template.layout cimport BAND_STRIDE, Beats, Group, band_at, group_of, square
from template.observations cimport BLANK, Evidence, knot_weight
from template.polls cimport EVEN, ODD, Poll, of_all, of_parity
from template.tuning cimport Round, Tuning, Weights
from template.votes cimport CLEANED_ROWS, ROUGH_ROWS, VOTED_ROWS, VOTE_ROWS, st_level


cdef struct Fit:  # a group against its templates
    pack expected[BINS]  # the templates
    pack residual[BINS + 1]
    pack support[BINS]  # the share of a bin that is the beat's own and that peers can speak for
    pack precision[BINS]


cdef inline void make_template(
    const Group* group, const float* band, Py_ssize_t i, pack votes, pack voted, pack own, Fit* fit
) noexcept nogil:
    """Bin i of the templates, from the peers' sums and each beat's own weight."""
    cdef pack inverse = 1 / (own * pload(band + (VOTE_ROWS + i) * BAND_STRIDE) + votes + <float>FAINTEST)
    fit.expected[i] = (own * pload(band + (VOTED_ROWS + i) * BAND_STRIDE) + voted) * inverse
    fit.residual[i] = pload(band + (CLEANED_ROWS + i) * BAND_STRIDE) - fit.expected[i]
    fit.support[i] = votes * inverse * group.owned[i]


# The first round


cdef inline void first_templates(const Beats* beats, Py_ssize_t k, const Poll* poll, Fit* fit) noexcept nogil:
    cdef const Group* group = group_of(beats, k)
    cdef Py_ssize_t i
    for i in range(group.used):
        make_template(
            group, band_at(beats, 0, k), i, of_all(&poll.votes[1 + i], k),
            of_all(&poll.voted[i], k), pset(OWN_WEIGHT), fit,
        )


cdef inline void measure_noise(
    Beats* beats, Py_ssize_t k, const Tuning* tuning, const Fit* fit
) noexcept nogil:
    """The residual's second differences hold little wander: they are noise, and in the QRS a misfit."""
    cdef Group* group = group_of(beats, k)
    cdef pack total = pset(0), weights = total, misfit = total, flanked, rough, weight
    cdef Py_ssize_t i
    for i in range(1, group.used - 1):
        flanked = group.owned[i - 1] * group.owned[i + 1]
        rough = flanked * square(fit.residual[i - 1] + fit.residual[i + 1] - 2 * fit.residual[i])
        weight = tuning.shows_noise[i] * group.owned[i]
        total += weight * rough
        weights += weight * flanked
        misfit += tuning.in_qrs[i] * rough
        group.roughness[i] = rough
    cdef pack noise = total / (weights + <float>FEW_BINS) + <float>NOISE_FLOOR * pload(beats.energy + k)
    cdef pack per_noise = 1 / noise
    pstore(beats.noise + k, noise)
    group.misfit = misfit
    group.roughness[0] = pset(0)
    for i in range(1, group.used - 1):
        group.roughness[i] = pmin(group.roughness[i] * per_noise, pset(LOUDEST))
    for i in range(group.used - 1, BINS):
        group.roughness[i] = pset(0)


cdef inline void first_variances(Beats* beats, Py_ssize_t k, const Tuning* tuning, Fit* fit) noexcept nogil:
    """The variance of what the template cannot foresee in each bin, and that of the wander."""
    cdef Group* group = group_of(beats, k)
    cdef const Weights* w = &tuning.weights
    cdef pack noise = pload(beats.noise + k), least = noise + w.bias_variance * group.bias
    cdef pack misfit = w.first.misfit * group.misfit, total = pset(0), weights = total, variance, weight
    cdef Py_ssize_t i
    for i in range(group.used):
        variance = least + tuning.qrs_to_t[i] * misfit + w.first.wave_variance * square(fit.expected[i])
        fit.precision[i] = 1 / variance
        weight = noise * fit.precision[i] * fit.support[i]
        total += weight * square(fit.residual[i])
        weights += weight
    cdef pack left_over = total / (weights + <float>FEW_RESIDUALS)
    group.wander = w.first.bend_wander * pload(beats.bend + k) + pload(beats.typical + k) * (
        w.first.least_wander * noise + w.residual_wander * left_over
    )


# The second round


cdef inline pack roughness_profile(
    const Beats* beats, Py_ssize_t k, const Tuning* tuning, const Poll* poll, pack* profile
) noexcept nogil:
    """Write the peers' mean roughness in each bin, between two zeros. Returns that of the quietest bins."""
    cdef const Group* group = group_of(beats, k)
    cdef pack total = pset(0), weights = total, votes, rough, weight
    cdef Py_ssize_t i
    for i in range(group.used):
        votes = of_all(&poll.votes[1 + i], k) + pload(band_at(beats, VOTE_ROWS + i, k))
        rough = of_all(&poll.rough[i], k) + pload(band_at(beats, ROUGH_ROWS + i, k))
        rough /= votes + <float>FAINTEST
        profile[i + 1] = group.owned[i] * rough
        weight = tuning.shows_noise[i] * group.owned[i] / (rough + <float>QUIET_BIN)
        total += weight * rough
        weights += weight
    profile[0] = pset(0)
    profile[group.used + 1] = pset(0)
    return total / (weights + <float>FEW_BINS) + <float>QUIETEST_BIN


cdef inline void second_templates(
    const Beats* beats, Py_ssize_t k, const Tuning* tuning, const Poll* poll, Fit* fit
) noexcept nogil:
    """Where the peers vary, the template leans to those of the beat's parity, and counts for less."""
    cdef Group* group = group_of(beats, k)
    cdef const Weights* w = &tuning.weights
    cdef pack profile[BINS + 2]
    cdef pack per_quietest = 1 / roughness_profile(beats, k, tuning, poll, profile)
    cdef pack noise = pload(beats.noise + k), least = noise + w.bias_variance * group.bias
    cdef pack variation = w.variation * noise, misfit = w.second.misfit * group.misfit
    cdef pack varied, odds, even, odd, votes, voted, variance
    cdef Py_ssize_t i
    for i in range(group.used):
        varied = pmax(pmax(profile[i], profile[i + 1]), profile[i + 2]) * per_quietest - w.unusual
        varied = square(pmin(pmax(varied, pset(0)), pset(1e6))) * (<float>1 - tuning.in_qrs[i])
        odds = w.alternation * varied
        even = 1 + odds  # the weights of the two parities, with their common divisor left out
        odd = 1 + odds * (<float>1 - tuning.qrs_to_t[i])
        votes = even * of_parity(&poll.votes[1 + i], k, EVEN) + odd * of_parity(&poll.votes[1 + i], k, ODD)
        voted = even * of_parity(&poll.voted[i], k, EVEN) + odd * of_parity(&poll.voted[i], k, ODD)
        make_template(group, band_at(beats, 0, k), i, votes, voted, <float>OWN_WEIGHT * even, fit)
        variance = least + tuning.qrs_to_t[i] * misfit + variation * varied
        fit.precision[i] = 1 / (variance + w.second.wave_variance * square(fit.expected[i]))
    group.st = st_level(<const float*>fit.expected, PACK)


cdef inline void second_wander(const Beats* beats, Py_ssize_t k, const Round* w) noexcept nogil:
    """From the bends under each beat and its neighbours, as far as each is typical."""
    cdef pack typical = pload(beats.typical + k), own = typical + <float>LEAST_TYPICAL
    cdef pack before = pload(beats.linked + k) * (pload(beats.typical + k - 1) + <float>LEAST_TYPICAL)
    cdef pack after = pload(beats.linked + k + 1) * (pload(beats.typical + k + 1) + <float>LEAST_TYPICAL)
    cdef pack bends = before * pload(beats.bend + k - 1) + own * pload(beats.bend + k)
    bends = (bends + after * pload(beats.bend + k + 1)) / (before + own + after)
    group_of(beats, k).wander = w.bend_wander * bends + typical * w.least_wander * pload(beats.noise + k)


# Both rounds


cdef inline void weigh_bins(
    const Group* group, float heaviest, const Fit* fit, Evidence* evidence
) noexcept nogil:
    cdef pack weight
    cdef Py_ssize_t i
    for i in range(group.used):
        weight = fit.support[i] * pmin(group.wander * fit.precision[i] + <float>LIGHTEST, pset(heaviest))
        evidence.weights[BLANK + i] = weight
        evidence.pulls[BLANK + i] = weight * fit.residual[i]


cdef inline void add_slow_content(
    const Beats* beats, Py_ssize_t k, const Tuning* tuning, Evidence* evidence
) noexcept nogil:
    """Without a knot or peers, a beat tells the wander as far as that stands out from its own waves."""
    cdef const Group* group = group_of(beats, k)
    cdef pack unknown = pmax(1 - sureness(beats, k), oddness(beats, k))
    cdef pack total = pset(0), count = total, weight
    cdef Py_ssize_t i
    if not pless(pset(0), unknown):
        return
    for i in range(group.used):
        total += group.owned[i] * square(pload(band_at(beats, CLEANED_ROWS + i, k)))
        count += group.owned[i]
    cdef pack power = total / (count + <float>FEW_BINS) + pload(beats.noise + k)
    cdef pack telling = pmin(square(tuning.weights.slow_weight * group.wander / power), pset(MOST_SLOW))
    cdef pack share = <float>(0.5 * tuning.slow) * (pload(beats.adrift + k) + unknown * telling)
    for i in range(group.used):
        weight = share * group.owned[i]
        evidence.weights[BLANK + i] += weight
        evidence.pulls[BLANK + i] += weight * pload(band_at(beats, CLEANED_ROWS + i, k))


cdef inline void weigh_evidence(
    Beats* beats, Py_ssize_t k, const Poll* poll, const Tuning* tuning, bint second, Evidence* evidence
) noexcept nogil:
    cdef const Group* group = group_of(beats, k)
    cdef const Weights* w = &tuning.weights
    cdef float heaviest = w.second.heaviest if second else w.first.heaviest
    cdef Fit fit
    if second:
        second_wander(beats, k, &w.second)
        second_templates(beats, k, tuning, poll, &fit)
    else:
        first_templates(beats, k, poll, &fit)
        measure_noise(beats, k, tuning, &fit)
        first_variances(beats, k, tuning, &fit)
    weigh_bins(group, heaviest, &fit, evidence)
    add_slow_content(beats, k, tuning, evidence)
    evidence.knot_weight = knot_weight(
        beats, k, pmin(w.knot_weight * group.wander / pload(beats.noise + k), pset(heaviest))
    )
    evidence.knot_pull = evidence.knot_weight * group.missed
