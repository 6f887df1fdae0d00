"""How long blocks are, and how many are worked on at once. No result depends on these choices."""

from itertools import pairwise

USUAL_SAMPLES = 1 << 18  # of all leads: with fewer in a block, threads would often wait for the GIL
HALOS_PER_BLOCK = 32  # a block this many halos long spends a sixteenth more for them
FEWEST_HALOS = 8  # and one this long a quarter more, which is worth it to make room for more threads
BLOCK_BYTES = 12 << 20  # the most that one block should take, with the copy of its leads
SCRATCH_BYTES = 36 << 20  # the most that all threads together should take
IN_PLACE_BYTES = 8 << 20  # the input that is set aside at a time while its samples are written over
METHOD_ROWS = 3  # scratch for a baseline and a method's own arrays, in rows of the block
BEAT_SCRATCH_HZ = 250  # the scratch for beats goes by the second: a lower rate takes as much as this one
SECONDS_TOGETHER = 240  # of all leads: the beats in these fill the lanes of the default method's kernel
CALL_SAMPLES = 1 << 18  # the driver takes these at a time: a millisecond or two, after which Ctrl-C is seen
MOST_BLOCKS_A_CALL = 256  # each has tables, however short it is


def core_length(leads: int, halo: int) -> int:
    """The samples of each lead that one block should yield."""
    fitting = BLOCK_BYTES // (8 * (leads + METHOD_ROWS)) - 2 * halo
    return max(min(max(USUAL_SAMPLES // max(leads, 1), HALOS_PER_BLOCK * halo), fitting), 2 * halo, 1)


def leads_at_once(window: int) -> int:
    """How many leads of `window` samples fit in one block."""
    return max(1, BLOCK_BYTES // (8 * window) - METHOD_ROWS)


def layout(leads: int, n: int, halo: int, threads: int, beats_at: float | None = None) -> tuple[int, int]:
    """The length of a block and the number of threads, for `n` samples of each lead.

    Blocks shrink, up to a point, to give each thread one, and to fit all threads in memory. Two threads are
    allowed whatever they take. `beats_at` is the sampling rate, if there is work to do on beats.
    """
    core = core_length(leads, halo)
    size = 8 * max(1, BEAT_SCRATCH_HZ / beats_at) if beats_at else 8
    fitting = int(SCRATCH_BYTES / (max(threads, 2) * size * (leads + METHOD_ROWS))) - 2 * halo
    core = min(core, max(fitting, core // 4, FEWEST_HALOS * halo))
    if threads > 1:
        core = min(core, max(-(-n // threads), core // 4, 4 * halo))
    window = min(n, core + 2 * halo)
    each = size * window * (min(leads, leads_at_once(window)) + METHOD_ROWS)
    return core, min(threads, max(2, int(SCRATCH_BYTES / each)))


def blocks_together(leads: int, seconds: float) -> int:
    """How many blocks of this size should share a call of the default method's kernel."""
    return max(1, min(int(SECONDS_TOGETHER / (leads * seconds)), MOST_BLOCKS_A_CALL))


def blocks_a_call(count: int, samples: int, together: int, workers: int) -> int:
    """How many of `count` blocks, each of `samples` in all its leads, the driver should take at a time.

    Calls shrink, up to a point, to give each thread one.
    """
    most = min(CALL_SAMPLES // samples, MOST_BLOCKS_A_CALL)
    return together * max(1, -(-min(most, max(-(-count // workers), most // 4)) // together))


def spans(first: int, stop: int, core: int, workers: int = 1) -> list[tuple[int, int]]:
    """Cut a range into equal spans of at most `core`; if it takes several, equally many for each worker."""
    count = -(-(stop - first) // core)
    if count <= 1:
        return [(first, stop)] * count
    count = min(count + -count % min(workers, count), stop - first)
    return list(pairwise(first + (stop - first) * k // count for k in range(count + 1)))
