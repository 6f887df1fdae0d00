"""The public calls on one lead, each with the allocation of its output."""

import os
from contextlib import contextmanager

import numpy as np
import peers
import pytest
from recordings import FS, with_gaps
from results import Cost, Gain

import isoline
from isoline import _kernels, reference
from isoline.methods import NAMES

OWN_PEERS = {"gradient": peers.oaconvolve, "median": peers.move_median}


def cleaning(method):
    return lambda library, x: library.clean(x, FS, method=method, threads=1)


# name: the call on isoline or on its twins, the peer, and the samples to use if not all
ROWS = {
    **{method: (cleaning(method), OWN_PEERS.get(method, peers.sosfiltfilt), None) for method in NAMES},
    "lowess": (lambda library, x: library.lowess(x, 11, iterations=5), peers.fast_lowess, 50_000),
    "grade": (lambda library, x: library.grade(x, FS), peers.pywavelets, None),
    "detect_beats": (lambda library, x: library.detect_beats(x, FS), peers.sleep_ecg, None),
}


@contextmanager
def one_cpu():
    """Hold calls that take no `threads` to one thread."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
        yield


@pytest.mark.parametrize("name", ROWS)
def test_against_the_peer(name, lead, best, results):
    call, peer, samples = ROWS[name]
    x, short = lead[:samples], lead[: 30 * FS]
    with one_cpu():
        ours, theirs, copy, twin = best(
            lambda: call(isoline, x),
            lambda: peer(x),
            x.copy,
            lambda: call(reference, short),
            rounds=3 if samples else 7,
        )
    results.add(
        "Against other libraries: one thread, 2.4 h of one lead, in ns a sample",
        {
            "call": name,
            "ours": 1e9 * ours / len(x),
            "plain": 1e9 * twin / len(short),
            "other": peer.__name__,
            "its": 1e9 * theirs / len(x),
            "times faster": theirs / ours,
            "time in copies": ours / copy,
        },
    )


@pytest.mark.parametrize("method", NAMES)
def test_content(method, lead, best, results):
    rng = np.random.default_rng(0)
    contents = {
        "noise": rng.normal(size=len(lead)),
        "flat": np.where(np.arange(len(lead)) % (600 * FS) < 10 * FS, lead, 0.0),
        "ramp": np.arange(len(lead)) / FS,
        "gaps": with_gaps(lead, FS),
    }
    usual, *others = best(
        *(lambda x=x: isoline.clean(x, FS, method=method, threads=1) for x in (lead, *contents.values())),
        rounds=3,
    )
    results.add(
        "Other content: time as a multiple of that on ECG",
        {"method": method, **{name: seconds / usual for name, seconds in zip(contents, others)}},
    )


@pytest.mark.parametrize("method", NAMES)
def test_stream(method, day, best, results):
    """Each stream is past its start. The time of the smallest pushes is Python's, so a minute shows it."""
    x = day[:, : 600 * FS].T.copy()
    lengths = {1: 60 * FS, 36: 300 * FS, 360: 600 * FS}

    def pushes_of(size):
        stream = isoline.Stream(FS, 3, method=method)
        stream.push(x)
        chunks = np.split(x[: lengths[size]], lengths[size] // size)
        return lambda: [stream.push(chunk) for chunk in chunks]

    seconds = best(*map(pushes_of, lengths), rounds=3)
    results.add(
        "Streams: three leads, in microseconds for a push of so many samples",
        {
            "method": method,
            "latency, s": isoline.Stream(FS, 3, method=method).latency,
            **{str(size): Cost(1e6 * own * size / lengths[size]) for size, own in zip(lengths, seconds)},
        },
    )


@pytest.mark.parametrize(
    "name", ["template", "live", "highpass", "cluster", "gradient", "median", "grade", "detect_beats"]
)
def test_vector_paths(name, lead, best, on_path, results):
    call, peer, _ = ROWS[name]
    paths = _kernels.available()
    with one_cpu():
        *ours, theirs = best(
            *(on_path(path, lambda: call(isoline, lead)) for path in paths), lambda: peer(lead), rounds=5
        )
    results.add(
        "Other processors: times faster than the other library, on each vector path",
        {"call": name, **{path: Gain(theirs / own) for path, own in zip(paths, ours)}},
    )


def test_lowess_called_repeatedly(lead, best, results):
    """In the first table this call of a millisecond always follows its peer, and so finds the caches cold."""
    call, peer, samples = ROWS["lowess"]
    x, calls = lead[:samples], 20
    ours, theirs = best(lambda: [call(isoline, x).size for _ in range(calls)], lambda: peer(x), rounds=2)
    results.add(
        f"Robust lowess: {calls} calls in a row, in ns a sample",
        {
            "call": "lowess",
            "ours": 1e9 * ours / calls / samples,
            "fast_lowess": 1e9 * theirs / samples,
            "times faster": calls * theirs / ours,
        },
    )
