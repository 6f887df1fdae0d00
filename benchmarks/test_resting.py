"""One call on a batch of 10 s records of 12 leads."""

import numpy as np
import peers
import pytest
from recordings import resting
from results import Goal

import isoline

pytestmark = pytest.mark.usefixtures("without_avx512")

RECORDS = 100
GOALS = {("template", 500): Goal(3.5, 6), ("template", 100): Goal(1.3, 2.5)}
LAYOUTS = {2: "leads x samples", 1: "samples x leads"}


@pytest.mark.parametrize("axis", LAYOUTS)
@pytest.mark.parametrize(("fs", "dtype"), [(500, "float32"), (100, "float32"), (360, "float64")])
@pytest.mark.parametrize("method", ["template", "highpass"])
def test_batch_of_resting_records(method, fs, dtype, axis, day, best, results):
    batch = np.ascontiguousarray(np.moveaxis(resting(day, RECORDS, fs), 2, axis), dtype)
    ours, theirs, copy = best(
        lambda: isoline.clean(batch, fs, method=method, axis=axis, threads=1),
        lambda: peers.sosfiltfilt(batch, axis, fs),
        batch.copy,
        rounds=7,
    )
    results.add(
        f"Resting ECGs: {RECORDS} records of 10 s and 12 leads, on one thread, in ns a sample",
        {
            "method": method,
            "Hz": str(fs),
            "type": dtype,
            "layout": LAYOUTS[axis],
            "ours": 1e9 * ours / batch.size,
            "sosfiltfilt": 1e9 * theirs / batch.size,
            "times faster": theirs / ours,
            "time in copies": ours / copy,
        },
    )
    if goal := GOALS.get((method, fs)):
        results.add_goal(
            f"clean, {dtype} records at {fs} Hz, {LAYOUTS[axis]}", goal, ours, theirs, batch.size
        )
