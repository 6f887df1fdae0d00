"""Grading the wander of 5 s segments (Haider and Alhussein, 2019)."""

from cython cimport floating
from libc.math cimport NAN
from libc.stdint cimport int8_t, int64_t, uintptr_t

from constants.grading cimport MISSING
from grading.features cimport FEATURES, descend, measure
from grading.model cimport LANES
from samples.finite cimport all_recorded, is_recorded
from samples.views cimport PACKED, READ, STRIDED, WRITTEN, View, floats_of, is_single, row_of, view_of


cdef Model model_of(object model) except *:
    """Pointers into a `WanderModel`, valid while it lives."""
    return Model(
        <const int64_t*> view_of(model.before, 1, b"q", READ).data,
        <const double*> view_of(model.fraction, 1, b"d", READ).data,
        <const double*> view_of(model.analysis, 2, b"d", PACKED).data,
        <const double*> view_of(model.synthesis, 2, b"d", PACKED).data,
        <const double*> view_of(model.tree, 2, b"d", PACKED).data,
        model.mv_per_unit,
    )


cdef void measure_at(
    const Model* model, const floating* x, const Py_ssize_t* starts, double* found
) noexcept nogil:
    cdef const floating* segments[LANES]
    cdef uintptr_t[LANES] ahead
    cdef int lane
    for lane in range(LANES):
        segments[lane] = x + starts[lane]
        ahead[lane] = <uintptr_t> segments[lane]
    measure(model, segments, 1, ahead, found)


cdef void label_segments(
    const Model* model, Samples x, const Py_ssize_t* starts, int8_t* labels
) noexcept nogil:
    """Grade the LANES segments that begin at `starts`, in which no sample is missing."""
    cdef double[LANES * FEATURES] found
    cdef int lane
    if x.single:
        measure_at(model, <const float*> x.data, starts, found)
    else:
        measure_at(model, <const double*> x.data, starts, found)
    for lane in range(LANES):
        labels[lane] = descend(model.tree, found + FEATURES * lane)


cdef bint is_whole(const floating* x, Py_ssize_t n, Py_ssize_t step) noexcept nogil:
    """Whether none of n samples, `step` apart, is missing."""
    cdef Py_ssize_t i
    cdef bint whole = True
    if step == 1:
        return all_recorded(x, n)
    for i in range(n):
        whole &= is_recorded(x[i * step])
    return whole


cdef inline char* entry(const View* view, Py_ssize_t row, Py_ssize_t index) noexcept nogil:
    return row_of(view, row) + index * view.step


cdef void grade_all(
    const Model* model, const floating* x, const View* source, const int64_t* bounds,
    const View* features, const View* labels,
) noexcept nogil:
    """`x` is the data of `source`. It writes `labels`, and the FEATURES arrays of `features`."""
    cdef Py_ssize_t leads = labels.rows, count = leads * labels.n
    cdef Py_ssize_t size = sizeof(floating), step = source.step // size
    cdef Py_ssize_t group, lane, task, lead, segment, k
    cdef const floating* segments[LANES]
    cdef uintptr_t[LANES] ahead
    cdef double[LANES * FEATURES] found
    cdef double* own
    cdef int8_t label
    for group in range((count + LANES - 1) // LANES):
        # Leads run fastest, as interleaved ones share cache lines. Spare lanes repeat the last task.
        for lane in range(LANES):
            task = min(LANES * group + lane, count - 1)
            segments[lane] = <const floating*> entry(source, task % leads, bounds[task // leads])
            task = min(task + LANES, count - 1)
            ahead[lane] = <uintptr_t> entry(source, task % leads, bounds[task // leads])
        measure(model, segments, step, ahead, found)
        for lane in range(min(<Py_ssize_t> LANES, count - LANES * group)):
            task = LANES * group + lane
            lead, segment = task % leads, task // leads
            own, label = found + FEATURES * lane, MISSING
            if is_whole(segments[lane], bounds[segment + 1] - bounds[segment], step):
                label = descend(model.tree, own)
            for k in range(FEATURES):
                (<double*> entry(features + k, lead, segment))[0] = NAN if label == MISSING else own[k]
            (<int8_t*> entry(labels, lead, segment))[0] = label


def grade(source, bounds, wander_model, ranges, deviations, areas, labels):
    """Grade the segments of leads x samples that lie between consecutive `bounds`.

    It reads the first three arguments, and writes the others, which are leads x segments.
    """
    cdef Model model = model_of(wander_model)
    cdef View x = floats_of(source, 2, READ | STRIDED), graded = view_of(labels, 2, b"b", WRITTEN | STRIDED)
    cdef const int64_t* edges = <const int64_t*> view_of(bounds, 1, b"q", READ).data
    cdef View[FEATURES] features
    for k, array in enumerate((ranges, deviations, areas)):
        features[k] = view_of(array, 2, b"d", WRITTEN | STRIDED)
    with nogil:
        if is_single(&x):
            grade_all(&model, <const float*> x.data, &x, edges, features, &graded)
        else:
            grade_all(&model, <const double*> x.data, &x, edges, features, &graded)


def classify(const double[:, ::1] tree, const double[:, ::1] features, int8_t[::1] labels):
    """Write the tree's label for each row of features."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(labels.shape[0]):
            labels[i] = descend(&tree[0, 0], &features[i, 0])
