# The weights and the tables that one call works with, in float32.

from constants.template cimport (
    BINS, CENTRING, CLEAR_OF_QRS, IN_QRS, QRS_EARLIEST, QRS_RISE, QRS_TO_T, SHOWS_NOISE,
)
from template.layout cimport PQ_PLACES
from template.task cimport Model


cdef struct Round:
    float calm, bend_wander, least_wander, wave_variance, misfit, heaviest


cdef struct Weights:  # see constants/template.py
    float alike, unrest_allowance, pq_lead, pq_spread, pq_far, flat, recovery, widening, head_start
    float activity, overlap_bias, width_bias, odd_bias, doubt, bias_variance, knot_weight, slow_weight
    float residual_wander, calm_noise, unusual, variation, alternation
    Round first, second


cdef struct Caution:  # see constants/template.py
    float wander, bends, offset, noise, steep, bias, residual


cdef enum:
    FINE_EDGES = 30  # of means a tenth of a cell apart, from 2 cells before the centre


cdef struct Edge:  # a time after the start of a beat's first bin
    Py_ssize_t samples
    float fraction


cdef struct Taper:
    # The parabola under which a QRS is sought
    float* weights  # for each sample from the mark on: its weight, times its time, and times that again
    float total, moment  # the sums of the weights, and of the weights times the squared times
    Py_ssize_t half, lag  # samples on each side of the mark, and in each mean that makes a slope


cdef struct Tuning:
    Py_ssize_t width  # samples in a cell
    float span
    double slow
    Weights weights
    Caution caution
    Taper taper
    Edge fine_edges[FINE_EDGES]
    # For each place of the knot
    float time[PQ_PLACES]  # from the QRS centre
    float prior[PQ_PLACES]
    float of_qrs[PQ_PLACES]  # 1 where a steep slope is the start of the QRS
    # For each bin, as in constants/template.py
    float clear_of_qrs[BINS]
    float in_qrs[BINS]
    float qrs_to_t[BINS]
    float shows_noise[BINS]


cdef inline Py_ssize_t weight_count() noexcept nogil:
    return (sizeof(Weights) + sizeof(Caution)) // sizeof(float)


cdef inline void narrow(const double* values, Py_ssize_t size, void* floats) noexcept nogil:
    """Fill `size` bytes of floats."""
    cdef Py_ssize_t i
    for i in range(size // <Py_ssize_t>sizeof(float)):
        (<float*>floats)[i] = <float>values[i]


cdef inline Taper make_taper(Py_ssize_t width, float* table) noexcept nogil:
    cdef Py_ssize_t half = <Py_ssize_t>(CENTRING * width) + 1, i
    cdef double total = 0, moment = 0, time, weight
    for i in range(half):
        time = (i + 0.5) * (1.0 / width)
        weight = max(1 - time * time * (1 / (CENTRING * CENTRING)), 0.0)
        total, moment = total + 2 * weight, moment + 2 * weight * time * time
        table[3 * i], table[3 * i + 1], table[3 * i + 2] = weight, weight * time, weight * time * time
    return Taper(table, <float>total, <float>moment, half, (width + 2) // 5)


cdef inline void tune(Tuning* tuning, const Model* model, double* table) noexcept nogil:
    cdef const Weights* w = &tuning.weights
    cdef Py_ssize_t i, tenths
    cdef double time, off
    tuning.width, tuning.span, tuning.slow = model.width, <float>model.span, model.slow
    narrow(model.weights, sizeof(Weights), &tuning.weights)
    narrow(model.weights + sizeof(Weights) // sizeof(float), sizeof(Caution), &tuning.caution)
    tuning.taper = make_taper(model.width, <float*>table)
    for i in range(FINE_EDGES):
        tenths = (10 + i) * model.width
        tuning.fine_edges[i] = Edge(tenths // 10, <float>(0.1 * (tenths % 10)))
    for i in range(PQ_PLACES):
        time = 0.1 * (i - 18)
        off = (time + w.pq_lead) / w.pq_spread
        tuning.time[i], tuning.prior[i] = time, 1 / (1 + off * off / (1 + off * off / w.pq_far))
        tuning.of_qrs[i] = <float>min(max((time - QRS_EARLIEST) / QRS_RISE, 0.0), 1.0)
    narrow(CLEAR_OF_QRS, sizeof(tuning.clear_of_qrs), tuning.clear_of_qrs)
    narrow(IN_QRS, sizeof(tuning.in_qrs), tuning.in_qrs)
    narrow(QRS_TO_T, sizeof(tuning.qrs_to_t), tuning.qrs_to_t)
    narrow(SHOWS_NOISE, sizeof(tuning.shows_noise), tuning.shows_noise)
