"""A cohort with nothing to do: the ledger says what the receipts would, and notices every change."""

import json
import os
import shutil
import warnings

import numpy as np
import pytest
import wfdb
from pipeline_helpers import leads_of, write_record

import isoline
from isoline.jobs.cohort import processes
from isoline.jobs.cohort.task import run_task

LEDGER = ".isoline/summary.csv.ledger"


@pytest.fixture
def tasks(monkeypatch):
    """The tasks that have been run, all in this process."""
    done = []

    def run_locally(given, _):
        for task in given:
            yield run_task(task, 1)
            done.append(task)

    monkeypatch.setattr(processes, "run_locally", run_locally)
    return done


def outcome(sources, out, **options):
    """All that a user learns of a run."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        summaries = isoline.clean_files(sources, out, **{"method": "gradient"} | options)
    return summaries, [str(warning.message) for warning in caught], (out / "summary.csv").read_bytes()


def statuses(*args, **options):
    return [summary.status for summary in outcome(*args, **options)[0]]


@pytest.mark.parametrize("place", ["out", "raw/out", "."])
def test_it_reports_what_the_receipts_do_and_runs_no_task(tmp_path, raw, tasks, place):
    (raw / "labels.xml").write_text("<?xml version='1.0'?><labels></labels>")
    write_record(raw / "=é.hea", leads_of(6, 360), units=["adu", "adu"])
    out = tmp_path / place
    outcome(raw, out)
    tasks.clear()
    (out / "summary.csv").unlink()
    glance = outcome(raw, out)
    assert not tasks
    (out / LEDGER).unlink()
    assert outcome(raw, out) == glance
    assert (len(tasks), len(glance[1]), glance[0][0].status) == (5, 1, "skipped")
    assert outcome(raw, out) == glance
    assert len(tasks) == 5


def zero(path):
    """Other content of the same size."""
    path.write_bytes(bytes(path.stat().st_size))


CHANGES = {
    "an input": (lambda raw, _: zero(raw / "a.dat"), "failed skipped skipped"),
    "new annotations": (
        lambda raw, _: wfdb.wrann("a", "atr", np.array([50]), ["N"], write_dir=str(raw)),
        "failed skipped skipped",
    ),
    "a new folder": (lambda raw, _: shutil.copytree(raw / "p1", raw / "p2/x"), "skipped " * 3 + "cleaned"),
    "a folder's name": (lambda raw, _: (raw / "p1").rename(raw / "p0"), "skipped cleaned skipped"),
    "an input less": (lambda raw, _: shutil.rmtree(raw / "p1"), "skipped skipped"),
    "an output": (lambda _, out: zero(out / "p1/ecg.dat"), "skipped failed skipped"),
    "an output less": (lambda _, out: (out / "a.dat").unlink(), "cleaned skipped skipped"),
    "a folder less": (lambda _, out: shutil.rmtree(out / "p2/day 1"), "skipped skipped cleaned"),
    "a receipt": (lambda _, out: zero(out / ".isoline/a.hea.json"), "failed skipped skipped"),
    "a cut ledger": (lambda _, out: os.truncate(out / LEDGER, 500), "skipped skipped skipped"),
}


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_noticed(tmp_path, raw, tasks, change, named):
    act, expected = CHANGES[change]
    sources = [raw / "a.hea"] if named else raw
    outcome(sources, tmp_path / "out")
    if named and change in ("an output", "a folder less"):
        outcome(raw, tmp_path / "out")
    act(raw, tmp_path / "out")
    assert statuses(sources, tmp_path / "out") == expected.split()[: 1 if named else None]


@pytest.mark.parametrize("option", [{"baseline": True}, {"format": "edf"}, {"leads": "II"}, {"axis": 0}])
def test_another_request_is_noticed(tmp_path, raw, tasks, option):
    outcome(raw / "p1", tmp_path / "out")
    assert statuses(raw / "p1", tmp_path / "out", overwrite=True, **option) == ["cleaned"]


@pytest.mark.parametrize("change", ["a new folder", "an output less", "an input"])
def test_a_change_during_the_run_is_noticed(tmp_path, raw, monkeypatch, change):
    act, expected = CHANGES[change]

    def run_locally(given, _):
        yield from (run_task(task, 1) for task in given)
        if not (tmp_path / "done").exists():
            (tmp_path / "done").touch()
            act(raw, tmp_path / "out")

    monkeypatch.setattr(processes, "run_locally", run_locally)
    outcome(raw, tmp_path / "out")
    assert statuses(raw, tmp_path / "out") == expected.split()


def test_a_failure_is_tried_again(tmp_path, raw, tasks):
    (raw / "empty.edf").touch()
    for _ in range(2):
        assert "failed" in statuses(raw, tmp_path / "out")
    assert len(tasks) == 8


def test_a_foreign_table_is_kept(tmp_path, raw, tasks):
    outcome(raw, tmp_path / "out")
    (tmp_path / "out/summary.csv").write_text("precious")
    with pytest.raises(isoline.FileError, match="the file exists"):
        outcome(raw, tmp_path / "out")
    assert (tmp_path / "out/summary.csv").read_text() == "precious"


def test_it_has_a_version_and_no_other_is_trusted(tmp_path, raw, tasks):
    outcome(raw, tmp_path / "out")
    ledger = tmp_path / "out" / LEDGER
    kept = json.loads(ledger.read_bytes())
    assert kept["format_version"] == 1
    assert tmp_path.name not in ledger.read_text()
    ledger.write_text(json.dumps(kept | {"format_version": 2}))
    assert statuses(raw, tmp_path / "out") == ["skipped"] * 3
    assert len(tasks) == 6
