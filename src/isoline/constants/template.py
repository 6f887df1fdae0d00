"""The constants of `template`. reference/template/ shows each in its formula.

Times are in cells of about 0.1 s, and the weight of an observation is relative to the spline's penalty.
No constant has a unit of amplitude. tools/fit_template.py fits `Weights`, and tools/fit_uncertainty.py fits
`Caution`; the rest are set by hand.
"""

from typing import NamedTuple

# These keep 0 / 0 and subnormal numbers out of a flat line, far below any signal in any unit.
TINY, TINY_ENERGY, TINY_WEIGHT = 1e-60, 1e-100, 1e-200
# The kernel's float32 has a narrower range. In units of a usual QRS complex, these are its least energy,
# and the most by which a level may differ from those around it.
FAINTEST, LOUDEST = 1e-24, 1e10
FAR = 16.0  # an end of the stretch that is this far from a beat has no bearing on its bins
AGREEMENT = 1e-12  # two runs of the solver's recursion have met when they differ by less than this share

# Reading a beat

BINS, BINS_BEFORE = 24, 6  # half-cell bins in a beat's row, and how many of them precede the QRS centre
CLOSEST = 1.6  # a mark that follows another sooner is not a beat
CENTRING = 1.2  # the QRS is sought this far on each side of its mark
LARGEST_SHIFT = 0.6  # from the mark to the QRS centre
RAMP_ENERGY = 1e-3  # this much of a slope's square counts as QRS energy, so that a ramp has some
LEAST_SPREAD = 1e-3  # added to the squared spread of a QRS, whose root would magnify rounding
P_SHARE = 0.38  # at fast rates, this share of an interval belongs to the beat that ends it
NEXT_TO, APART = 20.0, 30.0  # beats in a row speak for each other up to the first interval, not at the second

# One value a bin
IN_QRS = (0.0,) * 4 + (1.0,) * 4 + (0.0,) * 16
CLEAR_OF_QRS = (0.0, 1.0, 1.0) + (0.0,) * 6 + (1.0,) * 14 + (0.0,)  # the bin and both of its neighbours
QRS_TO_T = (0.0,) * 5 + (1.0,) * 8 + (0.5,) + (0.0,) * 10
# The QRS counts a little, for rhythms so fast that a beat owns nothing else.
SHOWS_NOISE = (0.0, 1.0, 1.0, 1.0) + (0.01,) * 4 + (1.0,) * 15 + (0.0,)
FEW_BINS = 1e-3  # added to a count of bins before dividing by it

# Likeness. The distance of two QRS complexes is their squared difference over their summed energy.

PEERS, KNOT_PEERS = 12, 2  # beats on each side that make a template, and that help to place a knot
# Likeness fades out between these, whatever the noise. The second is under 1, so that an artefact many times
# a beat's size has none.
FAIRLY_ALIKE, UNLIKE = 0.6, 0.9
SAME_KIND, OTHER_KIND = 0.4, 0.8  # between these, what two beats differ by stops being noise
TAPER = 4.0  # likeness fades over the last quarter of the span only, since noise calls for many peers
OWN_WEIGHT = 0.5  # a beat's likeness to itself: one without peers is its own template, and observes nothing
COMPANY = 2.0  # a beat whose likenesses add up to less is odd, and at this is half as typical as it can be

# The PQ knot

QRS_BEGUN = 0.2  # the knot precedes this share of the beat's squared slopes
WITHIN_QRS = 2e-3  # a later place is this much less likely, which still beats one on a pacing spike
QRS_EARLIEST = -1.7  # steep slopes before this are an atrial pacing spike, and not the start of the QRS
WHOLE_QRS = 0.9  # a QRS whose centre is nearer to the stretch's start may have begun before it
QRS_RISE = 0.4  # both of these fade over this time
SLOWEST = 10.0  # the T wave grows no longer at intervals beyond this
# Atrial waves or noise at the knot average out over the 0.15 s before it, though a P wave there does not.
MOST_WIDENING = 0.4  # the largest share of that time in the knot's level; beyond, a P wave costs more
WIDENING_UNREST = 0.02  # half of it is reached at this unrest, over the QRS energy

# Where there is no isoelectric line

SURE = 0.2  # a knot with this much trust fully holds the baseline
HOLD, FADE = 5.0, 10.0  # it does so for this long, and then the signal's slow content takes over in this time
MOST_SLOW = 10.0  # wander raises the weight of slow content to at most this many times that in a pause

# The fit

TENSION = 1e-4  # on the first slope, so that a single observation gives a level line
FIRST_KNOT_WEIGHT = 4.0  # before any wander is known, the spline passes through the trusted knots
LIGHTEST = 1e-3  # the least weight of a bin with peers, and of a sure knot: it keeps the reach finite
LEAST_VOTE = 1e-9  # for a mark on a railed lead, which has no QRS energy
LEAST_TYPICAL = 0.01  # the say that any beat has in its own variance of wander
NOISE_FLOOR = 1e-6  # of the QRS energy, for a signal without noise
FEW_RESIDUALS = 0.05  # added to the bins that show wander, so that a beat with hardly any shows none
QUIET_BIN, QUIETEST_BIN = 0.05, 0.02  # of a beat's mean roughness: floors in the search for its quietest bins

# The bound on the baseline's error

ST_BIN, ST_BINS = 7, 3  # the bins from 50 to 200 ms after the QRS centre, where an ST level is read
LEAST_COMPANY = 1.0  # with less, in a beat and in both of its neighbours, the wander was never seen


class Round(NamedTuple):
    """The weights of one refinement."""

    calm: float  # a beat under which the baseline bends this much, over its QRS energy, has 1/4 of a vote
    bend_wander: float  # the variance of wander is this times the squared bends of the baseline so far,
    least_wander: float  # and in a typical beat also this much of the noise
    wave_variance: float  # a wave varies by this much of its square
    misfit: float  # an odd QRS has an odd T wave, by this much of its misfit
    heaviest: float  # the most weight of an observation


class Weights(NamedTuple):
    """The fitted weights, in the order of `Weights` in cext/template/layout.pxd."""

    alike: float  # the distance at which likeness has fallen to a quarter
    unrest_allowance: float  # times the unrest over the energy, squared: what is not counted as distance
    pq_lead: float  # the PQ segment is usually this long before the QRS centre,
    pq_spread: float  # give or take this
    pq_far: float  # a place far from there is at most this much less likely, so the TP segment can win
    flat: float  # a place with less than this share of the beat's squared slopes is as good as level
    recovery: float  # a T wave ends this times the root of the usual interval after its QRS centre,
    widening: float  # later by this times the spread of its QRS,
    head_start: float  # and earlier by this
    activity: float  # waves before the knot make it doubtful by this much of their square, beside its slope
    overlap_bias: float  # that doubt counts this much for each squared cell of the last T wave that is left,
    width_bias: float  # this much for the fourth power of the QRS's spread,
    odd_bias: float  # and this much just after a beat without peers, whose T wave may last any time
    doubt: float  # how fast doubt of its knot and the next makes a beat untypical
    bias_variance: float  # this much of the knot's variance is added to that of every bin of its beat
    knot_weight: float  # a knot's weight beside that of a bin with the same noise
    slow_weight: float  # times the wander over a beat's power, squared: the weight of its slow content
    residual_wander: float  # round 1: this much of what the baseline so far leaves is wander
    calm_noise: float  # round 2: bends under this much of the noise cost a beat no vote
    unusual: float  # round 2: a bin that is this many times as rough as the quietest varies by itself,
    variation: float  # which adds this times the squared excess to its variance, in units of the noise,
    alternation: float  # and this times the squared excess to the odds against beats of the other parity
    first: Round
    second: Round


fitted = Weights(
    alike=0.11,
    unrest_allowance=25.0,
    pq_lead=0.407,
    pq_spread=0.277,
    pq_far=15.7,
    flat=0.000186,
    recovery=1.53,
    widening=4.0,
    head_start=0.77,
    activity=0.02,
    overlap_bias=1280.0,
    width_bias=4310.0,
    odd_bias=100.0,
    doubt=5.0,
    bias_variance=0.0398,
    knot_weight=0.25,
    slow_weight=32.0,
    residual_wander=0.0718,
    calm_noise=0.0357,
    unusual=4.59,
    variation=5.53,
    alternation=0.624,
    first=Round(
        calm=0.00316, bend_wander=0.95, least_wander=0.12, wave_variance=0.53, misfit=0.5, heaviest=5.05
    ),
    second=Round(
        calm=0.000918,
        bend_wander=67.5,
        least_wander=0.0365,
        wave_variance=0.0233,
        misfit=0.08,
        heaviest=28.3,
    ),
)


class Caution(NamedTuple):
    """How much each variance adds to the squared bound, in the order of cext/template/layout.pxd."""

    wander: float  # the spline's posterior variance, for the variance of wander that weighed the beat
    bends: float  # the same, for the bends of the final baseline
    offset: float  # the square of the mean by which the baseline misses the knots of the beat and its peers
    noise: float  # their mean noise over their number, which is the noise of a template
    steep: float  # the squared slopes at the knot, which show that it lies on a wave
    bias: float  # the knot's variance about the isoelectric line
    residual: float  # the square of what template and baseline leave of the ST segment


caution = Caution(
    wander=0.311,
    bends=30.9,
    offset=16.7,
    noise=0.16,
    steep=0.46,
    bias=0.0161,
    residual=2.1,
)
