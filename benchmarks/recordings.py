"""The day of ECG that the benchmarks run on: real if ISOLINE_DATA is set, and otherwise simulated."""

import math
import os
import platform
from pathlib import Path

import numpy as np
from scipy import signal

import isoline
from isoline import _kernels
from isoline.validation import databases

FS = 360
GAIN = 200  # counts per mV, as in MIT-BIH
DATA = os.environ.get("ISOLINE_DATA")


def day(share=1.0):
    """Three leads x 24 h or a share of that, in mV. The third is the others' difference, as lead III is."""
    if DATA:
        records = databases.records(Path(DATA), "mitdb")
        parts = [databases.signals(path)[0] for path in records[: math.ceil(share * len(records))]]
        two = np.concatenate(parts)[: round(share * len(records) * len(parts[0]))].T
    else:
        sim, rng = isoline.simulate(share * 86_400, FS), np.random.default_rng(0)
        mixes = (sim.signal, 0.6 * sim.clean + sim.baseline[::-1])
        two = [np.round((mix + rng.normal(0, 0.01, len(mix))) * GAIN) / GAIN for mix in mixes]
    return np.array([two[0], two[1], two[0] - two[1]])


def resampled(x, fs):
    """The same ECG at another rate, along the last axis."""
    return np.ascontiguousarray(signal.resample_poly(x, fs, FS, axis=-1, padtype="line"))


def resting(day, count, fs):
    """Records x 12 leads x 10 s. The leads are mixtures of two, as most of a 12-lead ECG's are."""
    angles = np.linspace(0, np.pi, 12, endpoint=False)
    mixing = np.column_stack([np.cos(angles), np.sin(angles)])
    starts = np.linspace(0, day.shape[1] - 10 * FS, count).astype(int)
    return mixing @ resampled(np.array([day[:2, start : start + 10 * FS] for start in starts]), fs)


def with_gaps(x, fs):
    """One lead without 5 s of every minute, and one sample in a thousand besides."""
    lost = np.random.default_rng(0).random(len(x)) < 0.001
    return np.where(lost | (np.arange(len(x)) % (60 * fs) < 5 * fs), np.nan, x)


def describe():
    source = (
        "real ECG: the 48 MIT-BIH records, joined"
        if DATA
        else "simulated ECG (set ISOLINE_DATA to use the MIT-BIH records)"
    )
    instead = ""
    if _kernels.path == "avx512":
        instead = ", but on avx2 for the goals, rates, hard inputs, resting ECGs and live"
    return (
        f"Data: {source}; {FS} Hz and float64, unless a table says otherwise.\n"
        f"isoline {isoline.__version__} on its {_kernels.path} path{instead};\n"
        f"Python {platform.python_version()}, NumPy {np.__version__}, {os.cpu_count()} CPUs."
    )
