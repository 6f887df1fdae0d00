"""The kernels between codes and values, against their twins."""

import numpy as np
import pytest
from binary_files import codes

from isoline import _kernels
from isoline.reference import codes as twin

LENGTHS = [1, 7, 8, 17, 63, 64, 65, 255, 256, 257, 1023, 1024, 1025, 2049]
FRAMES = [(1, 0, 1), (2, 1, 1), (3, 2, 1), (12, 5, 1), (7, 2, 4), (5, 0, 5)]  # frame, first, run
TYPES = [(np.int16, np.float32), (np.int16, np.float64), (np.int32, np.float32), (np.int32, np.float64)]


@pytest.mark.parametrize(("code", "real"), TYPES)
def test_decode_equals_twin(simd_path, code, real):
    for frame, first, run in FRAMES:
        for n in LENGTHS:
            stored = codes(max(n * frame, 2), np.iinfo(code).bits)[: n * frame].astype(code)
            stored[::5] = -77
            for missing, skip in [(None, 0), (-77, run // 2)]:
                expected = twin.decode(twin.channel(stored, frame, first, run), 204.8, -3.5, missing)[skip:]
                out = np.empty(len(expected), real)
                slot = first, run, 204.8, -3.5, missing
                _kernels.codes.decode(stored, frame, [slot], skip, [out], 0, len(out))
                np.testing.assert_allclose(out, expected, rtol=0 if real is np.float64 else 1e-7)


@pytest.mark.parametrize("code", [np.int16, np.int32])
@pytest.mark.parametrize("frame", [2, 3, 4, 6, 8, 12, 15])
def test_decode_gives_each_channel_its_own_row_and_scale(simd_path, code, frame):
    stored = codes(1100 * frame, np.iinfo(code).bits).astype(code)
    for firsts in (range(frame), range(frame - 1, -1, -2), [*range(1, frame), 0, 0, 1]):
        slots = [(first, 1, 200.0 + first, first - 3.0, int(stored[first + 9 * frame])) for first in firsts]
        out = np.full((len(slots), 1100), 7.0)
        _kernels.codes.decode(stored, frame, slots, 5, out, 2, 1093)
        for row, (first, _, *scale) in zip(out, slots):
            expected = twin.decode(twin.channel(stored, frame, first, 1), *scale)[5:1098]
            np.testing.assert_array_equal(row, [7, 7, *expected, *[7] * 5])


@pytest.mark.parametrize(("code", "real"), TYPES)
@pytest.mark.parametrize(
    ("runs", "spare"),
    [
        *(([1] * count, 0) for count in (1, 2, 3, 4, 5, 12)),
        ([1] * 3, 1),
        ([2, 4], 1),
        ([1, 1, 2, 1], 0),
        ([5], 0),
    ],
)
def test_encode_equals_twin_and_touches_no_spare_code(simd_path, code, real, runs, spare):
    rng = np.random.default_rng(1)
    scales = [(200.0 + k, 24.0 - k, -32767, 32767, -32768) for k in range(len(runs))]
    for n in LENGTHS:
        rows = [rng.uniform(-100, 100, n * run).astype(real) for run in runs]
        rows[-1][2::9], rows[-1][3::31] = np.nan, -np.inf
        own = [twin.encode(row, gain, zero, fill) for row, (gain, zero, _, _, fill) in zip(rows, scales)]
        expected = np.hstack([*(row.reshape(n, -1) for row in own), np.full((n, spare), 5)])
        stored = np.full(expected.size, 5, code)
        tallies = _kernels.codes.encode(rows, scales, runs, stored, expected.shape[1])
        assert tallies == [(np.count_nonzero(~np.isfinite(x)), c.sum() % 65536) for x, c in zip(rows, own)]
        np.testing.assert_array_equal(stored, expected.ravel())


@pytest.mark.parametrize("code", [np.int16, np.int32])
@pytest.mark.parametrize("frame", [1, 3, 12, 1024, 1500])
def test_sums_equal_twin(simd_path, code, frame):
    for n, position in [(0, 0), (2, 1), (1023, 7), (5000, 0), (5000, 2999)]:
        stored, sums = codes(max(n, 2), np.iinfo(code).bits)[:n].astype(code), np.zeros(frame, np.int16)
        _kernels.codes.add_up(stored, position, sums)
        assert sums.view(np.uint16).tolist() == twin.add_up(stored, position, frame)


@pytest.mark.parametrize("at", [0, 40, 99])
@pytest.mark.parametrize(
    ("value", "fits"),
    [
        *((sign * 32767.4, True) for sign in (1, -1)),
        *((sign * size, False) for sign in (1, -1) for size in (32767.6, 2.0**32, 1.5 * 2**52, 1e16, 1e300)),
        (-1 - 1.5 * 2**52, False),
    ],
)
def test_encode_tells_what_does_not_fit(simd_path, at, value, fits):
    values = np.zeros(100)
    values[at] = value
    gapped, scales = np.where(np.arange(100) == 50, np.nan, values), [(1, 0, -32767, 32767, 0)] * 2
    for rows in ([values, np.zeros(100)], [np.zeros(100), values], [np.zeros(100), gapped]):
        assert (_kernels.codes.encode(rows, scales, [1, 1], np.empty(200, np.int16), 2) is not None) is fits


def test_packing_equals_twin(simd_path):
    for n in [0, *LENGTHS]:
        packed = np.random.default_rng(n).integers(0, 256, 3 * n, np.uint8)
        twelve, wide, again = np.empty(2 * n, np.int16), np.empty(n, np.int32), np.empty_like(packed)
        _kernels.codes.unpack_212(packed, twelve)
        _kernels.codes.unpack_24(packed, wide)
        _kernels.codes.pack_24(wide, again)
        assert twelve.tolist() == twin.unpack_212(packed.tobytes())
        assert wide.tolist() == twin.unpack_24(packed.tobytes())
        assert again.tobytes() == packed.tobytes()


def test_kernels_refuse_to_pass_the_end_of_the_codes():
    stored = np.zeros(29, np.int16)
    with pytest.raises(ValueError, match="too few"):
        _kernels.codes.decode(stored, 3, [(2, 1, 1, 0, None)], 0, [np.empty(10)], 0, 10)
    with pytest.raises(ValueError, match="too short"):
        _kernels.codes.decode(stored, 3, [(2, 1, 1, 0, None)], 0, [np.empty(10)], 2, 9)
    with pytest.raises(ValueError, match="within the frame"):
        _kernels.codes.encode([np.zeros(2)] * 2, [(1, 0, -1, 1, 0)] * 2, [2, 2], stored, 3)
