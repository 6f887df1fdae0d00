"""Long recordings: threads, and whether time is linear and memory flat."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from recordings import FS
from results import Cost, Gain

import isoline
from isoline.engine import scratch

LENGTHS = {"2.4 h": 1, "24 h": 10, "ten days": 100}  # in copies of the same 2.4 h, so that the work is alike


def megabytes(call):
    """The peak of NumPy's and Python's allocations during a call that starts with no scratch memory."""
    scratch._spare.clear()
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["template", "live", "highpass"])
def test_threads_and_memory(method, day, best, results):
    """An output this large always gets new pages, which the system must clear."""
    x = day[0]
    out = x.copy()
    one, two, warm, copy = best(
        lambda: isoline.clean(x, FS, method=method, threads=1),
        lambda: isoline.clean(x, FS, method=method, threads=2),
        lambda: isoline.clean(x, FS, method=method, threads=1, out=out),
        x.copy,
        rounds=3,
    )
    peak = megabytes(lambda: isoline.clean(day.T, FS, method=method, threads=2))
    results.add(
        "Threads and memory: 24 h of one lead, in ns a sample",
        {
            "method": method,
            "ours": Cost(1e9 * one / len(x)),
            "time in copies": one / copy,
            "gain from two threads": Gain(one / two),
            "with out=": Cost(1e9 * warm / len(x)),
            "MB beyond the output (3 leads)": peak - day.nbytes / 1e6,
        },
    )


@pytest.fixture(scope="module")
def ten_days(lead):
    """The signal, and room for the result in pages that are mapped already: 2.5 GB together."""
    x = np.tile(lead.astype(np.float32), max(LENGTHS.values()))
    return x, x.copy()


@pytest.mark.parametrize("method", ["template", "highpass"])
def test_lengths(method, lead, ten_days, best, results):
    """Each timing covers a day at least, so a short call gains nothing from a quiet moment or a cache."""
    x, out = ten_days
    sizes = {name: copies * len(lead) for name, copies in LENGTHS.items()}

    def clean_in_parts(n, total):
        for at in range(0, total, n):
            isoline.clean(x[at : at + n], FS, method=method, threads=1, out=out[at : at + n])

    totals = [max(n, sizes["24 h"]) for n in sizes.values()]
    times = best(*(partial(clean_in_parts, *both) for both in zip(sizes.values(), totals)), rounds=3)
    for (name, n), total, seconds in zip(sizes.items(), totals, times):
        results.add(
            "Length: one float32 lead, on one thread, with out=",
            {
                "method": method,
                "length": name,
                "ns a sample": Cost(1e9 * seconds / total),
                "MB beyond the output": Cost(megabytes(partial(clean_in_parts, n, n))),
            },
        )
