# One lead of a pack of beats: from steps to smoothed slopes on the grid, averaged with like beats.

from libc.math cimport INFINITY

from bounds.placing cimport Design
from bounds.tile cimport STRETCHES, Span, Tile, sort_means, span_of, square, within
from constants.bounds cimport NEAR_FIRST, NEAR_STOP, NEIGHBOURS, POINTS, STRETCH, UNLIKE
from simd.pack cimport PACK, pack, pfma, pload, pmax, pmin, pset, pstore, pwhere_less


cdef inline void smooth(const Design* design, const float* steps, pack* slopes) noexcept nogil:
    """Four points at a time, so that their chains of additions overlap. The first step is always 0."""
    cdef Py_ssize_t point, tap, k, width = design.width
    cdef const float* taps
    cdef const float* rows[4]
    cdef pack[4] totals
    for point in range(0, POINTS, 4):
        taps = design.taps + point * width
        for k in range(4):
            rows[k] = steps + (design.starts[point + k] + 1) * PACK
            totals[k] = pset(0)
        for tap in range(width):
            for k in range(4):
                totals[k] = pfma(pset(taps[k * width + tap]), pload(rows[k] + tap * PACK), totals[k])
        for k in range(4):
            slopes[point + k] = totals[k]


cdef inline pack median_of(const pack* means) noexcept nogil:
    """Of those that are finite, which come first; 0 if none is."""
    cdef pack low = means[0], high = means[0], none = pset(INFINITY)
    cdef int i
    for i in range(1, STRETCHES // 2):
        low = pwhere_less(means[2 * i], none, means[i], low)
    for i in range(1, STRETCHES // 2 + 1):
        high = pwhere_less(means[2 * i - 1], none, means[i], high)
    return pwhere_less(means[0], none, (low + high) * <float>0.5, pset(0))


cdef inline void remove_wander(const pack* slopes, Tile* tile, Py_ssize_t c) noexcept nogil:
    """Enter the slopes in the tile without their wander, and note their energy."""
    cdef Span recorded = span_of(&tile.first[c], &tile.stop[c])
    cdef pack[STRETCHES] means
    cdef pack wander, energy = pset(0)
    cdef int stretch, point, k
    for stretch in range(STRETCHES):
        means[stretch] = slopes[STRETCH * stretch]
        for k in range(1, STRETCH):
            means[stretch] = means[stretch] + slopes[STRETCH * stretch + k]
    sort_means(means, &recorded)
    wander = median_of(means)
    for point in range(POINTS):
        pstore(&tile.slopes[point][c], within(&recorded, point, point, slopes[point] - wander, 0))
    for point in range(NEAR_FIRST, NEAR_STOP):
        energy = energy + square(slopes[point] - wander)
    pstore(&tile.wander[c], wander)
    pstore(&tile.energy[c], within(&recorded, 0, POINTS - 1, energy, 0))


cdef inline void blank(Tile* tile, Py_ssize_t c) noexcept nogil:
    """Enter a pack that has no beats."""
    cdef pack zero = pset(0)
    cdef int point
    for point in range(POINTS):
        pstore(&tile.slopes[point][c], zero)
    pstore(&tile.first[c], zero)
    pstore(&tile.stop[c], zero)
    pstore(&tile.wander[c], zero)
    pstore(&tile.energy[c], zero)
    pstore(&tile.tallest_step[c], zero)


cdef inline void compare(Tile* tile, Py_ssize_t c) noexcept nogil:
    """Note how like each beat is to the next few."""
    cdef pack[NEIGHBOURS] distance
    cdef pack own, limit, like
    cdef int point, later
    for later in range(NEIGHBOURS):
        distance[later] = pset(0)
    for point in range(NEAR_FIRST, NEAR_STOP):
        own = pload(&tile.slopes[point][c])
        for later in range(NEIGHBOURS):
            distance[later] = distance[later] + square(own - pload(&tile.slopes[point][c + later + 1]))
    for later in range(NEIGHBOURS):
        limit = <float>(UNLIKE / 2) * pmin(pload(&tile.energy[c]), pload(&tile.energy[c + later + 1]))
        like = <float>2 - distance[later] / limit  # NaN or minus infinity if there is no energy
        pstore(&tile.like[later][c], pmin(pmax(like, pset(0)), pload(&tile.close[later][c])))


cdef inline pack average(const Tile* tile, Py_ssize_t c, pack* averaged) noexcept nogil:
    """Write the points from -1 to POINTS of the own beats at `c`, and return the sum of their likenesses."""
    cdef pack[2 * NEIGHBOURS + 1] shares
    cdef pack total, company = pset(0)
    cdef int point, k
    for k in range(NEIGHBOURS):
        shares[NEIGHBOURS + 1 + k] = pload(&tile.like[k][c + NEIGHBOURS])
        shares[NEIGHBOURS - 1 - k] = pload(&tile.like[k][c + NEIGHBOURS - 1 - k])
        company = company + (shares[NEIGHBOURS + 1 + k] + shares[NEIGHBOURS - 1 - k])
    shares[NEIGHBOURS] = pset(1)
    total = pset(1) / (<float>1 + company)
    for k in range(2 * NEIGHBOURS + 1):
        shares[k] = shares[k] * total
    for point in range(POINTS):
        total = shares[0] * pload(&tile.slopes[point][c])
        for k in range(1, 2 * NEIGHBOURS + 1):
            total = pfma(shares[k], pload(&tile.slopes[point][c + k]), total)
        averaged[point + 1] = total
    averaged[0] = averaged[1]
    averaged[POINTS + 1] = averaged[POINTS]
    return company
