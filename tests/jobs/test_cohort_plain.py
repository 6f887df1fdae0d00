"""Plain WFDB records are cleaned in memory, with the outcome that the reader and the writer give."""

import errno
import json
import os
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from pipeline_helpers import leads_of, write_record

from isoline.formats.common.atomic import Staging
from isoline.jobs.cohort import task
from isoline.jobs.cohort.receipts import Receipt
from isoline.jobs.file.recipe import Recipe

NAMES = ["I", "II", "V1", "V2", "V5"]
X = leads_of(10, 250, len(NAMES))


def by_wfdb(folder, x=X, format="16", gain=200.0, **fields):
    """With `gain` None, wfdb gives each lead the gain and the baseline with which it fills the format."""
    count = x.shape[1]
    scales = {"adc_gain": [gain] * count, "baseline": [7] * count} if gain else {}
    fields = {"units": ["mV"] * count, "sig_name": NAMES[:count], **scales, **fields}
    wfdb.wrsamp("a", 250, p_signal=x, fmt=[format] * count, write_dir=str(folder), **fields)


def edited(old, new, count=-1, data=lambda data: data):
    def write(folder):
        header, signals = write_record(folder / "a.hea", X, 250, NAMES), folder / "a.dat"
        assert old in header.read_text()
        header.write_text(header.read_text().replace(old, new, count))
        signals.write_bytes(data(signals.read_bytes()))

    return write


def beside(name, data):
    return lambda folder: (by_wfdb(folder), (folder / name).write_bytes(data))


def with_gap(folder):
    by_wfdb(folder, np.where(np.abs(np.arange(len(X)) - 900)[:, None] < [0, 3, 400, 0, 9999], np.nan, X))


def from_rail_to_rail(folder):
    square = np.where(np.arange(len(X)) % 250 < 20, 8_000_000.0, -8_000_000.0)[:, None]
    by_wfdb(folder, square, "24", 1.0)


PLAIN = {
    "usual": by_wfdb,
    "one lead": lambda folder: by_wfdb(folder, X[:, :1]),
    "format 212": lambda folder: by_wfdb(folder, format="212"),
    "format 80": lambda folder: by_wfdb(folder, format="80", gain=20.0),
    "format 24": lambda folder: by_wfdb(folder, format="24"),
    "format 32": lambda folder: by_wfdb(folder, format="32"),
    "a tiny gain": edited("200(0)", "3e-7(0)"),
    "gains that fill 16 bits": lambda folder: by_wfdb(folder, gain=None),
    "microvolts": lambda folder: by_wfdb(folder, X * 1000, gain=0.2, units=["uV"] * 5),
    "not the size of an ECG": lambda folder: by_wfdb(folder, X * 1000, gain=0.2),
    "comments": lambda folder: by_wfdb(folder, comments=["Age: 61", "Dx: 426783006"]),
    "shorter than a segment": lambda folder: by_wfdb(folder, X[:700]),
    "gaps": with_gap,
    "start and counter": edited(" 250 2500", " 250/1000(5) 2500 08:15:30 24/12/2001"),
    "after a MATLAB header": edited(".dat 16 ", ".dat 16+24 ", data=lambda data: bytes(24) + data),
    "negative gain": edited("200(0)", "-200(3)", 1),
    "a longer file": edited(" 2500", " 2400"),
    "a wrong rate": edited(" 250 ", " 2000 "),
}
OTHER = {
    "a wrong checksum": edited(" 0 0 0 II", " 0 5 0 II"),
    "cut off": edited(" 2500", " 2501"),
    "no length": edited(" 2500", ""),
    "no gain": edited("200(0)/mV", "0", 1),
    "two units": edited("200(0)/mV", "0.2(0)/uV", 1),
    "another channel": edited("/mV 16 0 0 0 0 V5", "/mmHg 16 0 0 0 0 ABP"),
    "a skew": edited(".dat 16 ", ".dat 16:3 ", 1),
    "an odd offset": edited(".dat 16 ", ".dat 16+1 ", data=lambda data: bytes(1) + data),
    "differences": edited(".dat 16 ", ".dat 8 "),
    "a missing file": edited("a.dat", "b.dat"),
    "a rate that is too low": edited(" 250 ", " 20 "),
    "cleaned before": lambda folder: by_wfdb(folder, comments=["isoline: {}"]),
    "annotations": beside("a.atr", bytes([100, 4, 0, 0])),
    "beyond 24 bits": from_rail_to_rail,
}


def outcome(top, method="template"):
    """The summary, the files that are left, and the receipt without its times."""
    out, recipe = top / "out", Recipe.checked(method, None, None, None, False)
    summary = task.run_task(task.Task(top / "a.hea", out / "a.hea", recipe, False, True, ()), 1)
    files = {path.name: path.read_bytes() for path in out.rglob("*") if path.is_file()}
    if receipt := Receipt.load(out / "a.hea"):
        assert all(
            os.stat(out / name).st_mtime_ns == own.modified_ns for name, own in receipt.outputs.items()
        )
        files["a.hea.json"] = kept = json.loads(files["a.hea.json"])
        kept["outputs"] = [(name, size, crc) for name, (size, _, crc) in kept["outputs"].items()]
    shutil.rmtree(out)
    return asdict(summary), files


def compare(top, method="template"):
    """Returns whether the record was taken for plain."""
    with mock.patch.object(task, "may_be_plain", return_value=False):
        expected = outcome(top, method)
    with mock.patch.object(task, "start_cleaning", wraps=task.start_cleaning) as usual:
        assert outcome(top, method) == expected
    return not usual.called


@pytest.mark.parametrize("case", [*PLAIN, *OTHER])
def test_the_outcome_is_that_of_the_reader_and_the_writer(tmp_path, case):
    (PLAIN | OTHER)[case](tmp_path)
    assert compare(tmp_path) == (case in PLAIN)


@pytest.mark.parametrize("method", ["highpass", "live", "two-step", "gradient"])
@pytest.mark.parametrize("case", ["gaps", "microvolts", "not the size of an ECG"])
def test_so_it_is_with_other_methods(tmp_path, case, method):
    PLAIN[case](tmp_path)
    assert compare(tmp_path, method)


WORDS = [
    "",
    "0",
    "1",
    "-1",
    "3",
    "~",
    "a.hea",
    "212",
    "310",
    "508",
    "16x2",
    "16+4",
    "1e-9",
    "1e9/V",
    "#",
    "\n",
]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.integers(0, 21), st.sampled_from(WORDS), st.booleans())
def test_so_it_is_with_any_word_of_the_header_changed(place, word, in_every_signal):
    with tempfile.TemporaryDirectory() as folder:
        header = write_record(Path(folder, "a.hea"), X[:1300, :2], 250)
        words = header.read_text().replace("\n", " \n").split(" ")
        for at in {place, 4 + (place - 4) % 9, 13 + (place - 4) % 9} if in_every_signal else {place}:
            words[at] = "\n" * words[at].startswith("\n") + word
        header.write_text(" ".join(words))
        compare(Path(folder))


@pytest.mark.parametrize("name", ["a.hea", "a.dat"])
def test_a_file_in_the_way_is_kept(tmp_path, name):
    by_wfdb(tmp_path)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_bytes(b"mine")
    summary, files = outcome(tmp_path)
    assert f"{name}: the file exists" in summary["error"]
    assert files == {name: b"mine"}


def test_a_full_disk_is_named_and_leaves_nothing(tmp_path, monkeypatch):
    def create(staging, target, part_of, create=Staging.create):
        full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        file = mock.Mock(wraps=create(staging, target, part_of))
        file.flush.side_effect = full if target.suffix == ".hea" else None
        return file

    by_wfdb(tmp_path)
    monkeypatch.setattr(Staging, "create", create)
    summary, files = outcome(tmp_path)
    assert "a.hea: the disk is full" in summary["error"]
    assert not files
