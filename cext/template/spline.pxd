# A quadratic B-spline on equal cells, fitted by weighted least squares with a penalty on its bends.
#
# At u in [0, 1) of cell j the curve is a z[j] + b z[j + 1] + c z[j + 2], with a = (1 - u)^2 / 2,
# c = u^2 / 2 and b = 1 - a - c. The equations are those of the change from the curve so far, so that
# the signal's offset never enters them.

from constants.template cimport TENSION, TINY
from simd.dpack cimport DPACK, dload_f64, dpack, dset, dstore_f64
from template.layout cimport PARTS, ROWS_AFTER, ROWS_BEFORE, SPARE_ROWS, Point, Spline, Stretch, Work
from template.marks cimport sample_at


cdef enum:
    RUN = 256  # rows that are set up together


cdef inline void set_row(double* row, double diagonal, double near, double far, double right) noexcept nogil:
    row[0], row[1], row[2], row[3] = diagonal, near, far, right


cdef inline void start_curves(Work* work) noexcept nogil:
    """Each is level with its first sample."""
    cdef Spline* spline = &work.spline
    cdef const Stretch* stretch
    cdef Py_ssize_t k, j
    cdef double level
    for k in range(work.count):
        stretch = work.stretches + k
        level = sample_at(stretch.task.x, 0)
        for j in range(stretch.row - ROWS_BEFORE, stretch.row + stretch.cells + ROWS_AFTER):
            spline.values[j] = level
    for j in range(spline.rows, spline.rows + SPARE_ROWS):
        spline.values[j] = 0
    spline.length = (spline.rows + PARTS - 1) // PARTS


cdef inline double bend_at(const double* z) noexcept nogil:
    return (z[2] - z[1]) - (z[1] - z[0])


cdef inline dpack beside(const double* z, Py_ssize_t away) noexcept nogil:
    """How far the coefficients `away` to either side lie above each, together."""
    return (dload_f64(z - away) - dload_f64(z)) + (dload_f64(z + away) - dload_f64(z))


cdef inline void penalise(const double* z, Py_ssize_t count, double* rows) noexcept nogil:
    """The equations of `count` coefficients for the sum of (z[j] - 2 z[j + 1] + z[j + 2])^2 alone."""
    cdef double[8] usual = [6, -4, 1, TINY, 0, 0, 0, 1]
    cdef dpack matrix[4]
    cdef dpack is_right[4]
    cdef double rights[RUN]
    cdef Py_ssize_t first = 2, size, i, j
    for i in range(4 // DPACK):
        matrix[i] = dload_f64(usual + i * DPACK)
        is_right[i] = dload_f64(usual + 4 + i * DPACK)
    while first < count - 2:
        size = min(<Py_ssize_t>RUN, count - 2 - first)
        for j in range((size + DPACK - 1) // DPACK):
            i = j * DPACK
            dstore_f64(rights + i, 4 * beside(z + first + i, 1) - beside(z + first + i, 2))
        for j in range(size):
            for i in range(4 // DPACK):
                dstore_f64(rows + 4 * (first + j) + i * DPACK, matrix[i] + is_right[i] * dset(rights[j]))
        first += size
    set_row(rows, 1, -2, 1, -bend_at(z))
    set_row(rows + 4, 5, -4, 1, 2 * bend_at(z) - bend_at(z + 1))
    z, rows = z + count - 4, rows + 4 * (count - 2)
    set_row(rows, 5, -2, 0, 2 * bend_at(z + 1) - bend_at(z))
    set_row(rows + 4, 1, 0, 0, -bend_at(z + 1))


cdef inline void start_equations(Work* work) noexcept nogil:
    cdef Spline* spline = &work.spline
    cdef Py_ssize_t k, j, count
    cdef double* rows
    cdef const double* z
    for k in range(work.count):
        rows, z = spline.equations + 4 * work.stretches[k].row, spline.values + work.stretches[k].row
        count = ROWS_BEFORE + work.stretches[k].cells + ROWS_AFTER
        penalise(z - ROWS_BEFORE, count, rows - 4 * ROWS_BEFORE)
        set_row(rows, rows[0] + TENSION, rows[1] - TENSION, rows[2], rows[3] + TENSION * (z[1] - z[0]))
        set_row(rows + 4, rows[4] + TENSION, rows[5], rows[6], rows[7] - TENSION * (z[1] - z[0]))
    for j in range(spline.rows, spline.rows + SPARE_ROWS):
        set_row(spline.equations + 4 * j, 1, 0, 0, 0)


cdef inline double value_at(const double* z, double u) noexcept nogil:
    return z[1] + 0.5 * ((1 - u) * (1 - u) * (z[0] - z[1]) + u * u * (z[2] - z[1]))


cdef inline void observe(Spline* spline, Point point) noexcept nogil:
    cdef double* rows = spline.equations + 4 * point.row
    cdef double u = point.place, a = 0.5 * (1 - u) * (1 - u), c = 0.5 * u * u, b = 1 - a - c
    cdef double residual = point.level - value_at(spline.values + point.row, u), w = point.weight
    set_row(rows, rows[0] + w * a * a, rows[1] + w * a * b, rows[2] + w * a * c, rows[3] + w * a * residual)
    rows[4], rows[5], rows[7] = rows[4] + w * b * b, rows[5] + w * b * c, rows[7] + w * b * residual
    rows[8], rows[11] = rows[8] + w * c * c, rows[11] + w * c * residual
