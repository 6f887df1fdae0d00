"""`measure` against known ST levels, its twin and `clean`."""

import pickle
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import FLOAT32_MV, ecg, troubled

import isoline
from isoline import reference
from isoline.engine import cutting
from isoline.engine.cleaner import Piece
from isoline.engine.measurer import Measurer

pytestmark = pytest.mark.filterwarnings("error::isoline.IsolineWarning")

FS = 250
X = ecg(30, FS, 2, heart_rate=60)
X.flags.writeable = False


def assert_same(found, expected, atol=1e-6):
    for name in "beats", "onset", "j":
        assert_array_equal(getattr(found, name), getattr(expected, name), name, strict=True)
    for name in "st", "uncertainty":
        assert_allclose(getattr(found, name), getattr(expected, name), 0, atol, err_msg=name, strict=True)


def waves(n, fs, beats, seconds, heights):
    """A polyline at each beat, times that beat's height."""
    x = np.zeros(n)
    for beat in beats:
        x += np.interp((np.arange(n) - beat) / fs, seconds, heights, 0, 0)
    return x


def with_st(seconds, fs, levels, wander=0.3):
    """Samples x leads whose ST segments are flat at `levels`, and the beats."""
    made = isoline.simulate(seconds, fs, heart_rate=60)
    shift = waves(len(made.clean), fs, made.beats, [0.0, 0.04, 0.2, 0.38], [0, 1, 1, 0])
    return ecg(seconds, fs, len(levels), heart_rate=60, wander=wander) + shift[:, None] * levels, made.beats


def levels_of(cleaned, j, fs):
    near = np.arange(-int(fs / 100), int(fs / 100) + 1)
    return cleaned[(j + round(0.06 * fs))[:, None] + near].mean(axis=1)


@pytest.mark.parametrize(("fs", "leads"), [(100, 1), (128, 2), (257.3, 3), (500, 12), (1000, 2)])
def test_known_levels_and_bounds_are_found_under_wander(fs, leads):
    levels = np.resize([-0.2, 0.1, 0.0, 0.25, -0.05], leads)
    x, beats = with_st(20, fs, levels)
    found = isoline.measure(x, fs)
    assert_allclose(found.beats, beats, atol=0.012 * fs)
    # The simulated complex lasts from 44 ms before its peak to 50 ms after it.
    assert_allclose((found.onset - beats) / fs, -0.044, atol=0.02)
    assert_allclose((found.j - beats) / fs, 0.05, atol=0.02)
    assert_allclose(np.median(found.st, axis=0), levels, atol=0.01)
    assert np.mean(np.abs(found.st - levels) <= found.uncertainty) >= 0.9
    assert np.mean(found.uncertainty < 0.05) >= 0.8


def test_a_level_that_changes_is_followed():
    made = isoline.simulate(120, FS, heart_rate=60)
    course = np.interp(np.arange(120 * FS) / FS, [30, 60, 90], [0, -0.2, 0])
    shift = waves(120 * FS, FS, made.beats, [0.0, 0.04, 0.2, 0.38], [0, 1, 1, 0])
    found = isoline.measure(ecg(120, FS, heart_rate=60) + shift * course, FS)
    assert np.abs(found.st - course[made.beats]).mean() < 0.01


@pytest.mark.parametrize("fs", [100, 360])
def test_levels_are_those_of_clean(fs):
    x = troubled(60, fs)[: round(59.9 * fs)]
    found = isoline.measure(x, fs)
    assert_array_equal(found.beats, isoline.detect_beats(x, fs))
    cleaned = np.pad(isoline.clean(x, fs), [(0, fs), (0, 0)], constant_values=np.nan)
    given = np.isfinite(found.st)
    assert 0.8 < given.mean() < 1
    assert_allclose(found.st[given], levels_of(cleaned, found.j, fs)[given], atol=1e-6)
    assert (found.uncertainty[~given] == np.inf).all()
    assert (found.uncertainty >= 0).all()


@pytest.mark.parametrize(("seconds", "fs"), [(40, 100), (42, 257)])
def test_twin(seconds, fs, simd_path):
    x = troubled(seconds, fs)
    assert_same(isoline.measure(x, fs), reference.measure(x, fs), FLOAT32_MV)


@settings(max_examples=10)
@given(
    n=st.integers(1, 6 * FS),
    gaps=st.lists(st.tuples(st.integers(0, 6 * FS), st.integers(1, 80), st.integers(0, 1)), max_size=4),
    beats=st.none() | st.lists(st.integers(0, 6 * FS), max_size=12),
)
def test_twin_with_any_length_gaps_and_beats(n, gaps, beats):
    x = X[:n].copy()
    for first, length, lead in gaps:
        x[first : first + length, lead] = np.nan
    marks = None if beats is None else np.unique(np.array(beats, int) % n)
    with warnings.catch_warnings(action="ignore", category=isoline.IsolineWarning):
        found = isoline.measure(x, FS, axis=0, beats=marks)
    assert_same(found, reference.measure(x, FS, axis=0, beats=marks), FLOAT32_MV)


@pytest.mark.parametrize("own_beats", [False, True])
@pytest.mark.parametrize(("core", "together", "threads"), [(1013, 2, 1), (3001, 1, 3)])
def test_blocks_and_threads_agree_and_the_same_pass_cleans(monkeypatch, core, together, threads, own_beats):
    x = troubled(240, 100)
    beats = isoline.detect_beats(x, 100)[::2] if own_beats else None
    whole, cleaned = isoline.measure(x, 100, beats=beats, threads=1), isoline.clean(x, 100, beats=beats)
    monkeypatch.setattr(cutting, "core_length", lambda *_: core)
    monkeypatch.setattr(cutting, "leads_at_once", lambda _: together)
    assert_same(isoline.measure(x, 100, beats=beats, threads=threads), whole)

    out = np.empty_like(x)
    (found,) = Measurer(100, threads=threads).measure([Piece(x.T, 0, 0, out.T, beats)])
    assert_same(found, whole)
    assert_allclose(out, cleaned, atol=1e-6)


def test_memory_does_not_grow_with_the_samples():
    x = np.tile(X.astype("f4"), (1000, 1))  # 60 MB
    tracemalloc.start()
    isoline.measure(x, FS, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 2


class TestWhatCannotBeMeasured:
    whole = isoline.measure(X, FS)
    point = whole.j[10] + round(0.06 * FS)

    @pytest.mark.parametrize("length", [1, 5, 40, 100])
    def test_a_gap_under_the_window_costs_only_that_lead_its_level(self, length):
        x = X.copy()
        x[self.point : self.point + length, 1] = np.nan
        found = isoline.measure(x, FS)
        assert np.argwhere(np.isnan(found.st)).tolist() == [[10, 1]]
        assert found.uncertainty[10].tolist() == [pytest.approx(self.whole.uncertainty[10, 0], 0.1), np.inf]

    def test_a_lead_that_comes_back_within_a_beat_gives_it_no_level(self):
        x = X.copy()
        x[self.point - FS // 2 : self.whole.j[10], 1] = np.nan
        assert np.isnan(isoline.measure(x, FS).st[10]).tolist() == [False, True]

    def test_a_dead_lead_is_not_said_to_be_at_zero(self):
        x = X.copy()
        x[10 * FS : 20 * FS, 0] = 5
        found = isoline.measure(x, FS)
        assert_array_equal(np.isnan(found.st[:, 0]), (found.beats > 10 * FS) & (found.beats < 20 * FS))
        assert np.isfinite(found.st[:, 1]).all()

    def test_a_window_past_the_end(self):
        found = isoline.measure(X[: self.point - 2, 0], FS, beats=self.whole.beats[:11])
        assert np.isnan(found.st).tolist() == [False] * 10 + [True]

    def test_a_window_in_the_next_complex(self):
        x = isoline.simulate(20, FS, heart_rate=60, wander=0)
        early = x.beats[10] + round(0.14 * FS)
        signal = ecg(20, FS, heart_rate=60) + waves(20 * FS, FS, [early], [-0.04, 0, 0.04], [0, 1, 0])
        found = isoline.measure(signal, FS, beats=np.sort([*x.beats, early]))
        assert np.flatnonzero(np.isnan(found.st)).tolist() == [10]

    def test_a_wide_beat_has_a_level_and_no_bound(self):
        beats = np.arange(FS // 2, 20 * FS, FS)
        wide = waves(20 * FS, FS, beats, [-0.08, -0.02, 0.01, 0.05, 0.09], [0, 1.2, 1.0, -0.7, 0])
        found = isoline.measure(wide + np.random.default_rng(0).normal(0, 0.005, len(wide)), FS)
        assert len(found.beats) == len(beats)
        assert (found.j - found.onset > 0.13 * FS).all()
        assert np.isfinite(found.st).all()
        assert np.isinf(found.uncertainty).all()

    def test_a_paced_beat_has_no_bound(self):
        x, beats = with_st(20, 500, [0.0, 0.1])
        x[beats[5:10] - 25] += 3
        found = isoline.measure(x, 500, beats=beats)
        assert np.flatnonzero(np.isinf(found.uncertainty).all(axis=1)).tolist() == [5, 6, 7, 8, 9]

    def test_marks_on_noise_are_not_certain(self):
        noise = np.random.default_rng(0).normal(0, 0.2, (20 * FS, 2))
        found = isoline.measure(noise, FS, beats=np.arange(100, 19 * FS, 200))
        assert (found.uncertainty > 0.05).all()

    @pytest.mark.parametrize("x", [np.zeros(0), np.ones(1), np.zeros((900, 2)), np.full((900, 3), np.nan)])
    @pytest.mark.parametrize("measure", [isoline.measure, reference.measure])
    def test_no_beats(self, measure, x):
        found = measure(x, FS)
        assert found.beats.shape == found.onset.shape == found.j.shape == (0,)
        assert found.st.shape == found.uncertainty.shape == (0, *x.shape[1:])
        assert found.to_frame().shape == (0, 11)
        assert repr(found).startswith("<Measures of 0 beats in ")


class TestInputs:
    expected = isoline.measure(X, FS)

    @pytest.mark.parametrize("x", [X.T, np.ascontiguousarray(X.T), X.astype(">f8"), X.tolist()])
    def test_any_layout_gives_beats_by_leads(self, x):
        assert_same(isoline.measure(x, FS), self.expected)

    def test_float32(self):
        assert_same(isoline.measure(X.astype("f4"), FS), self.expected, atol=1e-5)

    @pytest.mark.parametrize(("per_mv", "dtype"), [(200, "i2"), (1000, "i4"), (1e-3, "f8")])
    def test_results_are_in_the_unit_of_the_input(self, per_mv, dtype):
        found = isoline.measure(np.round(X * per_mv, 9).astype(dtype), FS)
        assert_same(
            replace(found, st=found.st / per_mv, uncertainty=found.uncertainty / per_mv), self.expected
        )

    def test_one_lead_gives_one_dimension(self):
        column = isoline.measure(X[:, :1], FS)
        assert_same(
            isoline.measure(X[:, 0], FS),
            replace(column, st=column.st[:, 0], uncertainty=column.uncertainty[:, 0]),
        )

    def test_masked_samples_are_missing(self):
        x = troubled(30, FS)
        masked = np.ma.MaskedArray(np.nan_to_num(x, nan=7, posinf=7), ~np.isfinite(x))
        assert_same(isoline.measure(masked, FS), isoline.measure(x, FS))

    @pytest.mark.parametrize("measure", [isoline.measure, reference.measure])
    def test_a_batch_gives_a_list(self, measure):
        batch = np.stack([ecg(6, FS, 2, seed=k, heart_rate=60 + 20 * k) for k in range(3)])
        for found, x in zip(measure(batch, FS, axis=1, threads=2), batch, strict=True):
            assert_same(found, isoline.measure(x, FS))
        marks = [[300, 600], [], [5]]
        assert [found.beats.tolist() for found in measure(batch, FS, axis=1, beats=marks)] == marks
        assert measure(batch[:0], FS, axis=1) == []

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ({"fs": 10}, "fs must be"),
            ({"beats": [0.5]}, "whole sample indices"),
            ({"beats": [len(X)]}, "must lie from"),
            ({"x": X[None]}, "pass axis"),
            ({"threads": 0}, "threads must be"),
        ],
    )
    def test_bad_arguments(self, arguments, message):
        with pytest.raises(ValueError, match=message):
            isoline.measure(**{"x": X, "fs": FS, **arguments})


@pytest.mark.parametrize("measure", [isoline.measure, reference.measure])
def test_the_frame_has_a_row_for_each_beat_and_lead(measure):
    x = pd.DataFrame({"time": np.arange(2000) / FS, "II [uV]": 1000 * X[:2000, 0], "V5": X[:2000, 1]})
    found = pickle.loads(pickle.dumps(measure(x, FS)))
    assert_same(found, isoline.measure(x.to_numpy()[:, 1:], FS), atol=1e-4)
    table = found.to_frame()
    assert len(table) == 2 * len(found.beats) == 16
    assert table.iloc[7].to_dict() == {
        "beat": 3,
        "time_s": found.beats[3] / FS,
        "r_sample": found.beats[3],
        "onset_sample": found.onset[3],
        "j_sample": found.j[3],
        "channel": 2,
        "lead": "V5",
        "st": found.st[3, 1],
        "uncertainty": found.uncertainty[3, 1],
        "unit": "as input",
        "format_version": 1,
    }
    assert table.loc[6, ["channel", "lead", "unit"]].tolist() == [1, "II", "uV"]


@pytest.mark.parametrize(
    ("x", "names"),
    [
        (X, ["0", "1"]),
        (pd.Series(X[:, 0], name="MLII"), ["MLII"]),
        (pd.DataFrame(X.T, ["I", "II"]), ["I", "II"]),
        (pd.DataFrame(X, columns=[("ecg", 1), ("ecg", 2)]), ["ecg 1", "ecg 2"]),
    ],
)
def test_names_of_leads(x, names):
    assert isoline.measure(x, FS).to_frame()["lead"].unique().tolist() == names


def test_a_method_with_no_bound_is_refused():
    with pytest.raises(ValueError, match="needs the default method, template, since highpass"):
        Measurer(FS, "highpass")
