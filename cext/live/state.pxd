# All that `live` remembers of a recording. It holds no pointer, so its bytes can be stored and moved.
#
# Samples, ticks and cells are counted from the start of the recording. A ring is indexed by such a count.
# Levels are doubles. A beat's rows are floats, as differences from a level of its own.
# Rows and samples lie on multiples of 16 bytes, where storing them is fastest: keep each struct's size one.

from libc.stdint cimport int64_t, uint8_t

from constants.live cimport KNOT_BEATS, PAST_BEATS, SECOND, TICKS
from constants.template cimport BINS


cdef enum:
    SLOPES = 24        # slopes a tenth of a cell apart, from 1.85 cells before the centre
    PQ_PLACES = 16     # places for the PQ knot, as far apart, from 1.8 cells before it
    FEATURES = 8       # numbers that describe a QRS
    RING = 32          # ticks: more than the longest step
    CELLS = 10         # in a second: SECOND over TICKS
    CELL_MEMORY = 20   # cells: a break is judged by nothing further back
    LOST_RING = 64     # ticks: a step, and further back than a beat's first bin when the beat is found
    FACTOR_RING = 64   # cells: more than the longest delay at any rate
    FADING_VALUES = 8  # room for the coefficients under the longest step, which touches five cells
    EARLY_CELLS = 4    # a beat's row may begin this long before the lead's start
    OPEN_CELLS = 48    # the longest beat, and the row of the next
    KEPT_CELLS = 8     # a beat that is yet to be found, or a new start, lies no further back
    SWING_TICKS = 4    # a swing looks this far back, and so does the envelope over the swings
    PEAK_MEMORY = 32   # ticks: a peak is judged by nothing further back
    SPILL = 8          # doubles after an array, which its last vector may touch


cdef struct Weights:  # see constants/live.py
    double tension, hold, fade, slow, alike, unrest_allowance, head_start, overlap_bias, width_bias, odd_bias
    double widening, widening_unrest, calm, steady, curving, trend, unusual, variation, alternation
    double few_peers, template_variance, wave_variance, bias_variance, misfit, surprise
    double least_wander, residual_wander, bend_wander, doubt, memory, knot_weight, heaviest


cdef struct KnotWeights:  # see constants/template.py
    double pq_lead, pq_spread, pq_far, flat, recovery, widening, activity


cdef struct Model:
    int64_t width           # samples in a cell
    int64_t step, lag       # ticks between solutions, and from the newest sample to the last that is drawn
    int64_t eager           # whether a beat is used before it is certain
    int64_t brief, longest  # samples: a gap that counts as recorded, and the longest that does not cut
    double per_width        # 1 over `width`
    Weights weights
    KnotWeights knots


cdef struct Places:  # where a knot may be
    double time[PQ_PLACES]    # from the QRS centre
    double prior[PQ_PLACES]
    double of_qrs[PQ_PLACES]  # 1 where a steep slope is the start of the QRS
    double flat


cdef struct Taper:  # the parabola under which a QRS is sought; its weights and times are in `tables_of`
    double total, moment  # the sums of the weights, and of the weights times the squared times
    int64_t half, lag     # samples on each side of the mark, and in each mean that makes a slope


cdef struct Row:  # one value a bin, between zeros
    float before[4]
    float at[BINS]
    float after[4]


cdef struct Knot:
    int64_t mark
    double time      # in cells from the mark
    double level, trust
    double bend      # how far it is off the line through the two knots before
    double doubt     # the square of that, as far as the three are trusted
    double interval  # since the beat before
    double spread    # of its QRS
    double odd       # 1 if its beat is like none of those before


cdef struct Bins:  # every other bin of a beat, which lie alike among the samples
    int64_t first, count  # samples, of the earliest
    double tail           # the share of one more


cdef struct Footing:  # where a beat lies on the spline
    int64_t cell, half    # of its first bin
    int64_t knot_cell
    int64_t padding
    double products[3][8]  # as in spline.pxd: for its bins in each half of a cell, and for its knot


cdef struct Beat:
    Knot knot
    double shift           # cells from the mark to the QRS centre
    double origin          # the level that its bins are counted from
    double energy, bias
    double quiet           # the roughness of its peers' quietest bins
    double left, counted   # what template and line leave of it, and in how many bins
    int64_t read           # bins so far
    int64_t foreseen       # 1 for a beat that is only likely, once reading it again would change nothing
    Bins parities[2]
    Footing footing
    float bins[BINS]
    float recorded[BINS]
    float template[BINS]
    float support[BINS]
    float variance[BINS]   # about the template, as far as that is known beforehand
    float usual[BINS]      # the share of its peers that lasted as long as each bin
    float features[FEATURES]
    double slopes[SLOPES]


cdef struct Peer:  # a past beat, with its knots at zero
    float levelled[BINS]
    float owned[BINS]
    float rough[BINS]      # second differences
    float flanked[BINS]    # the least that is owned of their three bins


cdef struct Roster:  # one column a peer, the latest first
    float before[4]
    float features[FEATURES][PAST_BEATS]
    float energy[PAST_BEATS]
    float age[PAST_BEATS]    # samples before the latest
    float bins[PAST_BEATS]   # it owns no more than these
    float vote[PAST_BEATS]
    float error[PAST_BEATS]  # a variance: how much wander its knots may have left in it


cdef struct Past:
    int64_t count, mark    # of all peers so far, and of the latest
    double unrest[2]       # of the latest two: the roughness of its difference from the beat before
    Roster roster
    double slopes[KNOT_BEATS][SLOPES]
    Peer peers[PAST_BEATS]


cdef struct Prior:  # what the cells before one say of its first two coefficients
    double first, across, second, first_right, second_right


cdef struct Factors:  # z[j] = right - beside z[j + 1] - far z[j + 2]
    double beside, far, right


cdef struct Curve:
    int64_t settled        # cells before this one take no more observations
    int64_t drawn          # the next sample to draw
    int64_t begun          # whether any has been drawn, so that there is a curve to pass over from
    double last[FADING_VALUES]  # the last solution's coefficients, from that sample's cell on
    Prior prior
    double sums[(EARLY_CELLS + OPEN_CELLS) * 8]  # of the cells from `settled` on, as in spline.pxd
    Factors factors[FACTOR_RING]


cdef struct Gaps:
    double held              # the last sample that was recorded
    int64_t missing          # how many have been missing since
    int64_t last_missing     # the latest sample that was
    int64_t last_lost        # the latest tick so far that lacked samples
    int64_t troubled         # the latest of this step or before that lacks any, or follows a long gap
    int64_t padding
    int64_t lost[LOST_RING]  # such a tick's number, in its place
    int64_t resumed[RING]    # the first sample after a long gap, in the place of its tick


cdef struct Envelope:  # one value a tick of this second, after a few of the last
    double gain, floor     # the lead's weight among the leads, and the mean of its envelope
    double tops[8]         # of each second
    double areas[8]
    double means[SWING_TICKS + SECOND + SPILL]
    double swings[SWING_TICKS + SECOND + SPILL]
    double heights[SECOND + SPILL]


cdef struct Cell:
    double low, high, mean


cdef struct Lead:
    int64_t start          # where the lead last started anew; -1 before its first sample
    double origin          # the sample there, which the curve is counted from
    int64_t chained        # how many beats have followed one another; if any, the last is `latest`
    int64_t turn           # which of `beats` that is
    double last_beat, last_sure  # in cells from `start`
    double left, counted   # those of the beat before it
    Knot knots[2]          # of the two beats before it, the nearer first
    Cell cells[CELL_MEMORY + CELLS]  # of this second, after some before it
    Envelope envelope
    Gaps gaps
    Curve curve
    Beat beats[2]
    Past past


cdef struct Tick:
    int64_t length
    double per_sample


cdef struct Machine:  # in the state it is followed by its leads, their samples, and `tables_of`
    int64_t leads
    int64_t kept, room     # samples of each lead: those that a step may look back on, and how many fit
    int64_t stride         # doubles from one lead's samples to the next's
    int64_t base           # the sample at the start of the room
    int64_t received, emitted
    int64_t tick           # the first that has not been worked on
    int64_t second, phase  # its second, and the ticks before it there
    int64_t step_end       # the tick after this step,
    int64_t step_stop      # and its first sample
    Model model
    int64_t peak           # the tick of the envelope's peak that may yet be a beat; else -1
    double shares[TICKS]   # of each tick in its cell
    Tick ticks[RING]       # from the start of a cell on
    double heights[PEAK_MEMORY + SECOND + SPILL]  # the envelope over all leads
    Taper taper
    Places places
    int64_t padding


cdef struct Trace:  # one lead, as far as it has come
    Machine* machine
    Lead* lead
    const double* signal  # from the machine's `base` on
    double* cleaned       # from its `emitted` on
    int64_t now, cells    # samples so far, and whole cells


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef inline int64_t tick_start(const Model* model, int64_t tick) noexcept nogil:
    return tick * model.width // TICKS


cdef inline int64_t tick_of(const Model* model, int64_t sample) noexcept nogil:
    return (TICKS * sample + TICKS - 1) // model.width


cdef inline double cells_between(const Model* model, int64_t earlier, int64_t later) noexcept nogil:
    return (later - earlier) * model.per_width


cdef inline Lead* lead_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    return <Lead*>(machine + 1) + lead


cdef inline Beat* latest(const Lead* lead) noexcept nogil:
    return <Beat*>&lead.beats[lead.turn]


cdef inline Beat* upcoming(const Lead* lead) noexcept nogil:
    """The beat after the latest, while it is being read or is only likely."""
    return <Beat*>&lead.beats[1 - lead.turn]


cdef inline double* signal_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    """A lead's samples from `base` on. Once its step is whole, a missing one repeats the last recorded."""
    return <double*>lead_of(machine, machine.leads) + machine.stride * lead


cdef inline double* cleaned_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    """Those from `emitted` on less the baseline, as far as that is drawn."""
    return signal_of(machine, lead) + machine.room + SPILL


cdef inline uint8_t* missing_of(Machine* machine, Py_ssize_t lead) noexcept nogil:
    """1 for each sample from `emitted` on that is missing."""
    return <uint8_t*>(cleaned_of(machine, lead) + 2 * machine.kept + SPILL)


cdef inline double* tables_of(Machine* machine) noexcept nogil:
    """For qrs.pxd."""
    return signal_of(machine, machine.leads)


cdef inline Trace trace_of(Machine* machine, Py_ssize_t k) noexcept nogil:
    """At the machine's tick."""
    cdef int64_t now = tick_start(&machine.model, machine.tick), cells = machine.tick // TICKS
    return Trace(machine, lead_of(machine, k), signal_of(machine, k), cleaned_of(machine, k), now, cells)


cdef inline bint any_lost(const Lead* lead, int64_t first, int64_t last) noexcept nogil:
    """Whether a tick from `first` to `last` lacked samples."""
    cdef int64_t tick
    for tick in range(max(first, 0), min(last, lead.gaps.last_lost) + 1):
        if lead.gaps.lost[tick & (LOST_RING - 1)] == tick:
            return True
    return False
