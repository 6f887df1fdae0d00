"""The constants of `live`, beyond those that it shares with `template`. reference/live/ shows each in use.

Times are in cells of about 0.1 s, or in ticks, of which a cell has five. No constant has a unit of amplitude.
A threshold is no round number, so that a converter's counts cannot tie with it.
tools/fit_live.py fits `Weights`; the rest are set by hand.
"""

from typing import NamedTuple

STATE_VERSION = 3  # raise it when cext/live/state.pxd changes, so that a stored stream is not misread
TICKS = 5  # in a cell; a mean over 20 ms cancels mains hum
ROUNDING = 1e-6  # samples: an edge this near to a sample's is on it
FIRST_LANES = (1.0,) * 8 + (0.0,) * 8  # read from 8 - n on, it keeps the first n of eight values

# A beat's rows are float32, which these keep from 0 / 0 and from overflow, far beyond any signal in any unit.
SMALLEST = 1e-30  # added to a variance or a sum of votes
LARGEST = 1e14  # of a difference within a beat
ROUGHEST = 1e9  # of a bin's roughness, over that of others
FLOAT_ROUNDING = 1e-6  # a variance under this share of the squared mean is none

# Finding beats, in ticks

ENVELOPE_LAG = 4  # the envelope is known this long after the signal
PEAK_TICKS = 8  # a peak is the highest point within this time on either side,
HIGHER = 1.0000001  # and a later point must be this many times as high to replace it
T_WAVE_TICKS, T_WAVE_SHARE = 19, 0.503  # a peak under this share of one that recent is a T wave
BEAT_SHARE = 0.207  # a beat exceeds the mean envelope by this share of the usual height
SECOND, SECONDS = 50, 6  # the usual height comes from the highest points of this many seconds
BEFORE_QRS, AFTER_QRS = 8, 4  # a lead that lacks samples this near to a beat does without it

# Starting anew, in cells

SETTLED = 4  # a lead starts anew once it has been constant, or out of its range, for this long
RANGE_CELLS = 15  # the range is that of this time before,
RANGE_MARGIN = 0.513  # widened on both sides by this share
FIRST_BEAT = 1  # a beat that comes sooner after a start may have no PQ segment
ANCHOR = 1e-6  # the weight of the first sample, which is the baseline until anything else is known

# Templates

PAST_BEATS = 24  # that make a template,
SPAN = 240.0  # within this many cells
KNOT_BEATS = 4  # that help to place a knot
LONGEST_BEAT = 24  # cells after which a beat stops waiting for the next
FEW_FOR_TREND = 4.0  # with so many peers, half of a trend is believed
LEAST_TRUST = 0.02  # added to the trust in a beat's two knots, in its vote
FEW_NOISY_BINS = 2.0  # the peers' noise counts as this many of a beat's own bins

# The fit

MEDIAN_CELLS = 5  # in the running median that stands for slow content; a lone pulse fills two at most
PAUSE, PAUSE_FADE = 8.0, 2.0  # a pause begins this many cells after a beat, and takes over in this time
LIGHTEST_KNOT, LIGHTEST_CELL = 0.02, 1e-4  # the least weights, which keep the memory finite


class Weights(NamedTuple):
    """The fitted weights, in the order of `Weights` in cext/live/state.pxd."""

    tension: float  # on the baseline's slope, so that it levels off where nothing is observed
    hold: float  # a sure knot holds the baseline for this many cells,
    fade: float  # and then slow content takes over in this many
    slow: float  # the weight of a cell of slow content
    alike: float  # these six are as in `template`, which knows the beats that follow too
    unrest_allowance: float
    head_start: float
    overlap_bias: float
    width_bias: float
    odd_bias: float
    widening: float  # the largest share of the 0.15 s before a knot in its level,
    widening_unrest: float  # half of which is reached at this unrest, over the QRS energy
    calm: float  # a beat between knots that bend this much, over its QRS energy, has 1/4 of a vote
    steady: float  # and so has one that differs this much from the beat before
    curving: float  # this share of the bend of three knots is taken to lie between the last two
    trend: float  # half of an ST-T's trend is followed if it explains this share of the peers' variance
    unusual: float  # a bin that is this many times as rough as the quietest varies by itself,
    variation: float  # which adds this times the squared excess to its variance, in units of the noise,
    alternation: float  # and this times the squared excess to the odds against beats of the other parity
    few_peers: float  # a bin that so many beats speak for has half of its weight
    template_variance: float  # this much of the wander that may be left in a template is added to every bin's
    wave_variance: float  # a wave varies by this much of its square
    bias_variance: float  # this much of the knot's variance is added to that of every bin of its beat
    misfit: float  # an odd QRS has an odd T wave, by this much of the misfit
    surprise: float  # this much of the roughness around a bin is added: it may be a beat not yet found
    least_wander: float  # the variance of wander is this much of the noise,
    residual_wander: float  # this much of what a template and a line leave of the beat,
    bend_wander: float  # and this much of the squared bend of the knots
    doubt: float  # how fast a doubtful knot, or a lack of peers, stops a beat from showing wander
    memory: float  # what the beat before left counts this much beside the beat's own
    knot_weight: float  # a knot's weight beside that of a bin with the same noise
    heaviest: float  # the most weight of an observation


fitted = Weights(
    tension=0.0566,
    hold=10.1,
    fade=14.7,
    slow=0.0683,
    alike=0.107,
    unrest_allowance=18.3,
    head_start=0.171,
    overlap_bias=3630.0,
    width_bias=8050.0,
    odd_bias=661.0,
    trend=0.196,
    few_peers=1.16,
    template_variance=0.0113,
    widening=0.68,
    widening_unrest=0.00959,
    calm=0.967,
    steady=0.28,
    curving=0.873,
    unusual=2.76,
    variation=7.77,
    alternation=0.514,
    wave_variance=0.0171,
    bias_variance=0.00962,
    misfit=0.267,
    surprise=0.0244,
    least_wander=0.0985,
    residual_wander=0.389,
    bend_wander=0.0608,
    doubt=9.29,
    memory=0.402,
    knot_weight=0.703,
    heaviest=20.0,
)
