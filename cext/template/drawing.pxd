# The curve at each sample: drawn, or taken from the signal.

from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset

from simd.dpack cimport DPACK, dload_f64, dpack, dset, dstore_f64
from simd.pack cimport PACK, pack, pload, pset, pstore
from simd.prefetch cimport AHEAD, prefetch
from template.layout cimport Spline, Stretch
from template.task cimport Task


cdef enum:
    LAST_VECTORS = 3  # of a cell, whose weights stay in registers; at the lowest rates there are no others
    CELLS_AT_ONCE = 128


cdef enum Output:
    BASELINE, CLEANED_DOUBLES, CLEANED_SINGLES


cdef struct Cell:  # at each of a cell's samples, the weights of its first and its last coefficient
    Py_ssize_t width
    double* early
    double* late
    float* early_singles
    float* late_singles
    char* spare  # room for its samples


cdef inline Cell tabulate_cell(Py_ssize_t width, double* table) noexcept nogil:
    cdef Py_ssize_t i, room = width + PACK
    cdef float* singles = <float*>(table + 2 * room)
    cdef Cell cell = Cell(width, table, table + room, singles, singles + room, <char*>(table + 3 * room))
    cdef double u
    for i in range(room):
        u = (i + 0.5) * (1.0 / width)
        cell.early[i], cell.late[i] = 0.5 * (1 - u) * (1 - u), 0.5 * u * u
        cell.early_singles[i], cell.late_singles[i] = cell.early[i], cell.late[i]
    return cell


cdef inline double one_value(Cell cell, const double* z, Py_ssize_t i) noexcept nogil:
    return z[1] + (z[0] - z[1]) * cell.early[i] + (z[2] - z[1]) * cell.late[i]


cdef inline void trace_doubles(
    Cell cell, const double* z, Py_ssize_t cells, const double* x, double* out, bint subtract
) noexcept nogil:
    """The last vectors of a cell overlap those before them, so they are read before any is written."""
    cdef Py_ssize_t lasts[LAST_VECTORS]
    cdef dpack early[LAST_VECTORS]
    cdef dpack late[LAST_VECTORS]
    cdef dpack tails[LAST_VECTORS]
    cdef Py_ssize_t i, j
    cdef dpack middle, back, ahead, curve
    for i in range(LAST_VECTORS):
        lasts[i] = max(cell.width - (LAST_VECTORS - i) * DPACK, 0)
        early[i] = dload_f64(cell.early + lasts[i])
        late[i] = dload_f64(cell.late + lasts[i])
    for j in range(cells):
        middle = dset(z[j + 1])
        back = dset(z[j]) - middle
        ahead = dset(z[j + 2]) - middle
        for i in range(LAST_VECTORS):
            curve = middle + back * early[i] + ahead * late[i]
            tails[i] = dload_f64(x + lasts[i]) - curve if subtract else curve
        i = 0
        while i < lasts[0]:
            prefetch(<uintptr_t>(x + i) + AHEAD)
            curve = middle + back * dload_f64(cell.early + i) + ahead * dload_f64(cell.late + i)
            dstore_f64(out + i, dload_f64(x + i) - curve if subtract else curve)
            i += DPACK
        prefetch(<uintptr_t>(x + lasts[LAST_VECTORS - 1]) + AHEAD)
        for i in range(LAST_VECTORS):
            dstore_f64(out + lasts[i], tails[i])
        x += cell.width
        out += cell.width


cdef struct Piece:  # the curve in one cell, in float32
    pack level, rest  # its middle coefficient is their sum, so that an offset costs no precision
    pack back, ahead  # how far the other two lie above that


cdef inline pack less_piece(const float* x, Piece piece, Cell cell, Py_ssize_t i) noexcept nogil:
    cdef pack above = piece.rest + piece.back * pload(cell.early_singles + i)
    return (pload(x + i) - piece.level) - (above + piece.ahead * pload(cell.late_singles + i))


cdef inline void trace_singles(
    Cell cell, const double* z, Py_ssize_t cells, const float* x, float* out
) noexcept nogil:
    """Likewise. A cell that is shorter than a pack is written beyond its end."""
    cdef float pieces[4][CELLS_AT_ONCE]
    cdef Py_ssize_t i, j, last = max(cell.width - PACK, 0)
    cdef Piece piece
    cdef pack tail
    for j in range(cells):
        pieces[0][j], pieces[1][j] = z[j + 1], z[j + 1] - <float>z[j + 1]
        pieces[2][j], pieces[3][j] = z[j] - z[j + 1], z[j + 2] - z[j + 1]
    for j in range(cells):
        piece = Piece(pset(pieces[0][j]), pset(pieces[1][j]), pset(pieces[2][j]), pset(pieces[3][j]))
        tail = less_piece(x, piece, cell, last)
        i = 0
        while i < last:
            prefetch(<uintptr_t>(x + i) + AHEAD)
            pstore(out + i, less_piece(x, piece, cell, i))
            i += PACK
        pstore(out + last, tail)
        x += cell.width
        out += cell.width


cdef inline void trace(
    Cell cell, const double* z, Py_ssize_t cells, const char* x, char* out, Output output
) noexcept nogil:
    if output == CLEANED_SINGLES:
        trace_singles(cell, z, cells, <const float*>x, <float*>out)
    elif output == CLEANED_DOUBLES:
        trace_doubles(cell, z, cells, <const double*>x, <double*>out, True)
    else:
        trace_doubles(cell, z, cells, <const double*>x, <double*>out, False)


cdef inline void draw(const Spline* spline, const Stretch* stretch, Cell cell, bint subtract) noexcept nogil:
    """Write the samples that a stretch's task wants. Part of a cell is done in a copy of the whole."""
    cdef const Task* task = stretch.task
    cdef Output output = BASELINE if not subtract else CLEANED_SINGLES if task.x.single else CLEANED_DOUBLES
    cdef Py_ssize_t size = sizeof(float) if output == CLEANED_SINGLES else sizeof(double), width = cell.width
    cdef Py_ssize_t at = (task.first + stretch.phase) % width, left = task.count, cells, count
    cdef const double* z = spline.values + stretch.row + (task.first + stretch.phase) // width
    cdef char* out = <char*>task.out
    cdef const char* x = <const char*>task.x.data + task.first * size if subtract else out
    while left:
        if at or left < width or (width < PACK and output == CLEANED_SINGLES):
            cells, count = 1, min(width - at, left)
            memset(cell.spare, 0, (width + PACK) * size)
            memcpy(cell.spare + at * size, x, count * size)
            trace(cell, z, 1, cell.spare, cell.spare, output)
            memcpy(out, cell.spare + at * size, count * size)
        else:
            cells = min(left // width, <Py_ssize_t>CELLS_AT_ONCE)
            count = cells * width
            trace(cell, z, cells, x, out, output)
        z, x, out, at, left = z + cells, x + count * size, out + count * size, 0, left - count
