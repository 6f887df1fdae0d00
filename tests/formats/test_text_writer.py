"""The CSV that isoline writes, read by other readers and by ours."""

import csv
import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from text_files import load

from isoline.formats.common.header import Channel, Header
from isoline.formats.registry import open_writer
from isoline.formats.text.digits import csv_rows


def write(path, header, rows, chunk=7001):
    with open_writer(path, header, overwrite=True) as writer:
        for first in range(0, max(map(len, rows)), chunk):
            writer.write([row[first : first + chunk] for row in rows])
        writer.commit()
    return writer


def lead(name="II", fs=360.0, unit="mV", per_mv=1.0, **more):
    return Channel(name, fs, unit, per_mv=per_mv, **more)


@pytest.mark.parametrize("fs", [50, 360, 512.508, 1000 / 3, 999.9, 32_000])
def test_rate_gaps_start_and_provenance_come_back(tmp_path, fs):
    x = np.random.default_rng(0).normal(size=(2, 20_000))
    x[:, :3] = x[:, 5000:9000] = x[0, 77] = x[:, -2:] = np.nan
    start = datetime.date(2001, 2, 3), datetime.time(4, 5, 6, 789_000)
    header = Header((lead("I", fs), lead("II", fs)), *start, provenance='{"a": [1,-2], "b": "50%25,=1"}')
    write(tmp_path / "x.csv", header, x)
    found = load(tmp_path / "x.csv")
    assert (found.fs, found.labels, found.notes) == (fs, [("I", "mV"), ("II", "mV")], "")
    assert (found.header.date, found.header.time, found.header.provenance) == (*start, header.provenance)
    assert_allclose(found.values, x.T, rtol=0, atol=5.1e-8)
    frame = pd.read_csv(tmp_path / "x.csv", comment="#")
    assert list(frame) == ["time [s]", "I [mV]", "II [mV]"]
    assert_allclose(frame.iloc[:, 1:], x.T, rtol=0, atol=5.1e-8)
    assert_allclose(frame["time [s]"], np.arange(20_000) / fs, rtol=0, atol=5.1e-7)


def test_no_resolution_is_lost(tmp_path):
    rng = np.random.default_rng(0)
    codes, noise = rng.integers(-(2**23), 2**23, 3000), rng.normal(size=3000)
    channels = (
        lead(step=0.005),
        lead(unit="V", per_mv=1e-3),
        lead(),
        lead(unit="adu", per_mv=200.0, step=1.0),
        Channel("ABP", 360.0, "mmHg", step=1 / 12.84, offset=3.0),
        Channel("EEG", 360.0, "uV", step=0.25),
        Channel("any", 360.0),
    )
    rows = [noise, noise / 1e3, noise / 1e6, noise * 200, 3 + codes / 12.84, codes / 4, noise * 1e-30]
    write(tmp_path / "x.csv", Header(channels), rows)
    found = load(tmp_path / "x.csv")
    assert [unit for _, unit in found.labels] == ["mV", "V", "mV", "mV", "mmHg", "uV", ""]
    rows[3] = noise
    for column, row, tolerance in zip(found.values.T, rows, [2.5e-4, 1e-10, 1e-12, 2.5e-4, 1e-4, 0, 0]):
        assert_allclose(column, row, rtol=0, atol=tolerance)


@pytest.mark.parametrize("values", [[0.5], [np.nan] * 3, np.arange(50.0), [np.nan] * 150_000 + [1.0]])
def test_lone_missing_or_counting_values_come_back(tmp_path, values):
    write(tmp_path / "x.csv", Header((lead("time"),)), [np.array(values)])
    assert_array_equal(load(tmp_path / "x.csv").values[:, 0], values)


def test_names_stay_text_and_come_back(tmp_path):
    names = [
        "=1+1",
        "-aVR",
        "@x",
        "+",
        "a;=1",
        "a,=1",
        'say "x"',
        '"',
        "'q'",
        "#1",
        "1",
        "µ [x]",
        "%41",
        "a|b",
    ]
    header = Header(tuple(lead(name) for name in names), provenance="x,=1;+2")
    write(tmp_path / "x.csv", header, np.ones((len(names), 4)))
    assert [name for name, _ in load(tmp_path / "x.csv").labels] == names
    for separator in ",;":
        rows = csv.reader((tmp_path / "x.csv").read_text("utf-8").splitlines(), delimiter=separator)
        assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@"))]


def test_other_rates_are_named_and_short_channels_padded(tmp_path):
    header = Header((lead(), Channel("Resp", 10.0), lead("V5")))
    writer = write(tmp_path / "x.csv", header, [np.ones(5, np.float32), np.ones(1), np.ones(3)])
    assert "Resp (10 Hz)" in writer.notes[0]
    assert_array_equal(load(tmp_path / "x.csv").values.T, [[1] * 5, [1, 1, 1, np.nan, np.nan]])


@given(st.lists(st.floats(-1e9, 1e9) | st.floats(), min_size=1, max_size=20), st.none() | st.integers(0, 17))
def test_digits_are_those_of_the_values(values, decimals):
    cells = bytes(csv_rows(np.array([values]), [decimals])).decode().split("\n")
    assert cells.pop() == ""
    found = [float(cell or "nan") for cell in cells]
    tolerance = 0 if decimals is None else 0.5 * 10.0**-decimals
    assert_allclose(found, np.where(np.isfinite(values), values, np.nan), rtol=4e-16, atol=tolerance)


def test_digits_have_no_padding():
    column = np.array([0, -0.00001, 10000.5, -0.0625, 100000001, np.nan])
    assert csv_rows(column[None], [4]) == b"0\n0\n10000.5\n-0.0625\n100000001\n\n"
