# The curve at each sample: drawn, or taken from the signal.

from cython cimport floating
from libc.stdint cimport uintptr_t

from simd.dpack cimport DPACK, dload, dload_f64, dpack, dset, dstore, dstore_f64
from simd.prefetch cimport AHEAD, fetch
from template.layout cimport Spline, Stretch
from template.task cimport Task


cdef enum:
    LAST_VECTORS = 3  # of a cell, whose weights stay in registers; at the lowest rates there are no others


cdef struct Cell:  # at each of a cell's samples, the weights of its first and its last coefficient
    Py_ssize_t width
    const double* early
    const double* late


cdef inline Cell tabulate_cell(Py_ssize_t width, double* table) noexcept nogil:
    cdef Py_ssize_t i
    cdef double u
    for i in range(width):
        u = (i + 0.5) * (1.0 / width)
        table[i], table[width + i] = 0.5 * (1 - u) * (1 - u), 0.5 * u * u
    return Cell(width, table, table + width)


cdef inline double one_value(Cell cell, const double* z, Py_ssize_t i) noexcept nogil:
    return z[1] + (z[0] - z[1]) * cell.early[i] + (z[2] - z[1]) * cell.late[i]


cdef struct Piece:  # the curve in one cell: its middle coefficient, and how far the others lie above that
    dpack middle, back, ahead


cdef inline dpack result(
    Piece piece, dpack early, dpack late, const floating* x, bint subtract
) noexcept nogil:
    cdef dpack curve = piece.middle + piece.back * early + piece.ahead * late
    return dload(x) - curve if subtract else curve


cdef inline void trace_cells(
    Cell cell, const double* z, Py_ssize_t cells, const floating* x, floating* out, bint subtract
) noexcept nogil:
    """Whole cells. The last vectors of each overlap those before them, so they are read before any is written."""
    cdef Py_ssize_t lasts[LAST_VECTORS]
    cdef dpack early[LAST_VECTORS]
    cdef dpack late[LAST_VECTORS]
    cdef dpack tails[LAST_VECTORS]
    cdef Py_ssize_t i, j
    cdef Piece piece
    for i in range(LAST_VECTORS):
        lasts[i] = max(cell.width - (LAST_VECTORS - i) * DPACK, 0)
        early[i] = dload_f64(cell.early + lasts[i])
        late[i] = dload_f64(cell.late + lasts[i])
    for j in range(cells):
        fetch(<uintptr_t>x + AHEAD, cell.width * sizeof(floating))
        fetch(<uintptr_t>out + AHEAD, cell.width * sizeof(floating))
        piece.middle = dset(z[j + 1])
        piece.back = dset(z[j]) - piece.middle
        piece.ahead = dset(z[j + 2]) - piece.middle
        for i in range(LAST_VECTORS):
            tails[i] = result(piece, early[i], late[i], x + lasts[i], subtract)
        i = 0
        while i < lasts[0]:
            dstore(out + i, result(piece, dload_f64(cell.early + i), dload_f64(cell.late + i), x + i, subtract))
            i += DPACK
        for i in range(LAST_VECTORS):
            dstore(out + lasts[i], tails[i])
        x += cell.width
        out += cell.width


cdef inline void trace_part(
    Cell cell, const double* z, Py_ssize_t at, Py_ssize_t count, const floating* x, floating* out, bint subtract
) noexcept nogil:
    """Some samples of one cell, from its sample `at` on."""
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = <floating>(x[i] - one_value(cell, z, at + i) if subtract else one_value(cell, z, at + i))


cdef inline void trace(
    Cell cell, const double* z, Py_ssize_t at, Py_ssize_t count, const floating* x, floating* out, bint subtract
) noexcept nogil:
    """`count` samples of the curve, or of x less it, from sample `at` of the cell of `z`."""
    cdef Py_ssize_t head = min(cell.width - at, count), cells = (count - head) // cell.width
    cdef Py_ssize_t done = head + cells * cell.width
    trace_part(cell, z, at, head, x, out, subtract)
    if subtract:
        trace_cells(cell, z + 1, cells, x + head, out + head, True)
    else:
        trace_cells(cell, z + 1, cells, x + head, out + head, False)
    trace_part(cell, z + 1 + cells, 0, count - done, x + done, out + done, subtract)


cdef inline void draw(const Spline* spline, const Stretch* stretch, Cell cell, bint subtract) noexcept nogil:
    """Write the samples that a stretch's task wants."""
    cdef const Task* task = stretch.task
    cdef Py_ssize_t first = task.first + stretch.phase, at = first % cell.width
    cdef const double* z = spline.values + stretch.row + first // cell.width
    if not task.count:
        return
    if not subtract:
        trace(cell, z, at, task.count, <const double*>task.out, <double*>task.out, False)
    elif task.x.single:
        trace(cell, z, at, task.count, <const float*>task.x.data + task.first, <float*>task.out, True)
    else:
        trace(cell, z, at, task.count, <const double*>task.x.data + task.first, <double*>task.out, True)
