"""The compiled driver gives what the Python engine does, and leaves it only what is unusual."""

import warnings
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import ecg

import isoline
from isoline import _kernels
from isoline.engine import blocks, cutting

FS = 100


@contextmanager
def driver(skipped=False):
    """Yields a list that says of each block whether the driver did it."""
    taken, run = [], _kernels.driver.run

    def watched(pieces, *others):
        results, sound = ([None] * len(pieces), 0) if skipped else run(pieces, *others)
        taken.extend(result is not None for result in results)
        return results, sound

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kernels.driver, "run", watched)
        yield taken


@cache
def records(count, leads, seconds=10):
    """Records x samples x leads, in counts."""
    each = [ecg(seconds, FS, leads, seed=k, heart_rate=60 + 9 * k).reshape(-1, leads) for k in range(count)]
    x = np.round(200 * np.array(each) + 2000)
    x.flags.writeable = False
    return x


def everything(x, axis, beats=None):
    options = {"axis": axis, "beats": beats, "threads": 2}
    measures = isoline.measure(x, FS, **options)
    return [
        isoline.clean(x, FS, **options),
        isoline.baseline(x, FS, **options),
        *isoline.detect_beats(x, FS, axis=axis),
        *(getattr(own, name) for own in measures for name in ("beats", "onset", "j", "st", "uncertainty")),
    ]


def assert_as_in_python(x, axis, beats=None):
    """Returns which blocks the driver took."""
    with driver() as taken:
        compiled = everything(x, axis, beats)
    with driver(skipped=True):
        plain = everything(x, axis, beats)
    for ours, theirs in zip(compiled, plain, strict=True):
        assert ours.dtype == theirs.dtype
        assert_allclose(ours, theirs, rtol=0, atol=1e-6 * 200)
    return taken


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u2", "i4", "i8"])
@pytest.mark.parametrize(("leads", "axis"), [(1, 1), (3, 1), (12, 1), (12, 2)])
def test_it_takes_the_usual_types_and_layouts(dtype, leads, axis, simd_path, exact_scratch):
    x = np.moveaxis(records(3, leads), 1, axis).astype(dtype, order="C")
    assert all(assert_as_in_python(x, axis))


def unaligned(x):
    moved = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    moved[:] = x
    return moved


@pytest.mark.parametrize(
    "changed",
    [unaligned, lambda x: x.astype(x.dtype.newbyteorder()), np.float16, lambda x: np.ma.array(x, mask=False)],
)
def test_it_leaves_other_arrays(changed):
    assert not any(assert_as_in_python(changed(records(2, 2)), 1))


def test_it_takes_padding_and_leaves_only_the_records_with_gaps():
    x = records(5, 3).copy()
    x[0, :150] = x[0, -90:] = x[1, :, 2] = x[3, 400:600, 0] = 0
    x[2, 500, 1], x[4, -1, 2] = np.nan, np.inf
    assert assert_as_in_python(x, 1) == [True, True, False, True, False] * 4


@settings(max_examples=25)
@given(st.data())
def test_any_length_cut_and_trouble_give_what_python_does(data):
    x = records(2, data.draw(st.sampled_from([1, 2, 5])), 130)[:, : data.draw(st.integers(1, 130 * FS))]
    x = x.astype(data.draw(st.sampled_from(["f4", "f8"])), order=data.draw(st.sampled_from("CF")))
    sample = st.integers(0, x.shape[1] - 1)
    for first in data.draw(st.lists(sample, max_size=4)):
        lost = x[first % 2, first : first + data.draw(st.integers(1, 5 * FS)), first % x.shape[2]]
        lost[:] = data.draw(st.sampled_from([0, 0, 4095, np.nan]))
    beats = data.draw(st.none() | st.lists(st.sets(sample, max_size=40).map(sorted), min_size=2, max_size=2))
    core = data.draw(st.sampled_from([2003, 10**6]))
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setattr(cutting, "core_length", lambda *_: core)
        assert_as_in_python(x, 1, beats)


@pytest.mark.parametrize("call", [isoline.clean, isoline.baseline])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1)])
def test_in_place_and_into_another_layout(call, dtype, order):
    x = records(3, 4).transpose(order).astype(dtype, order="C")
    x[1] = np.maximum(x[1], x[1].max() * (np.indices(x[1].shape)[order[1] - 1] < 200))  # a rail
    expected = call(x, FS, axis=order[1])
    other = np.empty_like(x.swapaxes(1, 2), order="C").swapaxes(1, 2)
    with driver() as taken:
        assert_array_equal(call(x, FS, axis=order[1], out=other), expected)
        assert_array_equal(call(x, FS, axis=order[1], out=x), expected)
    assert all(taken)


def test_a_record_does_not_depend_on_its_batch(monkeypatch):
    x = records(7, 3)
    monkeypatch.setattr(cutting, "SECONDS_TOGETHER", 60)
    monkeypatch.setattr(cutting, "CALL_SAMPLES", 4 * x[0].size)
    alone = [isoline.clean(record, FS) for record in x]
    assert_allclose(isoline.clean(x, FS, axis=1, threads=3), alone, rtol=0, atol=1e-6 * 200)


@pytest.mark.parametrize("harm", [1e-25, 1e14, 0])
def test_a_wild_record_harms_no_other_in_the_same_lanes(harm):
    x = records(5, 3).astype(np.float64)
    expected = isoline.clean(x, FS, axis=1)
    x[3] *= harm
    x[3, ::401] = 9e17
    cleaned = isoline.clean(x, FS, axis=1)
    assert np.isfinite(cleaned).all()
    assert_allclose(np.delete(cleaned, 3, 0), np.delete(expected, 3, 0), rtol=0, atol=1e-6 * 200)


@pytest.mark.parametrize(("odd", "warned"), [([0], False), ([0, 2], True), ([3, 4], False)])
def test_the_first_three_records_decide_on_a_warning(odd, warned):
    x = records(5, 1).copy()
    x[odd, :, 0] = np.sin(2 * np.pi * np.arange(10 * FS) / FS)  # lively, but with no beats
    with warnings.catch_warnings(record=True, action="always") as caught:
        isoline.clean(x, FS, axis=1)
    assert len(caught) == warned


@given(
    leads=st.integers(1, 13),
    n=st.integers(1, 300),
    spare=st.integers(0, 1),
    dtype=st.sampled_from(["f4", "f8"]),
)
def test_leads_are_woven_and_taken_apart(leads, n, spare, dtype):
    x = np.arange(leads * n, dtype=dtype).reshape(leads, n) + 1
    woven, apart = np.zeros((n, leads + spare), dtype), np.zeros((leads, n + spare), dtype)
    blocks.copy(x, woven[:, :leads].T)
    blocks.copy(woven[:, :leads].T, apart[:, :n])
    assert_array_equal(woven, np.pad(x.T, [(0, 0), (0, spare)]))
    assert_array_equal(apart, np.pad(x, [(0, 0), (0, spare)]))
