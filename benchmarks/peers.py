"""The fastest other way that we know to do each job."""

from functools import cache

import bottleneck
import fastlowess
import numpy as np
import pywt
import sleepecg
from recordings import FS
from scipy import signal


@cache
def butterworth(fs):
    return signal.butter(4, 0.67, "high", fs=fs, output="sos")


def sosfiltfilt(x, axis=-1, fs=FS):
    return signal.sosfiltfilt(butterworth(fs), x, axis=axis)


def oaconvolve(x):
    """Chen et al.'s equations 1 and 2."""
    held = np.pad(x, 2, mode="edge")
    w = 1 / (0.1 + np.abs(held[4:] - held[:-4]))
    cosine = np.cos(np.pi * np.arange(-FS // 2, FS // 2 + 1) / FS)
    return x - signal.oaconvolve(x * w, cosine, "same") / signal.oaconvolve(w, cosine, "same")


def move_median(x):
    """The two medians, with no smoother."""
    return x - bottleneck.move_median(
        bottleneck.move_median(x, FS + 1, min_count=1), FS // 2 + 1, min_count=1
    )


def fast_lowess(x):
    model = fastlowess.Lowess(11 / len(x), iterations=5, delta=0.0, parallel=False)
    return model.fit(np.arange(len(x), dtype=float), x)


def pywavelets(x):
    """Haider and Alhussein's three features, for all segments at once."""
    segments = x[: len(x) // (5 * FS) * 5 * FS].reshape(-1, 5 * FS)[:, ::5]
    coarse, *details = pywt.wavedec(segments, "coif5", level=6)
    wander = pywt.waverec([coarse, *map(np.zeros_like, details)], "coif5")[:, :FS]
    sums = np.cumsum((wander - wander.mean(axis=1, keepdims=True)) ** 2, axis=1)
    return (
        np.ptp(wander, axis=1),
        wander.std(axis=1, ddof=1),
        sums.sum(axis=1) - sums[:, [0, -1]].mean(axis=1),
    )


def sleep_ecg(x):
    return sleepecg.detect_heartbeats(x, FS, backend="c")
