"""What `live` promises beyond the contract that every method keeps."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pages import ROOT
from signals import FLOAT32_MV, ecg, troubled

import isoline
from isoline import Live, reference
from isoline.engine import cutting
from isoline.validation.accuracy import cases, impulse_response
from isoline.validation.accuracy.score import score

FS = 250
both_delays = pytest.mark.parametrize("delay", [0.25, 1])


def clean(delay, x, fs=FS, **options):
    return isoline.clean(x, fs, method=Live(delay), **options)


def noisy(x, seed=0):
    return x + np.random.default_rng(seed).normal(0, 0.008, x.shape)


def eventful(fs):
    """Padding, a pop, a rail, gaps, an odd beat and a pause, in 16 s of two leads."""
    x = ecg(16, fs, 2, heart_rate=95) + 1
    at = np.round(np.arange(161) * fs / 10).astype(int)  # tenths of a second
    x[: at[3]] = 0
    x[at[41] + 1 :, 0] += 9
    x[at[52] : at[59] + 2, 1] = 4
    x[at[70] : at[71], 0] = x[at[80] + 1 : at[84], 1] = np.nan
    x[at[95] : at[97]] -= np.hanning(at[97] - at[95])[:, None]
    x[at[115] : at[145]] = noisy(np.tile(x[at[115]], (at[145] - at[115], 1)))
    return x


@pytest.mark.parametrize(
    ("delay", "fs", "given_beats"), [(0.25, 128, False), (0.4, 57, True), (0.7, 360, False), (5, 54, False)]
)
def test_equals_its_twin_at_any_delay(delay, fs, given_beats):
    x = eventful(fs)
    beats = isoline.detect_beats(x, fs) if given_beats else None
    twin = reference.clean(x, fs, method=Live(delay), beats=beats)
    assert_allclose(clean(delay, x, fs, beats=beats), twin, rtol=0, atol=FLOAT32_MV)


@settings(max_examples=15)
@given(delay=st.floats(0.25, 5), fs=st.floats(50, 600))
def test_no_sample_waits_longer_than_the_delay(delay, fs):
    x, stream = ecg(delay + 1, fs), isoline.Stream(fs, 1, method=Live(delay))
    parts = [stream.push(sample) for sample in x]
    owed = np.arange(1, len(x) + 1) - np.cumsum([len(part) for part in parts])
    assert stream.latency == delay
    assert 0.8 * delay * fs - 2 < owed.max() < delay * fs
    assert_array_equal(np.concatenate([*parts, stream.flush()])[:, 0], clean(delay, x, fs))


@settings(max_examples=25)
@given(
    delay=st.sampled_from([0.25, 0.5, 1, 5]),
    gaps=st.lists(st.tuples(st.integers(0, 16 * FS), st.integers(1, FS // 3)), max_size=12),
    cuts=st.lists(st.integers(0, 16 * FS), max_size=40),
)
def test_pushes_change_no_bit_among_gaps(delay, gaps, cuts):
    x, stream = eventful(FS), isoline.Stream(FS, 2, method=Live(delay))
    for first, count in gaps:
        x[first : first + count, first % 2] = np.nan
    parts = [stream.push(chunk) for chunk in np.split(x, sorted(cuts))]
    cleaned = np.concatenate([*parts, stream.flush()])
    assert_array_equal(np.isnan(cleaned), np.isnan(x))
    assert_array_equal(cleaned, clean(delay, x))


def test_two_long_gaps_in_one_batch_both_start_the_lead_anew():
    x = ecg(8, 100)
    x[385:410] = x[412:434] = np.nan  # a batch is 40 samples at this delay
    x[410:] += 3
    x[434:] += 3
    assert_allclose(clean(2, x, 100), reference.clean(x, 100, method=Live(2)), rtol=0, atol=FLOAT32_MV)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_float32_holds_a_signal_in_any_unit(scale):
    x = eventful(FS)
    assert_allclose(clean(1, scale * x) / scale, clean(1, x), rtol=0, atol=FLOAT32_MV)


@both_delays
@pytest.mark.parametrize("size", [1e8, -9e17])
def test_a_huge_glitch_overflows_nothing_and_is_forgotten(delay, size):
    usual = ecg(100, FS)
    x = usual.copy()
    x[5 * FS : 15 * FS : 311] = size
    cleaned = clean(delay, x)
    assert np.isfinite(cleaned).all()
    assert_allclose(cleaned[-2 * FS :], clean(delay, usual)[-2 * FS :], rtol=0, atol=1e-3)


@both_delays
def test_what_comes_later_changes_nothing(delay):
    x = eventful(FS)
    whole = clean(delay, x)
    for stop in range(FS, len(x), 97):
        final = stop - int(delay * FS)
        assert_array_equal(clean(delay, x[:stop], axis=0)[:final], whole[:final])


@pytest.mark.parametrize("delay", [0.25, 5])
@pytest.mark.parametrize("given_beats", [False, True])
def test_blocks_change_nothing_at_any_delay(delay, given_beats, monkeypatch):
    x = troubled(300, 128)
    beats = isoline.detect_beats(x, 128) if given_beats else None
    whole = clean(delay, x, 128, beats=beats, threads=1)
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: 3001)
    assert_allclose(clean(delay, x, 128, beats=beats), whole, rtol=0, atol=1e-6)


@both_delays
@pytest.mark.parametrize("heart_rate", [40, 70, 150])
def test_it_starts_within_a_few_beats(delay, heart_rate):
    sim = isoline.simulate(20, FS, heart_rate=heart_rate, wander=0.2)
    for first in range(0, FS, 31):
        error = clean(delay, noisy(sim.signal[first:] + 5)) - noisy(sim.clean[first:])
        assert np.sqrt(np.mean(error[sim.beats[4] - first :][: 2 * FS] ** 2)) < 0.04


@both_delays
@pytest.mark.parametrize("upset", ["gap", "rail", "step", "huge step", "pop"])
def test_it_recovers_within_three_seconds(delay, upset):
    sim = isoline.simulate(30, FS, wander=0.2)
    usual = clean(delay, noisy(sim.signal))
    for at in range(15 * FS, 16 * FS, 23):
        x = noisy(sim.signal)
        x[at:] += {"huge step": 300, "pop": 4 * np.exp(-np.arange(len(x) - at) / (0.5 * FS))}.get(upset, -1)
        if upset in ("gap", "rail"):
            x[at - 2 * FS : at] = np.nan if upset == "gap" else 5.115
        assert np.abs(clean(delay, x) - usual)[at + 3 * FS :].max() < 0.03 / delay**0.5


def test_padding_and_a_rail_come_out_as_zero_and_the_rest_as_beside_a_gap():
    """What is left of tests/engine/test_dead.py for a method that cannot wait for a constant to end."""
    x = np.pad(ecg(20, FS) + 2, 400)
    x[2500:3000] = 5.115
    dead = np.isin(x, (0, 5.115))
    cleaned, beside_gaps = clean(1, x), clean(1, np.where(dead, np.nan, x))
    assert np.abs(cleaned[dead]).max() < 0.002  # a jump is seen 0.4 s before it is known for a break
    assert np.sqrt(np.nanmean((cleaned - beside_gaps) ** 2)) < 0.02


@both_delays
def test_the_baseline_has_no_steps(delay):
    """Solutions differ by tens of microvolts, which would show if one did not pass over to the next."""
    sim = isoline.simulate(60, 1000, wander=0.5)
    baseline = isoline.baseline(noisy(sim.signal), 1000, method=Live(delay))[3000:]
    assert np.abs(np.diff(baseline, 2)).max() < 0.004


@pytest.mark.parametrize("delay", [0.25, 0.5, 1, 5])
@pytest.mark.parametrize("fs", [128, 500])
def test_a_lone_pulse_passes(delay, fs):
    offset, slope = impulse_response(partial(clean, delay), fs)
    assert offset < 0.01
    assert slope < 0.03


def test_a_lead_of_noise_hardly_disturbs_the_beats_of_another():
    good = ecg(40, FS)
    both = np.column_stack([np.random.default_rng(0).normal(0, 1, len(good)), good])
    assert np.abs(clean(1, both)[:, 1] - clean(1, good))[8 * FS :].max() < 0.03


@pytest.mark.parametrize("delay", [0.2, 5.1, 0])
def test_the_delay_is_checked(delay):
    with pytest.raises(ValueError, match="delay"):
        Live(delay)


def test_the_example_draws_a_frame(tmp_path):
    picture = tmp_path / "frame.png"
    subprocess.run([sys.executable, ROOT / "docs/examples/monitor.py", "--frame", picture], check=True)
    assert picture.stat().st_size > 20_000


def test_it_meets_its_figures_on_real_beats(data):
    leads = cases.quiet_cases(data)[0]
    wander = cases.excerpts(
        cases.recorded_wander(data, cases.QT_RATE), cases.QT_RATE, len(leads), cases.MINUTE
    )
    usual, hurried = (score(partial(clean, delay), leads, wander) for delay in (1, 0.25))
    assert max(usual.st1, usual.st1_pq) < 15
    assert usual.rms1 < 21
    assert usual.alternans > 90
    assert usual.episode > 97
    assert max(hurried.st1, hurried.st1_pq) < 22
    assert hurried.rms1 < 32
