# What the steps of `template` hand to one another, and where it lies in the scratch array.
#
# The beats of all stretches are laid end to end, and the work on them goes across a pack of beats, in
# float32. Only differences of nearby values are rounded to that, and no step mixes the lanes, so a beat's
# numbers do not depend on where its block begins. The spline, which carries the signal's offset, is float64.
#
# Times are in cells. A beat's levels are counted from its origin, and multiplied by its stretch's gain.

from libc.stdint cimport int64_t

from constants.template cimport BINS, PEERS
from simd.dpack cimport DPACK
from simd.pack cimport PACK, pack, pmax, pmin, pset
from template.task cimport Task


cdef enum:
    SLOPES = 24     # slopes a tenth of a cell apart, from 1.85 cells before the centre
    PQ_PLACES = 16  # places for the PQ knot, as far apart, from 1.8 cells before it
    FEATURES = 8    # numbers that describe a QRS
    KNOT_ROWS = 6   # of a beat's coefficients, those that can bear on its knot
    STEP = 16       # beats by which a step that needs peers follows the one that feeds it
    MARGIN = 32     # blank beats at each end of a row
    ROWS_BEFORE = 4  # coefficients before a stretch's first cell, and after its last. Beats reach out
    ROWS_AFTER = 10  # to them, and find the curve going straight on
    SPARE_ROWS = 16  # after all stretches


cdef struct Stretch:
    const Task* task
    Py_ssize_t phase  # samples of the first cell that precede the stretch
    Py_ssize_t cells
    Py_ssize_t row  # of the first cell's first coefficient
    Py_ssize_t first_beat, stop_beat
    double gain  # a power of two that makes a QRS about 1, so that float32 serves in any unit


cdef struct Mark:
    const Stretch* stretch
    int64_t sample


cdef struct Group:  # PACK consecutive beats, and what only their own lanes read
    double origin[PACK]  # a sample before the QRS
    Py_ssize_t row[PACK]  # of the first coefficient of the cell that holds the middle of the first bin
    Py_ssize_t used  # no beat owns a later bin
    unsigned whole  # bit i is set if every beat owns all of bin i
    pack gain
    pack place  # of the first bin's middle in that cell
    pack knot  # its time from the centre
    pack level  # the signal there
    pack steep  # and its squared slopes
    pack bias  # the variance of that level about the isoelectric line
    pack missed  # by how much the curve so far lies under that level
    pack misfit  # the roughness of the QRS about the first template
    pack wander  # a variance
    pack st  # the ST level of the last template
    pack at_knot[KNOT_ROWS]  # the weights of the coefficients in the curve there
    pack bins[BINS]  # means of the signal
    pack owned[BINS]  # the share of each bin that is this beat's
    pack roughness[BINS]  # about the first template, over the noise; before that, the level at each PQ place
    pack likeness[2 * PEERS + 1]  # to the beats from PEERS before to PEERS after; 0 to itself


cdef struct Beats:
    Py_ssize_t count  # with the blank ones that fill the last pair of groups
    Mark* marks
    Group* groups
    float* band  # see `band_at`
    # Rows with one number a beat
    float* before  # the interval since the last beat
    float* after  # and until the next
    float* follows  # 1 unless it is the first beat of its stretch
    float* elapsed  # from the stretch's start to the mark, and from there to its end; at most FAR
    float* remaining
    float* shift  # from the mark to the QRS centre
    float* gap  # from the last beat's centre
    float* linked  # 1 if that beat is near
    float* spread  # of the QRS in time
    float* energy  # of the features
    float* comparable  # 1 if the last beat is near, and of its kind
    float* changed  # the roughness of its difference from that beat, over `comparable`
    float* unrest  # that roughness, for the last beat or the next
    float* company  # the sum of its likenesses
    float* trust  # 1 if the knot is on the isoelectric line, 0 if on a wave or in a gap
    float* adrift  # 1 if no trusted knot is near
    float* typical  # 1 for a beat with many peers, between trusted knots
    float* noise  # a variance
    float* bend  # squared second differences of the baseline under the beat, summed


cdef enum:
    BEAT_ROWS = 19


cdef struct Point:  # an observation of the baseline
    Py_ssize_t row  # of its cell's first coefficient
    double place  # in that cell
    double weight
    double level


cdef enum:
    PARTS = 2 * DPACK  # of the equations, which are solved side by side
    LEG = 32  # rows of a part between two records of the solver's state
    CARRIED = 5  # numbers in that state


cdef struct Spline:
    Py_ssize_t rows  # coefficients of all stretches
    Py_ssize_t length  # rows in a part
    double* values  # the coefficients
    double* equations  # 4 a row: the diagonal, the two entries after it, and the right-hand side
    double* factors  # 3 a row, and then 1 a row; the parts take turns
    double* states


cdef struct Work:
    Py_ssize_t count
    Stretch* stretches
    Spline spline
    Beats beats
    Point* pauses  # the cells that no beat speaks for
    Py_ssize_t pause_count
    pack* sums  # running sums of the samples around a group's beats
    double* padded  # those samples, where they reach beyond their stretch
    double* table  # four numbers for each sample of a cell


cdef enum:
    BAND_STRIDE = 56
    BAND_ROWS = 4 * BINS + 1


cdef inline float* band_at(const Beats* beats, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
    """Beat k's entry in a row of numbers that only nearby beats read.

    A row soon writes over the old entries of the next, so that all rows stay in the cache. What is read
    beyond the first or last beat is stale but finite, and counts for nothing.
    """
    return beats.band + row * BAND_STRIDE + k


cdef inline Py_ssize_t band_size(Py_ssize_t beats) noexcept nogil:
    return BAND_ROWS * BAND_STRIDE + beats + 2 * MARGIN


cdef inline Group* group_of(const Beats* beats, Py_ssize_t k) noexcept nogil:
    return beats.groups + <size_t>k // PACK


cdef inline float* lane_of(const pack* values, Py_ssize_t k) noexcept nogil:
    """Beat k's entry in a pack of its group."""
    return <float*>values + k % PACK


cdef inline pack unit_clip(pack value) noexcept nogil:
    return pmin(pmax(value, pset(0)), pset(1))


cdef inline pack ramp(pack value, float zero, float one) noexcept nogil:
    """A line from 0 to 1 between two values, and level beyond them."""
    return unit_clip((value - zero) * (<float>1 / (one - zero)))


cdef inline pack within(pack value, float limit) noexcept nogil:
    return pmin(pmax(value, pset(-limit)), pset(limit))


cdef inline pack square(pack value) noexcept nogil:
    return value * value


cdef inline Py_ssize_t window_length(Py_ssize_t width) noexcept nogil:
    """Room for the samples of one beat."""
    return BINS * width // 2 + 16


cdef inline void* carve(double* scratch, Py_ssize_t* used, Py_ssize_t size) noexcept nogil:
    """Room for `size` bytes, in whole cache lines; NULL if only the total is wanted."""
    cdef Py_ssize_t first = used[0]
    used[0] += (size + 63) // 64 * 8
    return scratch + first if scratch else NULL


cdef inline Py_ssize_t lay_out(
    Work* work, double* scratch, const Task* tasks, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Point every array into `scratch`, and return the doubles that they take."""
    cdef Py_ssize_t used = 0, rows = SPARE_ROWS, most = 0, cells, k
    for k in range(count):
        cells = tasks[k].x.n // width + 2
        rows += ROWS_BEFORE + cells + ROWS_AFTER
        most += min(tasks[k].beat_count, cells)  # beats that are kept lie more than a cell apart
    most = (most + STEP - 1) // STEP * STEP
    cdef Py_ssize_t stride = (most + 2 * MARGIN) | 16  # an odd number of cache lines, so rows do not collide
    work.count = count
    work.stretches = <Stretch*>carve(scratch, &used, count * sizeof(Stretch))
    work.sums = <pack*>carve(scratch, &used, window_length(width) * sizeof(pack))
    work.padded = <double*>carve(scratch, &used, PACK * window_length(width) * sizeof(double))
    work.table = <double*>carve(scratch, &used, 4 * (width + PACK) * sizeof(double))
    work.spline.values = <double*>carve(scratch, &used, rows * sizeof(double))
    work.spline.equations = <double*>carve(scratch, &used, 4 * rows * sizeof(double))
    work.spline.factors = <double*>carve(scratch, &used, 4 * rows * sizeof(double))
    work.spline.states = <double*>carve(scratch, &used, CARRIED * (rows // LEG + PARTS) * sizeof(double))
    work.pauses = <Point*>carve(scratch, &used, rows * sizeof(Point))
    work.beats.marks = <Mark*>carve(scratch, &used, most * sizeof(Mark))
    work.beats.groups = <Group*>carve(scratch, &used, most // PACK * sizeof(Group))
    work.beats.band = <float*>carve(scratch, &used, band_size(most) * sizeof(float))
    cdef float* first_row = <float*>carve(scratch, &used, BEAT_ROWS * stride * sizeof(float))
    if scratch:
        work.beats.band += MARGIN
        for k in range(BEAT_ROWS):
            (&work.beats.before)[k] = first_row + k * stride + MARGIN
    return used
