"""The detector's kernel against its twin, and its finite reach."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import ecg, troubled

from isoline._workspace import Workspace
from isoline.beats import detector as beats
from isoline.constants import detector as tuned
from isoline.reference import beats as twin
from isoline.reference.gaps import bridged, runs

# Every length of bin that has a loop of its own, and every length of frame.
RATES = [50, 75, 130, 179, 250, 360, 500, 700, 1000, 2300]


class Soiled(Workspace):
    """Scratch memory full of values that would show if they were read."""

    def take(self, name, size, dtype=np.float64):
        array = super().take(name, size, dtype)
        array.view(np.uint8)[:] = 0x7E
        return array


def finite_runs(block):
    rows = [(lead, *run) for lead, x in enumerate(block) for run in runs(np.isfinite(x))]
    return np.array(rows, np.int64).reshape(-1, 3)


def find(block, start, fs):
    return beats.find(block, finite_runs(block), start, fs, Soiled())


def hard_block(seconds, fs):
    return np.array([bridged(lead, fs) for lead in troubled(seconds, fs).T])


@pytest.mark.parametrize("fs", RATES)
def test_equals_its_twin(simd_path, fs):
    block = hard_block(30, fs).astype(np.float32 if fs % 20 else np.float64)
    expected = twin.find(block, finite_runs(block), 12345, fs)
    assert len(expected) > 20
    np.testing.assert_array_equal(find(block, 12345, fs), expected)


@given(
    fs=st.sampled_from(RATES),
    seconds=st.floats(0, 3),
    start=st.integers(0, 2**40),
    heart_rate=st.integers(40, 250),
    leads=st.integers(1, 3),
)
def test_equals_its_twin_at_any_length_and_start(fs, seconds, start, heart_rate, leads):
    block = np.ascontiguousarray(ecg(4, fs, leads, heart_rate=heart_rate).T)[:, : 1 + int(seconds * fs)]
    np.testing.assert_array_equal(find(block, start, fs), twin.find(block, finite_runs(block), start, fs))


@pytest.mark.parametrize("fs", [50, 59, 130, 360, 1000])
def test_a_beat_depends_on_nothing_beyond_the_reach(simd_path, fs):
    reach = beats.reach(fs)
    assert reach < 9 * fs
    block = hard_block(60, fs)
    block += np.random.default_rng(0).normal(0, 0.12, block.shape)  # so that many decisions are close
    whole = find(block, 0, fs)
    for first in range(0, block.shape[1], 2 * fs + 1):
        stop, edge = first + 2 * fs + 1, max(first - reach, 0)
        found = edge + find(block[:, edge : stop + reach], edge, fs)
        np.testing.assert_array_equal(*(b[(first <= b) & (b < stop)] for b in (found, whole)))


@given(
    fs=st.sampled_from(RATES),
    length=st.floats(0, 1),
    place=st.floats(0, 1),
    start=st.integers(0, 10**6),
    missing=st.sampled_from([np.nan, np.inf, 1e18, -1e20]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_notices_one_missing_sample_anywhere(fs, length, place, start, missing, dtype):
    block = np.ones((1, 1 + int(12 * fs * length)), dtype)
    whole = finite_runs(block)
    assert beats.find(block, whole, start, fs, Soiled(), searched=False) is not None
    block[0, int(place * (block.size - 1))] = missing * 1.001
    assert beats.find(block, whole, start, fs, Soiled(), searched=False) is None
    block[:] = missing * 1.001  # which has no slope
    assert beats.find(block, whole, start, fs, Soiled(), searched=False) is None


@pytest.mark.parametrize("fs", RATES)
def test_the_sharp_band_gives_a_tone_at_its_centre_a_steady_energy(fs):
    """That is why it can be worked out only once a frame."""
    plan = beats.design(fs)
    bin_hz, group = fs / plan.scales["bin_samples"], plan.scales["frame_bins"]
    lags = np.arange(len(plan.wide)) + (1 - group % 2) / 2
    turn = 2 * np.pi * min(tuned.SHARP_BAND[0] / bin_hz, tuned.HIGHEST_CENTRE)
    gains = 2 * plan.sharp_odd @ np.sin(turn * lags), 2 * plan.sharp_even @ np.cos(turn * lags)
    np.testing.assert_allclose(np.square(gains), 0.5, rtol=1e-5)
    assert abs(plan.sharp_even.sum()) < 1e-6


def test_refuses_strided_leads():
    with pytest.raises(ValueError, match="contiguous"):
        find(np.zeros((1, 1000))[:, ::2], 0, 360)
