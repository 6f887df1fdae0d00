"""The kinds of array and argument that users bring."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import FLOAT32_MV, ecg

import isoline
from isoline import reference

FS = 250
X = ecg(30, FS, 3)
COUNTS = np.round(X / np.abs(X).max() * 32767).astype(np.int16)


@pytest.fixture(params=["gradient", "template"])
def clean(request):
    return lambda x, **options: isoline.clean(x, FS, method=request.param, **options)


def assert_same(actual, expected, atol=1e-9):
    assert actual.shape == expected.shape
    assert_allclose(actual, expected, rtol=0, atol=atol)


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


def unaligned(x):
    packed = np.zeros(x.shape, [("flag", "u1"), ("value", "f8")])
    packed["value"] = x
    return packed["value"]


@pytest.mark.parametrize(
    "disguise",
    [
        np.copy,
        read_only,
        unaligned,
        np.ndarray.tolist,
        np.ma.masked_invalid,
        lambda x: x.astype(">i2"),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.int64),
        lambda x: x.astype(np.longdouble),
        lambda x: np.asfortranarray(x, np.float64),
        lambda x: x.astype(np.float64).repeat(2, axis=0)[::2],
        lambda x: x[::-1].astype(np.float64, order="F")[::-1],
    ],
)
def test_any_container_is_as_float64(clean, disguise):
    x = disguise(COUNTS)
    cleaned = clean(x, units=20_000)
    assert type(cleaned) is np.ndarray
    assert cleaned.dtype == np.float64
    assert_same(cleaned, clean(COUNTS.astype(np.float64), units=20_000), 1e-6)
    assert_array_equal(x, COUNTS)


def test_memory_maps_in_and_out(clean, tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert_same(clean(np.load(tmp_path / "x.npy", mmap_mode="r")), clean(X))
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r+")
    assert clean(mapped, out=mapped) is mapped
    mapped.flush()
    assert_same(np.load(tmp_path / "x.npy"), clean(X))


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
def test_float32_stays_float32(clean, dtype):
    cleaned = clean(X.astype(dtype))
    assert cleaned.dtype == np.float32
    assert_same(cleaned, clean(X.astype(dtype).astype(np.float64)), 1e-6)


@pytest.mark.parametrize("x", [X, COUNTS, X.T.copy()])
def test_masked_samples_are_missing(clean, x):
    mask = np.zeros(X.shape, bool)
    mask[1000:1400, 1] = mask[77] = True
    mask = mask if x.shape == X.shape else mask.T
    units = 20_000 if x is COUNTS else "mV"
    assert_same(clean(np.ma.array(x, mask=mask), units=units), clean(np.where(mask, np.nan, x), units=units))


def test_time_is_the_longer_axis(clean):
    assert_same(clean(X.T), clean(X).T)
    assert_same(clean(X[:, :1]), clean(X[:, 0])[:, None])
    assert_same(clean(X[:, :1].T), clean(X[:, 0])[None])
    assert_same(clean(X.T, axis=-1), clean(X, axis=0).T)


def test_many_leads_need_an_axis(clean):
    wide = np.tile(X[:1000, :1], 65)
    with pytest.raises(ValueError, match="pass axis"):
        clean(wide)
    assert_same(clean(wide, axis=0)[:, 64], clean(wide[:, :64])[:, 0])


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2)])
def test_each_recording_of_a_batch_has_its_own_beats(clean, order):
    batch = np.stack([ecg(10, FS, 2, seed=k, heart_rate=50 + 30 * k) for k in range(3)])
    cleaned = clean(batch.transpose(order), axis=order.index(1), threads=2)
    assert_same(cleaned, np.stack([clean(x) for x in batch]).transpose(order))
    beats = isoline.detect_beats(batch.transpose(order), FS, axis=order.index(1))
    assert len(beats[0]) < len(beats[1]) < len(beats[2])
    assert_same(clean(batch, axis=1, beats=beats), clean(batch, axis=1))


def test_pandas_comes_back_with_its_labels(clean):
    frame = pd.DataFrame(X, pd.date_range("2020-01-01", periods=len(X), freq="4ms"), ["I", "II", "V1"])
    pd.testing.assert_frame_equal(clean(frame), pd.DataFrame(clean(X), frame.index, frame.columns))
    pd.testing.assert_series_equal(clean(frame["II"]), pd.Series(clean(X[:, 1]), frame.index, name="II"))
    nullable = frame.astype("Float64")
    nullable.iloc[5, 0] = pd.NA
    assert np.argwhere(clean(nullable).isna()).tolist() == [[5, 0]]
    with pytest.raises(TypeError, match="column 'II'"):
        clean(frame.astype({"II": str}))


@pytest.mark.parametrize("shape", [(0,), (0, 3), (3, 0), (1,), (1, 1)])
def test_empty_and_single_samples(clean, shape):
    assert_same(clean(np.ones(shape)), np.zeros(shape))


@pytest.mark.parametrize(
    "make",
    [np.empty, lambda s: np.empty(s, "f4"), lambda s: np.empty(s, ">f8"), lambda s: np.empty(s, order="F")],
)
def test_out_of_any_layout(clean, make):
    out = make(X.shape)
    assert clean(X, out=out) is out
    assert_same(out, clean(X), 1e-6)


def test_out_may_be_another_column_of_the_same_array(clean):
    table = X.copy()
    clean(table[:, 0], out=table[:, 1])
    assert_same(table[:, 1], clean(X[:, 0]))
    with pytest.raises(ValueError, match="out overlaps x"):
        clean(table[:-1], out=table[1:])


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *(("fs", fs, ValueError) for fs in (0, 49.9, 32_001, -250, np.nan, np.inf)),
        *(("fs", fs, TypeError) for fs in ("250", None, True)),
        *(("x", x, TypeError) for x in (X + 0j, ["1", "2"], [1.0, None], X > 0, "record.hea")),
        *(("x", x, ValueError) for x in (1.0, np.zeros((2, 2, 2, 2)), [[1, 2], [3]])),
        *(("beats", b, ValueError) for b in ([5, 4], [4, 4], [-1], [len(X)], [0.8], [np.nan], [[1, 2]], 3)),
        *(("out", out, ValueError) for out in (np.empty(5), np.empty(X.T.shape), read_only(X))),
        *(("out", out, TypeError) for out in (COUNTS, X.tolist())),
        *(("units", units, ValueError) for units in ("volts", 0, -200, np.nan)),
        ("method", "butterworth", ValueError),
        ("method", isoline.Gradient, TypeError),
        ("axis", 2, ValueError),
        ("axis", 0.0, TypeError),
        ("threads", 0, ValueError),
    ],
)
def test_a_bad_argument_is_named(name, value, error):
    with pytest.raises(error, match=rf"^{name}\b"):
        isoline.clean(**{"x": X, "fs": FS, name: value})


@pytest.mark.parametrize(
    ("x", "remedy"),
    [
        (isoline.Recording(X, FS, ["I", "II", "III"]), r"not a Recording; pass its \.signal"),
        (isoline.simulate(1, FS), r"not a Simulation; pass its \.signal"),
        ("record.hea", r"isoline\.read\(path\)\.signal"),
    ],
)
def test_what_holds_the_samples_is_refused_with_the_way_to_them(x, remedy):
    with pytest.raises(TypeError, match=remedy):
        isoline.clean(x, FS)


def test_a_batch_needs_an_axis_and_beats_for_each_recording():
    with pytest.raises(ValueError, match="pass axis"):
        isoline.clean(X[None], FS)
    with pytest.raises(ValueError, match="each of the 2 recordings"):
        isoline.clean(np.stack([X, X]), FS, axis=1, beats=[100, 300])


@pytest.mark.parametrize("method", ["gradient", "cluster", "two-step", "selective"])
@pytest.mark.parametrize("scale", [1000, 200, 0.001])
def test_methods_with_thresholds_warn_of_the_wrong_unit(method, scale):
    with pytest.warns(isoline.IsolineWarning, match="set units") as caught:
        isoline.clean(X * scale, FS, method=method)
    assert [warning.filename for warning in caught] == [__file__]
    stream = isoline.Stream(FS, 3, method=method)
    with pytest.warns(isoline.IsolineWarning, match="set units"):
        stream.push(X * scale), stream.flush()


@pytest.mark.parametrize(
    ("shape", "options", "advice"),
    [
        (X.shape, {"axis": 1}, "pass the axis of time"),
        ((2, 1000, 3), {"axis": -1}, "pass the axis of time"),
        ((600, 1000), {"axis": 1}, "separate recordings"),
        (X.shape, {"beats": np.arange(30)}, "too fast for a heart"),  # times in seconds
    ],
)
def test_a_likely_mix_up_gives_one_warning(shape, options, advice):
    with pytest.warns(isoline.IsolineWarning, match=advice) as caught:
        isoline.clean(np.resize(X, shape), FS, **options)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("beats", "advice"),
    [
        (X[:, 0] > 1, "flatnonzero"),
        ([5, np.nan], "leave those out"),
        (np.ma.masked_equal([5, 9], 9), "masked"),
    ],
)
def test_beats_in_another_form_get_a_remedy_that_fits(beats, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        isoline.clean(X, FS, beats=beats)


def test_lists_of_masked_leads_keep_their_masks(clean):
    masked = np.ma.masked_greater(X[:, 0], 1)
    expected = clean(np.array([masked.filled(np.nan), X[:, 1]]))
    assert np.isnan(expected).any()
    assert_same(clean([masked, X[:, 1]]), expected)
    assert_same(clean([(masked, X[:, 1].tolist())], axis=2), expected[None])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("grade", [isoline.grade, reference.grade])
def test_a_segment_with_a_huge_value_is_graded_as_missing(grade, order):
    x = X.copy(order)
    x[7 * FS, 1] = 1e20
    assert np.argwhere(grade(x, FS).label < 0).tolist() == [[1, 1]]


@pytest.mark.parametrize("beat", [25, 500])
def test_no_bias_is_taken_from_huge_values(beat):
    x = X[:, 0].copy()
    x[beat - 20 : beat] = 1e20
    assert np.isnan(isoline.isoelectric_bias(x, FS, beat))


def test_the_twin_also_takes_huge_values_as_missing(clean):
    x = X[:1000, 0].copy()
    x[[100, 500]] = 1e18, -1e300
    assert np.flatnonzero(np.isnan(clean(x))).tolist() == [100, 500]
    assert_same(isoline.clean(x, FS), reference.clean(x, FS), FLOAT32_MV)


def test_no_warning_where_the_unit_is_right_or_does_not_matter():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        isoline.clean(X * 1000, FS)
        isoline.clean(X * 1000, FS, method="gradient", units="µV")
        isoline.clean(X + 300, FS, method="gradient")
        isoline.clean(np.column_stack([X[:, 0] * 0, X[:, 0] * np.nan]), FS, method="gradient")


@given(gaps=st.lists(st.tuples(st.integers(0, 600), st.integers(1, 70)), max_size=12))
def test_any_gaps_are_treated_as_the_twin_treats_them(gaps):
    x = X[:600, 0].copy()
    for first, length in gaps:
        x[first : first + length] = np.nan
    assert_same(isoline.clean(x, FS, method="qvr"), reference.clean(x, FS, method="qvr"))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("leads", [7, 8, 12, 17])
@pytest.mark.parametrize("n", [7, 8, 9, 300])
def test_interleaved_leads_equal_separate_ones(n, leads, dtype, simd_path):
    x = np.random.default_rng(0).normal(size=(n, leads)).astype(dtype)
    x[n // 2, -1] = np.nan
    separate = [isoline.clean(lead.copy(), FS, method="qvr") for lead in x.T]
    assert_array_equal(isoline.clean(x, FS, method="qvr", axis=0).T, separate)
