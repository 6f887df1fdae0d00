"""What `Stream` does besides giving the result of `clean`, which the contract test covers."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import ecg

import isoline
from isoline.engine.cleaner import Cleaner

X = ecg(8, 250)
WHOLE = isoline.clean(X, 250, method="gradient")


def streamed(stream, chunks):
    return np.concatenate([*map(stream.push, chunks), stream.flush()])


def test_one_sample_at_a_time_from_a_buffer_that_is_reused():
    def chunks():
        buffer = np.empty(1)
        for buffer[0] in X:
            yield buffer

    assert_allclose(streamed(isoline.Stream(250, 1, method="gradient"), chunks())[:, 0], WHOLE, atol=1e-9)


def test_a_push_after_flush_begins_a_new_recording():
    stream = isoline.Stream(250, 1, method="gradient")
    assert stream.flush().shape == (0, 1)
    streamed(stream, [X + 5])
    assert_allclose(streamed(stream, [[], X.tolist()])[:, 0], WHOLE, atol=1e-9)


def test_float32_stays_float32_until_float64_arrives():
    stream = isoline.Stream(250, 1, method="gradient")
    assert streamed(stream, [X[:9].astype("f4"), [], X[9:].astype("f4")]).dtype == np.float32
    mixed = streamed(stream, [X[:9].astype("f4"), X[9:]])
    assert_allclose(mixed[500:, 0], WHOLE[500:], atol=1e-9)


def test_a_refused_chunk_loses_nothing():
    stream = isoline.Stream(250, 2, method="gradient")
    both = np.column_stack([X, X])
    first = stream.push(both[:700])
    for bad in (both.T, X, X[:3], 1.0):
        with pytest.raises(ValueError, match="chunk must be samples x 2 leads"):
            stream.push(bad)
    assert_allclose(np.concatenate([first, streamed(stream, [both[700:]])])[:, 1], WHOLE, atol=1e-9)


@pytest.mark.parametrize("method", ["gradient", "live"])
def test_a_push_may_be_one_number_or_one_frame(method):
    both = np.column_stack([X, -X])
    for x in X, both:
        stream = isoline.Stream(250, x.ndim, method=method)
        assert_allclose(
            streamed(stream, x.tolist()).squeeze(), isoline.clean(x, 250, method=method), atol=1e-9
        )


def test_live_takes_chunks_of_any_type_and_layout():
    counts = np.round(200 * np.column_stack([X, -X]))
    masked = np.ma.masked_array(counts[900:1200], counts[900:1200] > 150)
    chunks = [counts[:300].astype("f4"), counts[300:600].astype(">i2"), counts[600:900].copy("F"), masked]
    chunks += [counts[1200:1500].astype("f4"), counts[1500:].astype(">f8")]
    counts[900:1200] = masked.filled(np.nan)
    stream = isoline.Stream(250, 2, method="live")
    assert_allclose(streamed(stream, chunks), isoline.clean(counts, 250, method="live"), atol=1e-4)
    assert streamed(stream, chunks[:1]).dtype == np.float32


@pytest.mark.parametrize("method", ["gradient", "live"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_packets_may_lie_unaligned_in_a_message(method, dtype):
    message = np.zeros(len(X), [("flags", "u1"), ("leads", dtype, 2)])
    message["leads"] = np.column_stack([X, -X])
    packets = np.array_split(message["leads"], 50)
    assert not packets[0].flags.aligned
    expected = isoline.clean(message["leads"].copy(), 250, method=method)
    assert_allclose(streamed(isoline.Stream(250, 2, method=method), packets), expected, atol=1e-6)


def test_it_tells_its_settings():
    stream = isoline.Stream(250, 2, method=isoline.Live(0.5))
    assert stream.fs == 250
    assert repr(stream) == "Stream(fs=250, leads=2, method=Live(delay=0.5), units='mV')"


def test_a_copy_goes_on_by_itself():
    stream = isoline.Stream(250, 1, method="live")
    stream.push(X[:1000])
    twin = copy.copy(stream)
    assert_array_equal(streamed(stream, [X[1000:]]), streamed(twin, [X[1000:]]))


@pytest.mark.parametrize(
    ("method", "change"),
    [
        ("live", lambda state: state.update(format=2)),
        ("live", lambda state: state.update(arguments=(250, 1, isoline.Live(0.9), "mV"))),
        ("gradient", lambda state: state.update(arguments=(250, 1, isoline.Gradient(window=3), "mV"))),
    ],
    ids=["a later format", "another model", "a longer reach"],
)
def test_a_state_that_cannot_be_continued_is_refused(method, change, monkeypatch):
    stream = isoline.Stream(250, 1, method=method)
    stream.push(X)
    state = stream.__getstate__()
    change(state)
    monkeypatch.setattr(isoline.Stream, "__getstate__", lambda self: state)
    with pytest.raises(ValueError, match="cannot continue; load it with the version that saved it"):
        pickle.loads(pickle.dumps(stream))


@pytest.mark.parametrize("method", ["gradient", "live"])
def test_memory_does_not_grow(method):
    stream, packets = isoline.Stream(250, 1, method=method), np.split(X, 40)
    tracemalloc.start()
    try:
        held = []
        for _ in range(60):
            for packet in packets:
                stream.push(packet)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(held[30:]) < max(held[:30]) + 5000


def test_live_ten_days_into_a_recording_is_as_at_its_start():
    """Ten days hold a whole number of every grid at this rate, and over 2 ** 32 samples."""
    fs, days = 8000, 10 * 86_400 * 8000
    machine, x = Cleaner(fs, "live").machine, ecg(8, fs)[:, None]
    late, early = (machine.push(machine.begin(1, start), x, np.float64, True) for start in (days, 0))
    assert_allclose(late, early, rtol=0, atol=1e-9)


def test_leads_is_a_count():
    with pytest.raises(ValueError, match="leads"):
        isoline.Stream(250, 0)
    with pytest.raises(TypeError, match="leads"):
        isoline.Stream(250, ["I", "II"])


@pytest.mark.parametrize(
    "call",
    [
        lambda x: streamed(isoline.Stream(32_000, 8), np.split(x, 4)),
        lambda x: isoline.clean(x, 32_000, out=x),
    ],
)
def test_a_short_recording_at_a_high_rate_takes_memory_in_proportion(call):
    x = np.random.default_rng(0).normal(0, 0.2, (64_000, 8))
    tracemalloc.start()
    try:
        call(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * x.nbytes
