# The curve at each sample: drawn, or taken from the signal.

from cython cimport floating
from libc.stdint cimport uintptr_t

from simd.dpack cimport DPACK, dload, dload_f64, dpack, dset, dstore, dstore_f64
from simd.prefetch cimport AHEAD, prefetch
from template.layout cimport Spline, Stretch
from template.task cimport Task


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


cdef inline dpack values(Cell cell, dpack back, dpack middle, dpack ahead, Py_ssize_t i) noexcept nogil:
    return middle + back * dload_f64(cell.early + i) + ahead * dload_f64(cell.late + i)


cdef inline void trace(
    Cell cell, const double* z, Py_ssize_t at, Py_ssize_t count, const floating* x, floating* out, bint subtract
) noexcept nogil:
    """`count` samples of the curve, or of x less it. The cell of `z` begins at sample `at`, which is up to 0."""
    cdef Py_ssize_t i, width = cell.width, last = width - DPACK
    cdef dpack back, middle, ahead, tail, curve
    while at < count:
        if at >= 0 and at + width <= count:
            middle = dset(z[1])
            back = dset(z[0]) - middle
            ahead = dset(z[2]) - middle
            # The last vector overlaps the one before it, so it is read before any is written.
            tail = values(cell, back, middle, ahead, last)
            if subtract:
                tail = dload(x + at + last) - tail
            i = 0
            while i < last:
                curve = values(cell, back, middle, ahead, i)
                dstore(out + at + i, dload(x + at + i) - curve if subtract else curve)
                i += DPACK
            dstore(out + at + last, tail)
        else:
            for i in range(max(0, -at), min(width, count - at)):
                out[at + i] = <floating>(x[at + i] - one_value(cell, z, i) if subtract else one_value(cell, z, i))
        at += width
        z += 1


cdef inline void draw(const Spline* spline, const Stretch* stretch, Cell cell, bint subtract) noexcept nogil:
    """Write the samples that a stretch's task wants."""
    cdef const Task* task = stretch.task
    cdef Py_ssize_t first = task.first + stretch.phase, at = -(first % cell.width)
    cdef const double* z = spline.values + stretch.row + first // cell.width
    if not task.count:
        return
    if not subtract:
        trace(cell, z, at, task.count, <const double*>NULL, <double*>task.out, False)
    elif task.x.single:
        trace(cell, z, at, task.count, <const float*>task.x.data + task.first, <float*>task.out, True)
    else:
        trace(cell, z, at, task.count, <const double*>task.x.data + task.first, <double*>task.out, True)
