"""What every registered method must do. A new method is tested here once it is registered."""

import dataclasses
import functools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import FLOAT32_MV, ecg, troubled

import isoline
from isoline import reference
from isoline.engine import cutting
from isoline.methods import NAMES, resolve

FS = 250
pytestmark = [
    pytest.mark.parametrize("method", NAMES),
    pytest.mark.filterwarnings("ignore:the signal swings"),
]


def assert_same(actual, expected, mv=1e-6):
    assert actual.shape == expected.shape
    assert_allclose(actual, expected, rtol=0, atol=mv)


@functools.cache
def holter():
    x = troubled(600, FS)
    x.flags.writeable = False
    return x


def in_one_block(x, fs, method, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cutting, "core_length", lambda leads, halo: x.size)
        patch.setattr(cutting, "leads_at_once", lambda window: x.size)
        return isoline.clean(x, fs, method=method, threads=1, **options)


@functools.cache
def expected(method):
    return in_one_block(holter(), FS, method)


def twin_tolerance(method, dtype=np.float64):
    if method in ("template", "live"):
        return FLOAT32_MV
    return 1e-9 if dtype is np.float64 else 1e-6


@functools.cache
def twin(method, fs, dtype):
    x = (troubled(60, fs) if dtype is np.float64 else ecg(12, fs)).astype(dtype)
    return x, reference.baseline(x.astype(np.float64), fs, method=method)


@pytest.mark.parametrize(("fs", "dtype"), [(FS, np.float64), (130, np.float64), (512.508, np.float32)])
def test_equals_its_twin(method, fs, dtype, simd_path):
    x, baseline = twin(method, fs, dtype)
    assert_same(
        isoline.baseline(x, fs, method=method, out=np.empty(x.shape)),
        baseline,
        twin_tolerance(method, dtype),
    )


def test_input_is_unchanged_and_is_the_sum_of_both_results(method):
    x = holter().T.copy()
    cleaned, baseline = isoline.clean(x, FS, method=method), isoline.baseline(x, FS, method=method)
    assert_array_equal(x, holter().T)
    assert_same(cleaned + baseline, np.where(np.isfinite(x), x, np.nan), 1e-12)


@pytest.mark.parametrize(("core", "threads"), [(1777, 1), (9973, 3), (50_000, 2)])
def test_blocks_and_threads_change_nothing(method, core, threads, monkeypatch):
    whole = expected(method)
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: core)
    assert_same(isoline.clean(holter(), FS, method=method, threads=threads), whole)


def test_taking_leads_one_at_a_time_changes_nothing(method, monkeypatch):
    whole = expected(method)
    monkeypatch.setattr(cutting, "BLOCK_BYTES", 1)
    assert_same(isoline.clean(holter(), FS, method=method), whole)


@pytest.mark.parametrize("core", [7001, 10**6])
@pytest.mark.parametrize("order", ["C", "F"])
def test_in_place(method, core, order, monkeypatch):
    whole, x = expected(method), holter().copy(order)
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: core)
    monkeypatch.setattr(cutting, "IN_PLACE_BYTES", 1)
    assert isoline.clean(x, FS, method=method, out=x, threads=2) is x
    assert_same(x, whole)


@settings(max_examples=4)
@given(cuts=st.lists(st.integers(0, 600 * FS), max_size=30), drip=st.integers(0, 590 * FS))
def test_any_split_into_pushes_changes_nothing(method, cuts, drip):
    stream = isoline.Stream(FS, 2, method=method)
    parts, owed = [], 0
    for chunk in np.split(holter(), sorted([*cuts, *range(drip, drip + 10 * FS, 7)])):
        parts.append(stream.push(chunk))
        owed += len(chunk) - len(parts[-1])
        assert owed <= stream.latency * FS
    assert_same(np.concatenate([*parts, stream.flush()]), expected(method))


def test_a_pickled_stream_goes_on_with_the_same_samples(method):
    stream, parts = isoline.Stream(FS, 2, method=method), []
    for chunk in np.split(holter(), [0, 7, 1001, 37_512, 37_600, 100_003]):
        parts.append(stream.push(chunk))
        stream = pickle.loads(pickle.dumps(stream))
    assert_same(np.concatenate([*parts, stream.flush()]), expected(method))


def test_nothing_drifts_in_24_hours(method):
    """The end of a day is the same when it is streamed, and when all but 20 minutes are missing."""
    fs = 128
    hour = ecg(3600, fs) + 300
    day = np.tile(hour, 24)
    whole = isoline.clean(day, fs, method=method)[-600 * fs :]
    stream = isoline.Stream(fs, 1, method=method)
    for _ in range(24):
        last = stream.push(hour)
    assert_same(np.concatenate([last, stream.flush()])[-600 * fs :, 0], whole)
    day[: -1200 * fs] = np.nan
    assert_same(isoline.clean(day, fs, method=method)[-600 * fs :], whole)


def test_gaps_are_nan_exactly_there(method):
    assert_array_equal(np.isnan(expected(method)), ~np.isfinite(holter()))
    assert not np.isinf(expected(method)).any()


@pytest.mark.parametrize("fill", [1e20, -9.9e37, np.finfo(np.float64).max])
@pytest.mark.parametrize("at", [0, 3, 1500, 2999, 3100, -1])
def test_huge_fill_values_are_missing_samples(method, fill, at, monkeypatch):
    """One alone, so that nothing else sets off a search for gaps: at an end, a cut, or in a halo."""
    x, gapped = ecg(24, FS), ecg(24, FS)
    x[at], gapped[at] = fill, np.nan
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: 3000)
    assert_same(isoline.clean(x, FS, method=method, threads=1), isoline.clean(gapped, FS, method=method))


@pytest.mark.parametrize("seconds", [0.004, 0.1, 0.5, 20])
def test_gaps_do_not_ring(method, seconds):
    """Beside a gap, even one that begins on an R peak, the error grows by less than a P wave."""
    sim = isoline.simulate(90, FS, wander=0.1)
    x, first = sim.signal.copy(), sim.beats[40] + 1
    x[first : first + round(seconds * FS)] = np.nan
    if seconds > 0.2:
        x[first:] += 50  # the electrode comes back at another level
    error = np.abs(isoline.clean(x, FS, method=method) - sim.clean)
    usual = np.abs(isoline.clean(sim.signal, FS, method=method) - sim.clean)
    assert np.nanmax(error) < usual.max() + 0.14


@pytest.mark.parametrize("level", [np.nan, 0.0, 5.115])
def test_a_dead_lead_harms_no_other(method, level):
    good = ecg(40, FS)
    cleaned = isoline.clean(np.column_stack([np.full_like(good, level), good]), FS, method=method)
    assert_same(cleaned[:, 1], isoline.clean(good, FS, method=method))
    assert_same(cleaned[:, 0], np.full_like(good, 0 * level))


def test_constant_runs_of_any_length_change_nothing_between_blocks(method, monkeypatch):
    """Padding, short rails, and a flat line that is longer than any reach and ends in a lone pulse."""
    fs = 100
    x = ecg(400, fs, 2) + 1
    x[:12] = x[-300:] = 0
    for second in range(20, 120, 9):
        x[second * fs :][: second + 60, second % 2] = 4
    x[150 * fs : 330 * fs, 0] = -2
    x[320 * fs :][:10, 0] = 1
    whole = in_one_block(x, fs, method)
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: 731)
    assert_same(isoline.clean(x, fs, method=method, threads=1), whole)
    assert_same(isoline.clean(x, fs, method=method, out=x), whole)


def test_short_signals(method, simd_path):
    x = ecg(4, FS)[90:]
    for n in [*range(35), 63, 64, 65, 127, 128, 129, 249, 250, 251, 600]:
        cleaned = isoline.clean(x[:n], FS, method=method)
        assert cleaned.shape == (n,)
        assert (np.abs(cleaned) <= 2 * np.ptp(x)).all()
    assert_same(isoline.clean(x[:1], FS, method=method), np.zeros(1))


@pytest.mark.parametrize("n", [1, 2, 7, 9, 100, 400])
def test_short_signals_equal_the_twin(method, n):
    x = ecg(4, FS)[90:][:n]
    assert_same(
        isoline.clean(x, FS, method=method), reference.clean(x, FS, method=method), twin_tolerance(method)
    )


def test_ten_seconds_have_no_start_up_transient(method):
    sim = isoline.simulate(10, 500, wander=0.1)
    error = np.abs(isoline.clean(sim.signal + 2, 500, method=method) - sim.clean)
    assert error.max() < error[1000:-1000].max() + 0.1


@pytest.mark.parametrize(("dtype", "mv"), [(np.float64, 1e-6), (np.float32, 1e-4)])
def test_an_electrode_offset_changes_nothing(method, dtype, mv):
    offset = (ecg(60, FS) + 300).astype(dtype)
    cleaned = isoline.clean(offset, FS, method=method)
    assert cleaned.dtype == dtype
    assert_same(cleaned, isoline.clean(offset.astype(np.float64) - 300, FS, method=method), mv)


@pytest.mark.parametrize(("units", "per_mv"), [("uV", 1000), ("V", 0.001), (200, 200)])
def test_units(method, units, per_mv):
    assert_same(isoline.clean(holter() * per_mv, FS, method=method, units=units) / per_mv, expected(method))


def test_polarity(method):
    x = ecg(60, FS)
    assert_same(-isoline.clean(-x, FS, method=method), isoline.clean(x, FS, method=method))


@pytest.mark.parametrize("fs", [50, 128, 130, 257, 512.508, 1000, 8000, 32000])
def test_removes_most_wander_at_any_rate(method, fs):
    sim = isoline.simulate(25, fs, wander=0.5)
    assert np.std(isoline.clean(sim.signal, fs, method=method) - sim.clean) < 0.3 * np.std(sim.baseline)


@pytest.mark.filterwarnings("ignore:the signal is lively")
@pytest.mark.parametrize("kind", ["noise", "ramp", "fibrillation", "flat start"])
def test_without_beats_the_drift_still_goes(method, kind):
    t = np.arange(120 * FS) / FS
    content = {
        "noise": np.random.default_rng(0).normal(0, 0.05, len(t)),
        "ramp": 0 * t,
        "fibrillation": 0.3 * np.sin(2 * np.pi * (5 * t + np.sin(t))),
        "flat start": np.where(t < 60, 0, isoline.simulate(120, FS).clean),
    }[kind]
    assert np.abs(isoline.clean(content + 0.05 * t + 4, FS, method=method) - content).max() < 0.4


@pytest.mark.filterwarnings("ignore:most beats are under")
@settings(max_examples=10)
@given(marks=st.sets(st.integers(0, 8 * FS - 1), max_size=60), dense=st.booleans())
def test_any_beats_are_safe(method, marks, dense):
    x = ecg(8, FS)
    cleaned = isoline.clean(x, FS, method=method, beats=sorted(marks | set(range(500 * dense))))
    assert np.abs(cleaned).max() < 10 * np.ptp(x)


def test_settings_are_frozen_values_that_pickle(method):
    chosen = resolve(method)
    assert pickle.loads(pickle.dumps(chosen)) == chosen
    assert getattr(isoline, type(chosen).__name__)() in {chosen}
    for field in dataclasses.fields(chosen):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(chosen, field.name, 1)
        for bad in (float("nan"), -1.0, "nonsense"):
            with pytest.raises((ValueError, TypeError), match=field.name):
                dataclasses.replace(chosen, **{field.name: bad})


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_lone_missing_sample_is_noticed_anywhere(method, bad, monkeypatch):
    """Kernels spare the engine its search by noticing gaps themselves: at ends, cuts and tile borders too."""
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: 4000)
    whole = ecg(32.02, FS)
    for at in [*range(10), 959, 960, 961, 1024, 1157, *range(2666, 2670), 5336, *range(-10, 0)]:
        x = whole.copy()
        x[at] = bad
        cleaned = isoline.clean(x, FS, method=method, threads=1)
        assert_array_equal(np.isfinite(cleaned), np.isfinite(x))
        assert_same(cleaned, in_one_block(np.ma.masked_invalid(x), FS, method))
