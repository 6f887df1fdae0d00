"""Dead stretches: padding, a rail, a lead off. Blocks and streams are in the methods' contract test."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from signals import FLOAT32_MV, ecg

import isoline
from isoline import reference
from isoline._workspace import Workspace
from isoline.engine import blocks
from isoline.methods import NAMES, resolve
from isoline.methods.base import traits
from isoline.reference.dead import dead_samples

FS = 400
# `live` cannot wait to see how long a constant lasts. tests/methods/test_live.py has the form that it keeps.
with_beats = pytest.mark.parametrize(
    "method", [name for name in NAMES if traits(resolve(name)).needs_beats and name != "live"]
)


def found_dead(x, fs):
    block = blocks.cut_dead(blocks.load(x[None], Workspace()), blocks.DeadRule.at(fs))
    dead = np.ones(len(x), bool)
    for _, first, stop in block.runs:
        dead[first:stop] = False
    assert dead.sum() == (0 if block.dead is None else np.diff(block.dead[:, 1:]).sum())
    return dead


def assert_as_beside_a_gap(actual, expected, method):
    """`template` solves leads without gaps together, which changes how it rounds in float64."""
    rounding = max(1e-12, np.spacing(abs(expected).max())) if method == "template" else 0
    assert_allclose(actual, expected, rtol=0, atol=rounding)


@with_beats
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("pad", [(48, 48), (648, 648), (0, 96), (9000, 0)])
def test_padding_comes_out_as_zero_and_the_rest_as_beside_a_gap(method, pad, dtype):
    x = (ecg(7, FS, 3) + 2).astype(dtype)
    padded, gapped = (np.pad(x, (pad, (0, 0)), constant_values=fill) for fill in (0, np.nan))
    cleaned, expected = (isoline.clean(own, FS, method=method) for own in (padded, gapped))
    assert_as_beside_a_gap(cleaned, np.nan_to_num(expected), method)
    assert not cleaned[np.isnan(gapped)].any()
    assert_array_equal(isoline.detect_beats(padded, FS), isoline.detect_beats(gapped, FS))


def test_a_padded_record_is_cleaned_as_well_as_an_unpadded_one():
    sim = isoline.simulate(7, FS)
    padded = isoline.clean(np.pad(sim.signal + 2, 648), FS)[648:-648]
    assert np.abs(padded - isoline.clean(sim.signal + 2, FS)).max() < 0.02
    assert_allclose(isoline.detect_beats(np.pad(sim.signal + 2, 648), FS) - 648, sim.beats, atol=1)


@with_beats
@pytest.mark.parametrize("given_beats", [False, True])
def test_a_rail_cuts_its_lead_and_is_its_own_baseline(method, given_beats):
    x, rail = ecg(9, FS, 2), np.s_[1400:2000, 0]
    options = {"method": method, "beats": isoline.detect_beats(x, FS) if given_beats else None}
    x[2000:, 0] -= 3
    x[rail] = np.nan
    expected = isoline.baseline(x, FS, **options)
    x[rail] = expected[rail] = 5.115
    assert_as_beside_a_gap(isoline.baseline(x, FS, **options), expected, method)
    assert_allclose(
        reference.baseline(x, FS, **options),
        expected,
        rtol=0,
        atol=FLOAT32_MV if method == "template" else 1e-9,
    )


def test_a_method_without_beats_takes_padding_for_signal():
    x = np.pad(ecg(7, FS) + 2, 648)
    assert np.abs(isoline.clean(x, FS, method="highpass")[:648]).max() > 0.5


def test_a_swing_from_rail_to_rail_is_dead_on_both_sides():
    x = np.concatenate([ecg(5, FS), np.full(800, 5.0), np.full(800, -5.0), ecg(5, FS)])
    assert np.flatnonzero(found_dead(x, FS)).tolist() == list(range(2000, 3600))


def test_a_lone_pulse_comes_through():
    x = np.zeros(40 * FS)
    x[8000:8040] = 3
    assert not found_dead(x, FS).any()
    assert np.abs(isoline.clean(x, FS) - x).max() < 0.1


@pytest.mark.parametrize("heart_rate", [25, 40, 70, 120])
@pytest.mark.parametrize(("step", "wander"), [(1e-9, 0), (0.05, 0.05)])
def test_the_flat_line_between_beats_is_alive(heart_rate, step, wander):
    x = np.round(isoline.simulate(60, FS, heart_rate=heart_rate, wander=wander).signal / step) * step
    assert not found_dead(x, FS).any()


def test_a_slow_rhythm_may_begin_and_end_within_a_beat():
    sim = isoline.simulate(12, FS, heart_rate=30, wander=0)
    for offset in range(-100, 100, 20):
        assert not found_dead(sim.signal[sim.beats[0] + offset : sim.beats[-1] + offset], FS).any()


def test_a_pause_and_clipped_waves_are_alive():
    sim = isoline.simulate(30, FS, heart_rate=60, wander=0)
    paused = np.insert(sim.signal, sim.beats[10] + FS // 2, np.zeros(6 * FS))
    assert not found_dead(paused, FS).any()
    assert not found_dead(np.minimum(ecg(30, FS, wander=0), 0.1), FS).any()


@given(
    parts=st.lists(
        st.tuples(st.sampled_from([1, 2, 5, 6, 9, 10, 11, 30, 49, 50, 51, 66, 75, 120]), st.integers(-1, 9)),
        min_size=1,
        max_size=12,
    )
)
def test_the_kernel_finds_what_the_twin_finds(parts):
    noise = np.random.default_rng(0).normal(0, 3, 120)
    x = np.concatenate([noise[:n] if level < 0 else np.full(n, level**2 / 9) for n, level in parts])
    assert_array_equal(found_dead(x, 50), dead_samples(x, 50))
