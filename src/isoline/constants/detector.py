"""The beat detector's tuned numbers, in the order of its stages.

A height is a share of the QRS level, so about 1 for the usual beat. Noise is the floor between beats, on
the same scale.
"""

# Grids. Samples are averaged into bins, bins are grouped into frames, and frames into cells.
BIN_HZ = 120  # resolves a QRS complex, and makes the cost nearly the same at any sampling rate
FRAME_HZ = 40  # resolves the hump that a QRS complex makes in an envelope
CELL_FRAMES = 8  # levels and weights change slowly, so they are held for 0.2 s
SHORTEST_RUN_SECONDS = 0.25  # a shorter stretch between gaps cannot show a beat and a floor beside it

# Slopes. A slope is cut down to a sum of those around it, which removes pacing spikes, pops and rails.
LEAST_SLOPE = 1e-16  # is taken off that sum, so that slopes whose squares float32 cannot hold become zero
MOST_SLOPE = 1e17  # no slope is left steeper, so that no square overflows
SLEW_SECONDS = 0.025  # how far away those slopes lie: beyond a spike, but within a QRS complex
SLEW_GAIN = 2.0  # times the sum of four of them, which leaves a QRS complex whole
SLEW_PAIR_GAIN = 3.0  # the extra say of the nearest slopes, which only a narrow QRS complex holds in pairs

# Envelopes. Wide ectopic beats show in the first band; P and T waves and motion hardly reach the second.
WIDE_BAND = (8.0, 0.09)  # centre in Hz, and half length in seconds
SHARP_BAND = (23.0, 0.06)
HIGHEST_CENTRE = 0.35  # of the bin rate, so that a band stays under the Nyquist frequency
SMOOTHING_SECONDS = 0.085  # joins the slopes of one QRS complex into one hump
WINDOW_SHARE = 0.936  # of its half length: from there on a Hann window is under 1 %, and is left out
LEAK = 0.008  # of a slope smoothed with gain 16: drowns what a slow wave or rounding leaks through a band
LEAK_AROUND = (
    3.0,
    4.0,
    1.0,
)  # that smoothing is binomial: its weights in pairs, around a slope (taken twice)
LEAK_BETWEEN = (5.0, 2.5, 0.5)  # or around a point between two
LEAST_ENERGY = 1e-36  # keeps every envelope above zero, and clear of float32's subnormal numbers
CONSTANT_ENVELOPE = 1e-17  # only a constant signal has an envelope below this

# Fusion. The QRS level is the median of the envelope's maxima in five windows.
TOP_SECONDS = 1.1  # half a window, which then holds a beat even at 25 a minute
LEVEL_STEP_SECONDS = 1.2  # between windows, so that one artefact spoils at most two of the five
LEAST_LEVEL = 0.125  # of the middle window's maximum, so that a lone beat sets its own level
FADED_GAIN = 2.0  # a lead loses contrast once its middle window falls under 1 / this of its level
LEAST_NOISE = 0.05  # added to the noise, so that all clean leads have about the same say
FLAT_HEIGHT = 1e-3  # a cell that stays under this is flat, and has no say
RAIL_DISCOUNT = 100.0  # a rail is no quiet floor, though every jump stands out from it
KNEE_HEIGHT = 1.35  # heights are compressed from about here on, so that no lead outvotes the others,
KNEE_SLOPE = 0.1  # but are never flat, so that a peak keeps its place
LEAST_WEIGHT = 1e-20  # stands in for a sum of weights that is zero

# Peaks.
TIE_RATIO = 1.001  # a margin, so that rounding does not settle a tie in a symmetric or periodic signal
TIME_STEPS = 256  # to a frame: differences of times are then exact, wherever a block starts
REFRACTORY_SECONDS = 0.19  # the ventricles cannot beat again sooner
LEAST_HEIGHT = 0.04  # low enough for small beats between ectopic ones twenty times their size
SHADOW_SECONDS = (0.3, 0.225)  # after and before a QRS complex lie its T and P waves
SHADOW_RATIO = 0.2  # of its height: there, a lower peak is not worth a look
SHADOW_STEP = 3  # frames between the heights that are looked at; a hump is wider

# Plain cases, which are most peaks and cost nothing more.
LEAST_CONTRAST = 2.0  # times the noise: a lower peak is no beat, outside a fast run
PLAIN_HEIGHT = (0.55, 1.5)  # a peak of about the usual height is a beat, unless another is near
PLAIN_NOISE_GAIN = 3.0  # what noise adds to the lower of those bars
PLAIN_RATIO = (0.25, 0.5)  # of its height: a lower peak just before it, or just after it, raises no doubt
WAVE_SECONDS = (0.52, 0.42)  # "near": how long a wave of a beat may come after it, and before it
EDGE_SECONDS = 0.4  # a low peak this near to a gap may be the P or T wave of a beat inside it,
EDGE_HEIGHT = 0.4  # unless it is this high, or stronger in the sharp band than in the wide

# Clues to a doubtful peak, which reference/beats/judging.py defines.
QRS_SECONDS = 0.1  # half of the stretch that gives a peak's shape, which holds a wide QRS complex
MOST_QRS_BINS = 16  # the kernel compares 32 bins at once
SHIFT_SECONDS = 0.017  # two shapes are compared at shifts up to this, since a hump places them no better
DIP_SECONDS = 0.175  # a beat's hump has fallen to the floor within this
FLOOR_SECONDS = 0.4  # to either side: holds a quiet moment at any heart rate
LEAST_FLOOR = 0.02  # of the peak: a lower floor says no more
OWN_T_SECONDS = (0.12, 0.24, 0.36, 0.175, 0.275, 0.375)  # start, top and end of an early and a late T wave
OWN_T_RANGE = (
    0.05,
    0.5,
)  # of the QRS complex's path: a smaller T wave may be noise, and a larger says no more
NO_LAG_SECONDS = 2.0  # stands for the distance to a neighbour that is not there
CONTEXT_SECONDS = 2.5  # the peaks this near give the rhythm and the usual shape: one a side at 25 a minute
LIKENESS_MARGIN = 1.05  # keeps the logarithm of a perfect match finite
LONGEST_USUAL_SECONDS = 1.2  # a slower rhythm still leaves room for an ectopic beat between two others
MOST_MISFIT = 0.4  # as a logarithm: an interval further from the usual one is simply out of step
LONGEST_WAIT_SECONDS = 0.6  # a beat's waves are over by then, so a longer interval says no more

# Scores are log odds that a peak is a beat.
MOST_SCORE = 8.0  # that of a plain case, for or against
FIRM_SCORE = 6.0  # a first score beyond this, either way, needs no second
FLANK_SCORE = 2.0  # the beats on either side of a peak are the nearest that score as it does, or above this,
FLANK_MARGIN = 0.05  # less this, so that rounding does not settle a tie

# A peak's score is its lowest against rival explanations. Each is a constant, then a weight for each clue.
# tools/fit_detector.py fits them. First, by the peak's shape and its nearest neighbours:
# the T wave of the last peak: its lag, height and sharpness; own T wave, sharpness
T_WAVE = (13.0, 30.45, 0.99, -3.92, 7.46, 3.07)
# a wave that leads up to the next peak: its lag, height and sharpness; contrast, step, own T wave
LEAD_IN = (-4.94, 20.86, -2.05, -2.85, 2.23, -4.59, 1.44)
# an artefact: noise, step, dip, sharpness, sharp contrast
ARTEFACT = (9.64, -37.6, -2.98, -4.0, -2.61, 4.07)
# a ripple or a lone P wave: height, contrast, sharp contrast, own T wave, sharpness; the last's height
RIPPLE = (-0.18, 3.16, 2.06, 2.77, 1.82, -0.85, -0.97)
# Then, by the beats around it:
# still a T wave: the score against that, hole
LATE_T_WAVE = (2.09, 4.94, 8.77)
# a stray, unlike them or out of step:
#     first score, likeness, flank likeness, misfit, hole, wait, contrast, height
STRAY = (-4.81, 0.65, 0.42, 1.54, -1.81, 1.96, 1.64, 1.16, -1.55)
# a late T wave or a P wave that keeps step with them: first score, wait, own T wave, height, sharpness
SLOW_WAVE = (4.91, 0.86, -13.11, 3.27, 2.1, 3.02)

# Fast runs, such as ventricular tachycardia, leave no floor between beats and are known by their even pace.
RUN_PEAKS = 8  # noise seldom keeps a pace for so long
RUN_SECONDS = 2.95  # the most that they span: 142 a minute
RUN_EVENNESS = 10.0  # each interval is within 1 / this of their mean
RUN_BLUNTNESS = (
    0.4  # as a logarithm: a peak so much blunter than the last may be its T wave, halfway to the next
)
RUN_HEIGHT = 0.5  # takes in beats that alternate in height
RUN_CONTRAST = 1.45  # times the noise, which a steady hum does not reach. No lower peak is listed

# Marks.
MARKING_SHARE = 0.2  # of the best lead's weight: low, since the best of twelve is far above a sound one
MEAN_SHARE = 0.55  # of the leads' mean weight: a sound lead seldom has less, and one in motion seldom more
STEADY_SECONDS = 1.0  # a lead must have both this long before and after too, so that marks seldom change lead
BEST_SHARE = 0.99  # only the best lead and its equals have this share
NOISE_WEIGHT = 20.0  # a lead of noise alone stays under this weight
HUMP_SECONDS = 0.125  # half the hump of a wide QRS complex
HUMP_FLOOR = 0.3  # of its height: the part above this gives a hump's middle
HUMP_OFFSET = 0.51  # frames; keeps the middle of a symmetric hump off the border between two bins
SEARCH_SECONDS = 0.09  # an R peak is this near to the hump's middle
MOST_SEARCH_BINS = 14  # bounds the kernel's rows
PROMINENCE_SECONDS = 0.06  # a deflection is measured against the signal this near to it
PROMINENCE_SMOOTHING = 0.55  # the nearest slopes count for less, so that noise makes fewer deflections
LATE_PENALTY = 0.1  # what a deflection loses at the late end of the search, and gains at the early end
FAR_PENALTY = 0.25  # what it loses at either end
EARLY_FAVOUR = 0.12  # R is marked unless S is about a third larger
CLOSE_BALANCE = 0.25  # a closer call between two deflections is settled by like beats nearby
LIKE_BALANCE = 0.5  # like beats differ in balance by less
LEAST_COUNTS = 2.5  # steps of the converter: a smaller deflection is the flicker of its last bit
TIE_SHARE = 1e-3  # of a deflection: samples that differ by less are equal, and the first is marked
