# One piece on its way through the driver: its arrays, its tables, and what is done before and after `fit`.

from libc.stdint cimport int64_t, uint8_t

from engine.block cimport Block, beats_before, copy_between, cut, fill_dead, find_beats, list_tasks
from engine.levels cimport Findings, Gauge, enter_levels, open_windows, place_complexes
from isoline._kernels.blocks cimport copy_leads
from samples.finite cimport is_whole
from samples.runs cimport Rule, Run, most_parts
from samples.views cimport View, lead_of
from template.task cimport Model, Task

cdef enum:
    CACHE_LINE = 64


cdef struct Route:  # as in engine/driver.py
    double fs
    Rule rule
    Py_ssize_t halo
    Py_ssize_t reach
    const Model* model  # NULL if only the beats are wanted
    bint subtract
    const Gauge* gauge  # NULL unless measuring


cdef struct Job:
    bint taken            # if not, the piece is left to Python, with its `out` untouched
    View source           # with no more than its halos
    char letter           # the type of its samples
    View out              # of the type that is worked in; no rows if nothing is to be written
    bint finds_beats
    const int64_t* given  # or else the caller's, as indices in the recording
    Py_ssize_t given_count
    Block block
    View rows             # where the tasks write
    int64_t* marks        # the beats of the tasks
    Task* tasks
    Findings found


cdef struct Room:  # memory that is handed out in whole cache lines
    char* data  # NULL if only the size is wanted
    Py_ssize_t used


cdef inline void* carve(Room* room, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t first = room.used
    room.used += (size + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
    return room.data + first if room.data else NULL


cdef inline View carve_rows(Room* room, Py_ssize_t rows, Py_ssize_t n, Py_ssize_t size) noexcept nogil:
    """Rows an odd number of cache lines apart, so that they do not compete for the same places in the cache."""
    cdef Py_ssize_t row_step = ((n * size + CACHE_LINE - 1) // CACHE_LINE | 1) * CACHE_LINE
    return View(<char*>carve(room, rows * row_step), rows, n, row_step, size, size)


cdef inline Py_ssize_t working_size(const Job* job) noexcept nogil:
    return sizeof(float) if job.letter == c"f" else sizeof(double)


cdef inline Py_ssize_t most_runs(const Job* job, const Route* route) noexcept nogil:
    return job.source.rows * most_parts(job.source.n, &route.rule)


cdef inline void lay_out_tables(Job* job, const Route* route, Py_ssize_t beats, Room* room) noexcept nogil:
    """Give a job that has at most so many `beats` its tables."""
    cdef Py_ssize_t in_all_leads = 8 * beats * job.source.rows
    cdef Findings* found = &job.found
    job.block.live.runs = <Run*>carve(room, most_runs(job, route) * sizeof(Run))
    job.block.dead.runs = <Run*>carve(room, most_runs(job, route) * sizeof(Run))
    job.block.beats = <int64_t*>carve(room, 8 * beats)
    if route.model:
        job.marks = <int64_t*>carve(room, in_all_leads)
    if route.gauge:
        found.bounds.onset, found.bounds.j = <int64_t*>carve(room, 8 * beats), <int64_t*>carve(room, 8 * beats)
        found.bounds.sure, found.bounds.paced = <uint8_t*>carve(room, beats), <uint8_t*>carve(room, beats)
        found.st, found.uncertainty = <double*>carve(room, in_all_leads), <double*>carve(room, in_all_leads)
        found.levels, found.errors = <double*>carve(room, in_all_leads), <double*>carve(room, in_all_leads)
        found.windows = <int64_t*>carve(room, in_all_leads)


cdef inline void lay_out_samples(Job* job, const Route* route, Room* room) noexcept nogil:
    """Choose where the kernels read and write: in the piece's own arrays if they can, or else in `room`."""
    cdef Py_ssize_t size = working_size(job), own = job.block.stop - job.block.first
    cdef bint plain_in = (job.letter == c"f" or job.letter == c"d") and job.source.step == size
    cdef bint is_wider = job.out.rows and not route.subtract and size != sizeof(double)  # a baseline is float64
    cdef bint over_copy = job.out.rows and job.out.step != size and not is_wider
    job.block.signal, job.rows = job.source, job.out
    if over_copy or not plain_in:
        job.block.signal = carve_rows(room, job.source.rows, job.source.n, size)
    if is_wider:
        job.rows = carve_rows(room, job.source.rows, own, sizeof(double))
    elif over_copy and room.data:
        job.rows = job.block.signal
        job.rows.data += job.block.first * size
        job.rows.n = own


cdef inline bint load(Job* job, const Route* route, void* scratch) noexcept nogil:
    """Make the block, with its runs and beats. Returns false at a gap."""
    cdef Block* block = &job.block
    cdef Py_ssize_t lead
    if block.signal.data != job.source.data:
        copy_leads(&job.source, job.letter, &block.signal)
    cut(block, &route.rule)
    if job.finds_beats:
        if not find_beats(block, route.fs, False, scratch):
            return False
    else:
        for lead in range(block.signal.rows):
            if not is_whole(lead_of(&block.signal, lead)):
                return False
        block.beat_count = copy_between(
            job.given, job.given_count, block.start, block.start + block.signal.n, block.beats
        )
    job.found.first, job.found.stop = beats_before(block, block.first), beats_before(block, block.stop)
    return True


cdef inline Py_ssize_t add_tasks(Job* job, const Route* route, void* scratch, Task* tasks) noexcept nogil:
    """Write the tasks of a job that was loaded, and return their number."""
    job.tasks = tasks
    list_tasks(&job.block, route.reach, &job.rows, tasks, job.marks)
    if route.gauge:
        place_complexes(&job.block, route.gauge, scratch, &job.found)
        open_windows(&job.block, route.gauge, &job.found, tasks)
    return job.block.live.count


cdef inline void store(const Job* job, const Route* route) noexcept nogil:
    """Complete a job whose tasks are done."""
    if route.gauge:
        enter_levels(&job.block, route.gauge, &job.found, job.tasks)
    if job.out.rows:
        fill_dead(&job.block, &job.rows, route.subtract)
        if job.rows.data != job.out.data:
            copy_leads(&job.rows, c"f" if job.rows.itemsize == sizeof(float) else c"d", &job.out)
