# Copying leads x samples from one layout to another: most often, weaving leads into samples x leads, or
# taking that apart. Source and target never overlap. Steps count entries.

from cython cimport floating
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t

from samples.views cimport View, row_of
from simd.pack cimport PACK, WIDEST_PACK, pack, pcolumns, pload, prows, pstore, qload, qstore, quad

cdef enum:
    TILE = 128  # woven leads share cache lines: every lead of so many samples is taken before the next

ctypedef fused sample:
    int16_t
    uint16_t
    int32_t
    int64_t
    float
    double


cdef inline void part_four(
    const float* woven, Py_ssize_t step, float* rows, Py_ssize_t row_step
) noexcept nogil:
    """Take PACK samples of four leads apart."""
    cdef quad[WIDEST_PACK] samples
    cdef pack[4] leads
    cdef int k
    for k in range(PACK):
        samples[k] = qload(woven + k * step)
    pcolumns(samples, leads)
    for k in range(4):
        pstore(rows + k * row_step, leads[k])


cdef inline void weave_four(
    const float* rows, Py_ssize_t row_step, float* woven, Py_ssize_t step
) noexcept nogil:
    cdef quad[WIDEST_PACK] samples
    cdef pack[4] leads
    cdef int k
    for k in range(4):
        leads[k] = pload(rows + k * row_step)
    prows(leads, samples)
    for k in range(PACK):
        qstore(woven + k * step, samples[k])


cdef inline void copy_by_fours(const View* woven, const View* apart, bint weave) noexcept nogil:
    """For four leads or more in float32. The last groups of leads and of samples overlap those before."""
    cdef Py_ssize_t step = woven.step // 4, row_step = apart.row_step // 4, leads = woven.rows, n = woven.n
    cdef Py_ssize_t i, k, at, lead
    cdef float* together = <float*>woven.data
    cdef float* rows = <float*>apart.data
    for i in range((n + PACK - 1) // PACK):
        at = min(i * PACK, n - PACK)
        for k in range(0, leads, 4):
            lead = min(k, leads - 4)
            if weave:
                weave_four(rows + lead * row_step + at, row_step, together + at * step + lead, step)
            else:
                part_four(together + at * step + lead, step, rows + lead * row_step + at, row_step)


cdef inline void copy_pair(
    floating* woven, Py_ssize_t step, floating* a, floating* b, Py_ssize_t n, bint weave
) noexcept nogil:
    """Two neighbouring leads. Each square is read before it is written, so the compiler moves it in pairs."""
    cdef Py_ssize_t i, at
    cdef floating a0, a1, b0, b1
    cdef floating* both
    for i in range(0, n if weave else 0, 2):
        at = min(i, n - 2)
        both = woven + at * step
        a0, a1, b0, b1 = a[at], a[at + 1], b[at], b[at + 1]
        both[0], both[1], both[step], both[step + 1] = a0, b0, a1, b1
    for i in range(0, 0 if weave else n, 2):
        at = min(i, n - 2)
        both = woven + at * step
        a0, b0, a1, b1 = both[0], both[1], both[step], both[step + 1]
        a[at], a[at + 1], b[at], b[at + 1] = a0, a1, b0, b1


cdef inline void copy_few(
    floating* woven, int leads, floating* rows, Py_ssize_t row_step, Py_ssize_t n, bint weave
) noexcept nogil:
    """With nothing between the samples. Where `leads` is a constant, the compiler vectorises this."""
    cdef Py_ssize_t i
    cdef int lead
    if weave:
        for i in range(n):
            for lead in range(leads):
                woven[i * leads + lead] = rows[lead * row_step + i]
    else:
        for i in range(n):
            for lead in range(leads):
                rows[lead * row_step + i] = woven[i * leads + lead]


cdef inline bint transpose(floating* data, const View* woven, const View* apart, bint weave) noexcept nogil:
    """Weave leads, or take them apart, if there is a quick way. `data` is that of `woven`."""
    cdef Py_ssize_t size = sizeof(floating), leads = woven.rows, n = woven.n, tile, first, k, lead
    cdef Py_ssize_t step = woven.step // size, row_step = apart.row_step // size
    cdef floating* rows = <floating*>apart.data
    if woven.row_step != size or apart.step != size or leads < 2 or n < TILE:
        return False
    if leads == step == 2:
        copy_few(data, 2, rows, row_step, n, weave)
    elif leads == step == 3:
        copy_few(data, 3, rows, row_step, n, weave)
    elif floating is float:
        if leads < 4:
            return False
        copy_by_fours(woven, apart, weave)
    else:
        for tile in range((n + TILE - 1) // TILE):
            first = min(tile * TILE, n - TILE)
            for k in range(0, leads, 2):
                lead = min(k, leads - 2)
                copy_pair(
                    data + first * step + lead, step, rows + lead * row_step + first,
                    rows + (lead + 1) * row_step + first, TILE, weave,
                )
    return True


cdef inline void copy_any(
    const sample* x, const View* source, floating* out, const View* target
) noexcept nogil:
    """`x` and `out` are the data of `source` and `target`."""
    cdef Py_ssize_t step = source.step // source.itemsize, out_step = target.step // target.itemsize
    cdef Py_ssize_t tile = source.n if source.rows == 1 or step == out_step == 1 else TILE, first = 0, lead, i
    while first < source.n:
        for lead in range(source.rows):
            x, out = <const sample*>row_of(source, lead), <floating*>row_of(target, lead)
            for i in range(first, min(first + tile, source.n)):
                out[i * out_step] = <floating>x[i * step]
        first += tile
