"""The method `live`: how many streams a core keeps up with, and its speed on a whole array."""

import numpy as np
import peers
import pytest
from recordings import FS
from results import Gain, Goal

import isoline

pytestmark = pytest.mark.usefixtures("without_avx512")

DELAYS = (1.0, 0.25)
STREAMS = 2000  # all at once, so that their states do not stay in the cache
PACKET = FS // 10
WARM_SECONDS, TIMED_SECONDS, ROUNDS = 30, 2, 3


@pytest.mark.parametrize("delay", DELAYS)
def test_streams_for_one_core(delay, day, best, results):
    """Each stream has its own part of the day, and full templates before the timing begins."""
    length = (WARM_SECONDS + ROUNDS * TIMED_SECONDS) * FS
    starts = np.linspace(0, day.shape[1] - length, STREAMS).astype(int)
    streams = [isoline.Stream(FS, 3, method=isoline.Live(delay)) for _ in starts]
    rest = []
    for stream, start in zip(streams, starts):
        stream.push(day[:, start : start + WARM_SECONDS * FS].T)
        rest.append(day[:, start + WARM_SECONDS * FS : start + length].T.copy())
    rounds = iter(np.arange(0, ROUNDS * TIMED_SECONDS * FS, PACKET).reshape(ROUNDS, -1).tolist())

    def serve():
        for at in next(rounds):
            for stream, x in zip(streams, rest):
                stream.push(x[at : at + PACKET])

    (seconds,) = best(serve, rounds=ROUNDS)
    results.add(
        f"live: {STREAMS} streams of three leads, in packets of 0.1 s",
        {
            "delay, s": delay,
            "us a push": 1e6 * seconds / (STREAMS * TIMED_SECONDS * FS / PACKET),
            "streams a core keeps up with": Gain(STREAMS * TIMED_SECONDS / seconds),
            "required": "2,000",
            "aim": "10,000",
        },
    )


@pytest.mark.parametrize("delay", DELAYS)
def test_whole_array(delay, lead, best, results):
    ours, theirs = best(
        lambda: isoline.clean(lead, FS, method=isoline.Live(delay), threads=1),
        lambda: peers.sosfiltfilt(lead),
    )
    results.add(
        "live: one thread, 2.4 h of one lead (ns a sample)",
        {
            "delay, s": delay,
            "ours": 1e9 * ours / len(lead),
            "sosfiltfilt": 1e9 * theirs / len(lead),
            **(Goal(1, 2).cells(theirs / ours) if delay == DELAYS[0] else {"times faster": theirs / ours}),
        },
    )
