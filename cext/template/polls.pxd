# The sums over each beat's peers that make its template.
#
# Two groups are polled together, since most of what one loads the other needs too.

from libc.stdint cimport uintptr_t

from constants.template cimport BINS, PEERS
from simd.pack cimport PACK, pack, pfma, pload_once, pset
from simd.prefetch cimport fetch
from template.layout cimport BAND_STRIDE, STEP, Beats, Group, Spline, band_at, group_of
from template.votes cimport FULL_VOTE_ROW, ROUGH_ROWS, VOTED_ROWS


cdef enum:
    AT_ONCE = 4  # rows that are summed together, so that their chains of additions overlap
    EVEN = 0
    ODD = 1


cdef struct Sums:  # of a row of the band over each beat's peers, each times its likeness
    pack by[2][2]  # [group][the parity of the peers' lag]


cdef struct Poll:  # for the rows of the band that have these names
    Sums votes[1 + BINS + AT_ONCE]  # the full vote comes first
    Sums voted[BINS]
    Sums rough[BINS]


cdef inline void add_peers(
    const float* rows, const Group* pair, Py_ssize_t first, Py_ssize_t stop, bint to_early, bint to_late,
    pack* totals,
) noexcept nogil:
    """Every other lag from `first` up to `stop`, as the early group counts them."""
    cdef Py_ssize_t i, lag
    cdef pack value
    for lag in range(first, stop, 2):
        for i in range(AT_ONCE):
            value = pload_once(rows + i * BAND_STRIDE + lag)
            if to_early:
                totals[2 * i] = pfma(pair[0].likeness[PEERS + lag], value, totals[2 * i])
            if to_late:
                totals[2 * i + 1] = pfma(pair[1].likeness[PEERS + lag - PACK], value, totals[2 * i + 1])


cdef inline Py_ssize_t next_lag(Py_ssize_t least, Py_ssize_t parity) noexcept nogil:
    return least + ((least ^ parity) & 1)


cdef inline void sum_peers(const float* rows, const Group* pair, Sums* sums) noexcept nogil:
    """For AT_ONCE rows."""
    cdef pack totals[2 * AT_ONCE]
    cdef Py_ssize_t i, parity
    for parity in range(2):
        for i in range(2 * AT_ONCE):
            totals[i] = pset(0)
        add_peers(rows, pair, next_lag(-PEERS, parity), PACK - PEERS, True, False, totals)
        add_peers(rows, pair, next_lag(PACK - PEERS, parity), PEERS + 1, True, True, totals)
        add_peers(rows, pair, next_lag(PEERS + 1, parity), PACK + PEERS + 1, False, True, totals)
        for i in range(AT_ONCE):
            sums[i].by[0][parity] = totals[2 * i]
            sums[i].by[1][parity ^ (PACK & 1)] = totals[2 * i + 1]


cdef inline unsigned owned_by_all(const Beats* beats, Py_ssize_t k) noexcept nogil:
    """A bit for each bin that a pair of groups and all their peers own in whole."""
    cdef Py_ssize_t g, reach = (PEERS + PACK - 1) // PACK
    cdef unsigned whole = ~0u
    for g in range(max(k // PACK - reach, 0), min(k // PACK + 2 + reach, beats.count // PACK)):
        whole &= beats.groups[g].whole
    return whole


cdef inline void poll_peers(
    const Beats* beats, Py_ssize_t k, bint second, const Spline* spline, Poll* poll
) noexcept nogil:
    """Most bins are wholly owned by all peers, and one sum of votes serves them all."""
    cdef const Group* pair = group_of(beats, k)
    cdef const float* band = band_at(beats, 0, k)
    cdef Py_ssize_t i, parity, used = max(pair[0].used, pair[1].used)
    cdef unsigned whole = owned_by_all(beats, k) << 1
    # The sums take long, so meanwhile the pair's equations and the groups that come next are fetched.
    cdef uintptr_t equations = <uintptr_t>(spline.equations + 4 * pair.row[0])
    cdef uintptr_t coming = <uintptr_t>pair + (STEP // PACK + 2) * sizeof(Group)
    for i in range((used + AT_ONCE - 1) // AT_ONCE):
        sum_peers(band + (VOTED_ROWS + i * AT_ONCE) * BAND_STRIDE, pair, poll.voted + i * AT_ONCE)
        if second:
            sum_peers(band + (ROUGH_ROWS + i * AT_ONCE) * BAND_STRIDE, pair, poll.rough + i * AT_ONCE)
        fetch(coming + i * (sizeof(Group) // 2), sizeof(Group) // 2)
        fetch(equations + i * 2 * PACK * 64, 2 * PACK * 64)
    i = 0
    while i <= used:
        if whole >> i & 1:
            for parity in range(2):
                poll.votes[i].by[0][parity] = poll.votes[0].by[0][parity]
                poll.votes[i].by[1][parity] = poll.votes[0].by[1][parity]
            i += 1
        else:
            sum_peers(band + (FULL_VOTE_ROW + i) * BAND_STRIDE, pair, poll.votes + i)
            i += AT_ONCE


cdef inline pack of_parity(const Sums* sums, Py_ssize_t k, Py_ssize_t parity) noexcept nogil:
    """For the group that begins with beat k."""
    return sums.by[<size_t>k // PACK % 2][parity]


cdef inline pack of_all(const Sums* sums, Py_ssize_t k) noexcept nogil:
    return of_parity(sums, k, EVEN) + of_parity(sums, k, ODD)
