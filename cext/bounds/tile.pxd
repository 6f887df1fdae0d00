# The scratch in which QRS bounds are found. A column is a beat and a row is a point of the grid, and every step
# takes a pack of columns. Each column's arithmetic is the same wherever it lies, so a result does not depend on
# the block's cut. Only differences of samples are rounded to float.

from libc.math cimport INFINITY

from constants.bounds cimport NEIGHBOURS, POINTS, STRETCH
from simd.pack cimport WIDEST_PACK, pack, pless, pload, pmax, pmin, pset, pwhere_less

cdef enum:
    OWN = 64  # beats that are placed at once. NEIGHBOURS more on either side are read, to serve them.
    WIDTH = OWN + 2 * WIDEST_PACK  # a pack for those, and a blank one for the loops that look at later beats
    STRETCHES = POINTS // STRETCH


cdef struct Tile:
    # One lead of the beats that are read.
    float[POINTS][WIDTH] slopes  # per point, less the wander's; 0 outside [first, stop)
    float[WIDTH] first  # the points around the mark that no gap and no end of the signal touches
    float[WIDTH] stop
    float[WIDTH] wander
    float[WIDTH] energy  # of the near points; 0 unless all points are recorded
    float[WIDTH] tallest_step
    float[NEIGHBOURS][WIDTH] like  # to the next beat, to the one after that, ...
    float[NEIGHBOURS][WIDTH] close  # 1 if that beat is near enough in time, else 0
    # From here on, column 0 is the beat that was read into column NEIGHBOURS.
    float[OWN] own_first  # the points that are no nearer to another beat
    float[OWN] own_stop
    float[OWN] seen_first  # the points that some trusted lead shows
    float[OWN] seen_stop


cdef struct Span:  # some points of each beat in a pack
    pack first
    pack stop
    bint cut  # not all points of all beats


cdef inline Span span_of(const float* first, const float* stop) noexcept nogil:
    cdef Span span
    span.first = pload(first)
    span.stop = pload(stop)
    span.cut = pless(pset(0), span.first) | pless(span.stop, pset(POINTS))
    return span


cdef inline pack within(const Span* span, float first, float last, pack inside, float outside) noexcept nogil:
    """`inside` for the beats whose span holds the points from `first` to `last`."""
    if not span.cut:
        return inside
    inside = pwhere_less(pset(first), span.first, pset(outside), inside)
    return pwhere_less(pset(last), span.stop, inside, pset(outside))


cdef inline pack square(pack a) noexcept nogil:
    return a * a


cdef inline void order(pack* means, int low, int high) noexcept nogil:
    cdef pack a = means[low], b = means[high]
    means[low] = pmin(a, b)
    means[high] = pmax(a, b)


cdef inline void sort_means(pack* sums, const Span* recorded) noexcept nogil:
    """Turn the sums of the eight stretches into means in rising order, infinite unless all is recorded."""
    cdef int i
    for i in range(STRETCHES):
        sums[i] = sums[i] * <float>(1.0 / STRETCH)
        sums[i] = within(recorded, STRETCH * i, STRETCH * (i + 1) - 1, sums[i], INFINITY)
    # Batcher's odd-even merge
    for i in range(4):
        order(sums, 2 * i, 2 * i + 1)
    for i in range(2):
        order(sums, 4 * i, 4 * i + 2)
        order(sums, 4 * i + 1, 4 * i + 3)
        order(sums, 4 * i + 1, 4 * i + 2)
    for i in range(4):
        order(sums, i, i + 4)
    for i in range(2):
        order(sums, i + 2, i + 4)
    for i in range(3):
        order(sums, 2 * i + 1, 2 * i + 2)
