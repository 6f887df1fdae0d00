# How the settings of `template` become its model and its reach.

from libc.math cimport ceil, pi, pow, rint

from constants.template_plan cimport CELL_SECONDS, DECAY_SECONDS, SHORTEST_TAPERED_SPAN, USUAL_CUTOFF
from template.task cimport Model


cdef inline Py_ssize_t plan_model(Model* model, double fs, double span, double cutoff) noexcept nogil:
    """Set all of the model but its weights, and return its reach in samples."""
    model.width = <Py_ssize_t>rint(CELL_SECONDS * fs)
    model.span = span * fs / model.width
    model.slow = pow(2 * pi * cutoff * model.width / fs, 4)
    cdef double decay = DECAY_SECONDS * max(1.0, USUAL_CUTOFF / cutoff)
    return <Py_ssize_t>ceil((2 * max(span, SHORTEST_TAPERED_SPAN) + decay) * fs)  # two rounds of templates
