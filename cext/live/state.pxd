# All that `live` remembers of a recording. It holds no pointer, so its bytes can be stored and moved.
#
# Samples, ticks and cells are counted from the start of the recording. A ring is indexed by such a count.

from libc.stdint cimport int64_t

from constants.live cimport KNOT_BEATS, PAST_BEATS, TICKS
from constants.template cimport BINS


cdef enum:
    SLOPES = 24        # slopes a tenth of a cell apart, from 1.85 cells before the centre
    PQ_PLACES = 16     # places for the PQ knot, as far apart, from 1.8 cells before it
    FEATURES = 8       # numbers that describe a QRS
    RING = 32          # of ticks in the detector, and of cells
    LOST_RING = 64     # ticks: further back than a beat's first bin when the beat is found
    FACTOR_RING = 64   # cells: more than the longest delay at any rate
    FADING_VALUES = 7  # coefficients under the longest step, which touches five cells
    EARLY_CELLS = 4    # a beat's row may begin this long before the lead's start
    OPEN_CELLS = 48    # the longest beat, and the row of the next
    KEPT_CELLS = 8     # a beat that is yet to be found, or a new start, lies no further back


cdef struct Weights:  # see constants/live.py
    double tension, hold, fade, slow, alike, unrest_allowance, head_start, overlap_bias, width_bias, odd_bias
    double widening, widening_unrest, calm, steady, curving, trend, unusual, variation, alternation
    double few_peers, template_variance, wave_variance, bias_variance, misfit, surprise
    double least_wander, residual_wander, bend_wander, doubt, memory, knot_weight, heaviest


cdef struct KnotWeights:  # see constants/template.py
    double pq_lead, pq_spread, pq_far, flat, recovery, widening, activity


cdef struct Places:  # where a knot may be
    double time[PQ_PLACES]     # from the QRS centre
    double prior[PQ_PLACES]
    double of_qrs[PQ_PLACES]   # 1 where a steep slope is the start of the QRS
    double flat


cdef struct Model:
    int64_t width           # samples in a cell
    int64_t step, lag       # ticks between solutions, and from the newest sample to the last that is drawn
    int64_t eager           # whether a beat is used before it is certain
    int64_t brief, longest  # samples: a gap that counts as recorded, and the longest that does not cut
    Weights weights
    KnotWeights knots


cdef struct Row:  # one value a bin, between zeros
    double before[1]
    double at[BINS]
    double after[2]


cdef struct Knot:
    int64_t mark
    double time      # in cells from the mark
    double level, trust
    double bend      # how far it is off the line through the two knots before
    double doubt     # the square of that, as far as the three are trusted
    double interval  # since the beat before
    double spread    # of its QRS
    double odd       # 1 if its beat is like none of those before


cdef struct Beat:
    Knot knot
    double shift           # cells from the mark to the QRS centre
    double energy, bias
    double features[FEATURES]
    double slopes[SLOPES]
    double quiet           # the roughness of its peers' quietest bins
    double error           # the variance of the wander in its template
    double left, counted   # what template and line leave of it, and in how many bins
    int64_t read           # bins so far
    Row bins, recorded, template, support, variation
    Row usual              # the share of its peers that lasted as long as each bin


cdef struct Peer:  # a past beat, with its knots at zero
    int64_t mark
    double energy, vote
    double error           # a variance: how much wander its knots may have left in it
    double unrest          # the roughness of its difference from the beat before
    double features[FEATURES]
    Row levelled, owned
    double rough[BINS]     # second differences
    double flanked[BINS]   # the least that is owned of their three bins


cdef struct Prior:  # what the cells before one say of its first two coefficients
    double first, across, second, first_right, second_right


cdef struct Curve:
    int64_t settled        # cells before this one take no more observations
    Prior prior
    double sums[(EARLY_CELLS + OPEN_CELLS) * 8]  # of the cells from `settled` on, as in spline.pxd
    double factors[FACTOR_RING][3]               # z[j] = [2] - [0] z[j + 1] - [1] z[j + 2]
    int64_t drawn          # the next sample to draw
    int64_t begun          # whether any has been drawn, so that there is a curve to pass over from
    double last[FADING_VALUES]  # the last solution's coefficients, from that sample's cell on


cdef struct Lead:
    # Samples
    double held            # the last that was recorded
    int64_t missing        # how many have been missing since
    int64_t resumed        # the first after a long gap, until its tick is done; else -1
    int64_t start          # where the lead last started anew; -1 before its first sample
    double origin          # the sample there, which the curve is counted from
    int64_t last_lost      # the latest tick that lacked samples
    int64_t lost[LOST_RING]  # such a tick's number, in its place
    double low[RING]       # of each cell
    double high[RING]
    double total[RING]
    # Finding beats
    double means[8]        # of each tick
    double swings[8]
    double tops[8]         # of the envelope in each second
    double areas[8]
    double gain, floor     # its weight among the leads, and the mean of its envelope
    # Beats
    int64_t chained        # how many have followed one another; if any, the last is `beat`
    int64_t peer_count
    double last_beat, last_sure  # in cells from `start`
    double left, counted   # those of the beat before `beat`
    Knot knots[2]          # of the two beats before `beat`, the nearer first
    Beat beat
    Curve curve
    double slopes[KNOT_BEATS][SLOPES]
    Peer peers[PAST_BEATS]


cdef struct Machine:  # in the state it is followed by its leads, their samples, and scratch
    Model model
    Places places
    double per_sample[TICKS]  # 1 over the length of each tick of a cell
    int64_t leads
    int64_t kept, room     # samples of each lead: those that may still be needed, and how many fit
    int64_t base           # the sample at the start of the room
    int64_t received, emitted
    int64_t tick           # the one that is being filled
    int64_t peak           # the tick of the envelope's peak that may yet be a beat; else -1
    double envelope[RING]


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline int64_t tick_start(const Model* model, int64_t tick) noexcept nogil:
    return tick * model.width // TICKS


cdef inline int64_t tick_of(const Model* model, int64_t sample) noexcept nogil:
    return (TICKS * sample + TICKS - 1) // model.width


cdef inline Lead* lead_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    return <Lead*>(machine + 1) + lead


cdef inline double* signal_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    """A lead's samples from `base` on. A missing one repeats the last that was recorded."""
    return <double*>lead_of(machine, machine.leads) + 2 * machine.room * lead


cdef inline double* cleaned_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    """The same with NaN where they are missing, less the baseline as far as that is drawn."""
    return signal_of(machine, lead) + machine.room


cdef inline double* scratch_of(Machine* machine) noexcept nogil:
    return signal_of(machine, machine.leads)


cdef inline bint any_lost(const Lead* lead, int64_t first, int64_t last) noexcept nogil:
    """Whether a tick from `first` to `last` lacked samples."""
    cdef int64_t tick
    for tick in range(max(first, 0), min(last, lead.last_lost) + 1):
        if lead.lost[tick & (LOST_RING - 1)] == tick:
            return True
    return False
