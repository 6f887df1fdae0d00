"""The inputs on which the default method has the least lead over the filter, or none."""

import numpy as np
import peers
import pytest
from recordings import FS, resampled, with_gaps
from results import Gain

import isoline

pytestmark = pytest.mark.usefixtures("without_avx512")


@pytest.mark.parametrize("fs", [50, 100, 128, 250])
def test_hard_inputs(fs, lead, best, results):
    """The filter cannot take gaps, so it gets the same ECG without them."""
    x = resampled(lead[: 7200 * FS], fs)
    records, hurried = x.reshape(-1, 1, 10 * fs), resampled(lead[: 7200 * FS], fs // 2)
    inputs = {
        "usual": (x, x),
        "twice the heart rate": (hurried, hurried),
        "10 s records": (records, records),
        "gaps": (with_gaps(x, fs), x),
    }
    calls = [
        call
        for own, whole in inputs.values()
        for call in (
            lambda x=own: isoline.clean(x, fs, axis=-1, threads=1),
            lambda x=whole: peers.sosfiltfilt(x, fs=fs),
        )
    ]
    ours, theirs = np.reshape(best(*calls), (-1, 2)).T
    results.add(
        "Hard inputs: times faster than sosfiltfilt, on one thread and one lead",
        {"Hz": str(fs), **{name: Gain(ratio) for name, ratio in zip(inputs, theirs / ours)}},
    )
