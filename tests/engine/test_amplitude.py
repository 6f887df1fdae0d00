"""The check that a signal has the size of an ECG, and its kernel against NumPy."""

import numpy as np
import pytest

import isoline
from isoline import _kernels
from isoline.engine.amplitude import check_amplitude


@pytest.mark.parametrize("real", [np.float32, np.float64])
@pytest.mark.parametrize("length", [1, 7, 8, 9, 100])
@pytest.mark.parametrize("missing", [None, np.nan, np.inf, -np.inf, -1e30])
def test_swings_are_the_ranges_of_the_recorded_samples(simd_path, real, length, missing):
    rng, step = np.random.default_rng(length), length + 3
    x = rng.normal(5, 1, (4, 3, step)).astype(real)
    absent = rng.random(x.shape) < np.array([0, 0.1, 0.9, 1])[:, None, None] * (missing is not None)
    windows = np.ma.array(x.astype(float), mask=absent)[..., :length]
    x[absent] = missing
    expected = np.ma.filled(windows.max(axis=2) - windows.min(axis=2), -np.inf)
    assert _kernels.blocks.swings(x.reshape(4, -1)[:, :-3], 3, step, length) == expected.ravel().tolist()


def test_swings_refuses_to_pass_the_end():
    with pytest.raises(ValueError, match="do not lie within"):
        _kernels.blocks.swings(np.zeros((1, 20)), 2, 11, 10)


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x,
        lambda x: x.astype(np.int16),
        np.asfortranarray,
        lambda x: np.ma.masked_greater(np.where(np.arange(x.shape[1]) % 50 == 1, 9000, x), 8000),
    ],
)
def test_the_swing_is_the_same_in_every_form(form):
    x = np.tile([0.0, 0.0, 700.0, -50.0], (2, 750))
    with pytest.warns(isoline.IsolineWarning, match="swings by 750 mV"):
        assert check_amplitude(form(x), 100, 1.0, "it")
    assert not check_amplitude(form(0 * x), 100, 1.0, "it")
