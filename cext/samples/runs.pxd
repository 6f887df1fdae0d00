# Runs: the stretches into which gaps and dead stretches cut the leads.

from libc.math cimport rint
from libc.stdint cimport int64_t

from constants.dead cimport (
    BESIDE_SECONDS, INNER_SECONDS, LONGEST_BRIDGE, OUTER_SAMPLES, OUTER_SECONDS, REST_SECONDS,
)


cdef struct Run:  # a row of the engine's tables
    int64_t lead
    int64_t first
    int64_t stop


cdef struct Table:
    Run* runs
    Py_ssize_t count


cdef struct Rule:  # for dead stretches, in samples, as engine.blocks.DeadRule explains them
    Py_ssize_t inner
    Py_ssize_t outer
    Py_ssize_t beside
    Py_ssize_t rest
    Py_ssize_t margin


cdef inline Rule rule_at(double fs) noexcept nogil:
    return Rule(
        inner=<Py_ssize_t>rint(INNER_SECONDS * fs),
        outer=max(<Py_ssize_t>OUTER_SAMPLES, <Py_ssize_t>rint(OUTER_SECONDS * fs)),
        beside=<Py_ssize_t>rint(BESIDE_SECONDS * fs),
        rest=<Py_ssize_t>rint(REST_SECONDS * fs),
        margin=<Py_ssize_t>(LONGEST_BRIDGE * fs) + 1,
    )


cdef inline Py_ssize_t rule_reach(const Rule* rule) noexcept nogil:
    return rule.beside + rule.margin


cdef inline void append(Table* table, Py_ssize_t lead, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Add a run, unless it is empty."""
    if first < stop:
        table.runs[table.count] = Run(lead, first, stop)
        table.count += 1


cdef inline Py_ssize_t most_parts(Py_ssize_t n, const Rule* rule) noexcept nogil:
    """A run of `n` samples splits into at most this many live ones, and as many dead ones."""
    return n // rule.inner + 3
