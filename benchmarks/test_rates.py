"""The default method and `measure` at the sampling rates that recorders use."""

import peers
import pytest
from recordings import FS, resampled
from results import Gain, Goal

import isoline
from isoline import _kernels

pytestmark = pytest.mark.usefixtures("without_avx512")

SECONDS = 7200
GOALS = {("clean", 360): Goal(3.2, 5), ("clean", 128): Goal(1.5, 3), ("measure", 360): Goal(1.5, 3)}


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 500, 1000])
def test_sampling_rates(fs, lead, best, results):
    """The work for a beat is the same at any rate, and the filter's is in proportion to the rate."""
    x = resampled(lead[: SECONDS * FS], fs)
    cleaning, measuring, theirs = best(
        lambda: isoline.clean(x, fs, threads=1),
        lambda: isoline.measure(x, fs, threads=1),
        lambda: peers.sosfiltfilt(x, fs=fs),
    )
    ours = {"clean": cleaning, "measure": measuring}
    results.add(
        "Sampling rates: times faster than sosfiltfilt, on one thread and 2 h of one lead",
        {"Hz": str(fs), **{call: Gain(theirs / own) for call, own in ours.items()}},
    )
    for call, own in ours.items():
        if goal := GOALS.get((call, fs)):
            results.add_goal(f"{call}, 2 h at {fs} Hz", goal, own, theirs, len(x))


@pytest.mark.skipif("portable" not in _kernels.available(), reason="the portable path was not built")
def test_portable_path(lead, best, on_path, results):
    x = lead[: SECONDS * FS]
    ours, theirs = best(
        on_path("portable", lambda: isoline.clean(x, FS, threads=1)), lambda: peers.sosfiltfilt(x)
    )
    results.add_goal(f"clean, 2 h at {FS} Hz, portable path", Goal(1.8, 3), ours, theirs, len(x))
