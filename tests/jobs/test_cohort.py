"""`clean_files`: which inputs are found, what their outputs are called, and what a rerun does."""

import os
import shutil
import threading
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb
from pipeline_helpers import FATAL_RATE, GAIN, Crashing, leads_of, rows_of, visible, write_record

import isoline
from isoline.jobs.cohort import processes
from isoline.jobs.cohort.names import name_outputs
from isoline.jobs.cohort.task import Task
from isoline.jobs.file.recipe import Recipe

pytestmark = pytest.mark.filterwarnings("ignore::isoline.IsolineWarning")


def statuses(*args, method="gradient", **options):
    return [summary.status for summary in isoline.clean_files(*args, method=method, **options)]


def write_csv(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, leads_of(6, 360, seed=seed), "%.3f", ",", header="II (mV),V5 (mV)", comments="")


def test_bad_files_and_a_crashing_worker_do_not_stop_the_rest(tmp_path, raw):
    write_record(raw / "fatal.hea", leads_of(60, FATAL_RATE), FATAL_RATE)
    (raw / "empty.edf").touch()
    out = tmp_path / "out"
    with pytest.warns(isoline.IsolineWarning, match="2 of 5 recordings failed"):
        summaries = isoline.clean_files(raw, out, method=Crashing(), jobs=2)

    good = ["a", "p1/ecg", "p2/day 1/ecg"]
    assert visible(out) == [f"{name}.{ending}" for name in good for ending in ("dat", "hea")] + [
        "summary.csv"
    ]
    for name in good:
        expected = isoline.clean(wfdb.rdrecord(raw / name).p_signal, 360, method="gradient")
        np.testing.assert_allclose(wfdb.rdrecord(out / name).p_signal, expected, atol=0.51 / GAIN)
    rows = rows_of(out / "summary.csv")
    assert [row["input"] for row in rows] == [
        "a.hea",
        "empty.edf",
        "fatal.hea",
        "p1/ecg.hea",
        "p2/day 1/ecg.hea",
    ]
    assert [row["status"] for row in rows] == [summary.status for summary in summaries]
    assert rows[1]["error"].endswith("empty.edf: the file is empty")
    assert "fatal.hea: the worker process died" in rows[2]["error"]
    labels = isoline.grade(wfdb.rdrecord(raw / "a").p_signal, 360).label
    assert (rows[0]["status"], float(rows[0]["seconds"]), rows[0]["format_version"]) == ("cleaned", 20, "1")
    for label, name in enumerate(["minimal", "moderate", "large"]):
        assert float(rows[0][name]) == np.mean(labels == label)


@pytest.mark.parametrize(("cores", "files", "workers", "threads"), [(2, 5, 2, 1), (8, 3, 3, 2), (4, 1, 1, 4)])
def test_cores_are_not_oversubscribed(monkeypatch, cores, files, workers, threads):
    together = threading.Barrier(workers, timeout=60)

    def run(worker, tasks, count):
        if not hasattr(worker, "has_begun"):
            worker.has_begun = together.wait()
        return [(worker, count)] * len(tasks)

    monkeypatch.setattr(processes._Worker, "run", run)
    monkeypatch.setattr(processes, "may_fork", lambda: False)
    task = Task(Path("a"), Path("b"), Recipe.checked("gradient", None, None, None, False), False, False, ())
    used = list(processes._run_in_workers([task] * files, cores))
    assert len({worker for worker, _ in used}) == workers
    assert [count for _, count in used] == [threads] * files


@pytest.mark.usefixtures("in_process")
class TestRerun:
    def test_does_only_what_is_missing_or_failed(self, tmp_path, raw):
        out = tmp_path / "out"
        (raw / "b.hea").write_text("not a header")
        first = isoline.clean_files(raw, out, method="gradient")
        assert [summary.status for summary in first] == ["cleaned", "failed", "cleaned", "cleaned"]
        written = (out / "a.dat").stat().st_mtime_ns
        write_record(raw / "b.hea", leads_of(10, 360))
        (out / "p1" / "ecg.hea").unlink()  # as after a kill between two renames

        second = isoline.clean_files(raw, out, method="gradient")
        assert [summary.status for summary in second] == ["skipped", "cleaned", "cleaned", "skipped"]
        assert vars(second[0]) == vars(first[0]) | {"status": "skipped"}
        assert (out / "a.dat").stat().st_mtime_ns == written
        assert wfdb.rdrecord(out / "p1" / "ecg").sig_len == 7200

    @pytest.mark.parametrize(
        "change",
        [{"method": "highpass"}, {"method": isoline.Gradient(window=0.8)}, {"leads": "II"}, {"units": "uV"}],
    )
    def test_other_settings_are_not_taken_as_done(self, tmp_path, raw, change):
        out = tmp_path / "out"
        statuses(raw / "p1", out)
        before = (out / "ecg.hea").read_bytes()
        (refused,) = isoline.clean_files(raw / "p1", out, **{"method": "gradient"} | change)
        assert "ecg.hea: it was made with other settings" in refused.error
        assert (out / "ecg.hea").read_bytes() == before
        assert statuses(raw / "p1", out, overwrite=True, **change) == ["cleaned"]
        assert statuses(raw / "p1", out, overwrite=True, **change) == ["skipped"]

    def test_a_changed_input_is_not_taken_as_done(self, tmp_path, raw):
        out = tmp_path / "out"
        statuses(raw, out)
        os.utime(raw / "a.dat", (0, 0))  # the same content
        write_record(raw / "p1" / "ecg.hea", leads_of(20, 360, seed=9))  # the same size
        wfdb.wrann("ecg", "atr", np.array([50]), ["N"], write_dir=str(raw / "p2" / "day 1"))
        assert statuses(raw, out) == ["skipped", "failed", "failed"]
        assert "has since changed" in rows_of(out / "summary.csv")[1]["error"]
        assert statuses(raw, out, overwrite=True) == ["skipped", "cleaned", "cleaned"]

    def test_a_changed_or_foreign_output_is_neither_done_nor_replaced(self, tmp_path, raw):
        out = tmp_path / "out"
        statuses(raw, out)
        (out / "a.dat").write_bytes(bytes((out / "a.dat").stat().st_size))
        (out / "p1" / ".isoline" / "ecg.hea.json").write_text("[")
        assert statuses(raw, out) == ["failed", "failed", "skipped"]
        assert not any((out / "a.dat").read_bytes())
        assert statuses(raw, out, overwrite=True) == ["cleaned", "cleaned", "skipped"]

    def test_copied_folders_are_still_done(self, tmp_path, raw):
        statuses(raw, tmp_path / "out")
        for name in ("raw", "out"):
            shutil.copytree(tmp_path / name, tmp_path / "copy" / name, copy_function=shutil.copy)
        assert statuses(tmp_path / "copy" / "raw", tmp_path / "copy" / "out") == ["skipped"] * 3

    def test_a_baseline_that_is_missing_is_added(self, tmp_path, raw):
        statuses(raw / "p1", tmp_path / "out")
        assert statuses(raw / "p1", tmp_path / "out", baseline=True) == ["cleaned"]
        assert (tmp_path / "out" / "ecg-baseline.hea").exists()
        assert statuses(raw / "p1", tmp_path / "out") == ["skipped"]

    def test_outputs_inside_the_input_folder_are_not_read(self, raw):
        assert statuses(raw, raw / "out") == ["cleaned"] * 3
        assert statuses(raw, raw / "out") == ["skipped"] * 3
        with pytest.warns(isoline.IsolineWarning, match="out: outputs of an earlier run are left out"):
            assert statuses(raw, raw / "again") == ["cleaned"] * 3
        assert statuses(raw / "out", raw / "twice") == ["cleaned"] * 3


@pytest.mark.usefixtures("in_process")
class TestInputs:
    def test_a_record_counts_once_whatever_names_it(self, tmp_path):
        raw = tmp_path / "raw"
        for name in ("s1", "s2", "solo"):
            write_record(raw / f"{name}.hea", leads_of(10, 360))
        (raw / "multi.hea").write_text("multi/2 2 360 7200\ns1 3600\ns2 3600\n")
        wfdb.wrann("solo", "ecg", np.array([50]), ["N"], write_dir=str(raw))
        for name in ("README.txt", "SHA256SUMS.txt", "._solo.edf", "picture.png"):
            (raw / name).write_text("no recording")
        (raw / "loop").symlink_to(raw)
        named = [raw / "solo", *raw.glob("s[o12]*.*"), raw / "multi.hea"]
        for k, sources in enumerate([raw, named, [raw, raw / "solo.dat", raw]]):
            summaries = isoline.clean_files(sources, tmp_path / f"out{k}", method="gradient")
            assert [(s.source.name, s.seconds) for s in summaries] == [("multi.hea", 20), ("solo.hea", 10)]

    def test_what_is_lost_or_absent_is_reported(self, tmp_path, raw):
        (raw / "a.hea").unlink()
        summaries = isoline.clean_files([raw, raw / "typo"], tmp_path / "out", method="gradient")
        assert [summary.source.name for summary in summaries if summary.error] == ["a.dat", "typo"]

    def test_several_sources_keep_the_folders_that_tell_them_apart(self, tmp_path, raw):
        statuses([raw / "p1" / "ecg", raw / "p2"], tmp_path / "out", format="edf")
        assert visible(tmp_path / "out") == ["p1/ecg.edf", "p2/day 1/ecg.edf", "summary.csv"]

    def test_one_input_is_never_written_over_by_the_output_of_another(self, tmp_path):
        write_csv(tmp_path / "x.csv", 1)
        write_csv(tmp_path / "in" / "x.csv", 2)
        before = (tmp_path / "in" / "x.csv").read_bytes()
        sources = [tmp_path / "x.csv", tmp_path / "in" / "x.csv"]
        summaries = isoline.clean_files(sources, tmp_path / "in", method="gradient", fs=360, overwrite=True)
        assert ["part of the input" in summary.error for summary in summaries] == [False, True]
        assert (tmp_path / "in" / "x.csv").read_bytes() == before

    def test_a_foreign_table_is_kept(self, tmp_path, raw):
        write_csv(tmp_path / "summary.csv")
        with pytest.raises(ValueError, match=r"summary\.csv: the file exists"):
            statuses(raw, tmp_path)

    def test_names_stay_text_in_the_table(self, tmp_path):
        write_csv(tmp_path / "raw" / '=1+1,"x".csv')
        statuses(tmp_path / "raw", tmp_path / "out", fs=360)
        (row,) = rows_of(tmp_path / "out" / "summary.csv")
        assert (row["input"], row["output"]) == ('\'=1+1,"x".csv',) * 2

    def test_edf_that_cannot_hold_the_result_becomes_bdf_unless_asked_for(self, tmp_path):
        x = np.where(np.arange(7200) // 1800 % 2, 150.0, -150.0)
        x[900::1800] *= -1  # after cleaning, spikes of twice the range
        (tmp_path / "raw").mkdir()
        lead = edfio.EdfSignal(x, 360, label="ECG", physical_dimension="mV")
        edfio.Edf([lead]).write(tmp_path / "raw" / "wide.edf")
        assert statuses(tmp_path / "raw", tmp_path / "asked", format="edf") == ["failed"]
        assert statuses(tmp_path / "raw", tmp_path / "out") == ["cleaned"]
        assert visible(tmp_path / "out") == ["summary.csv", "wide.bdf"]
        assert statuses(tmp_path / "raw", tmp_path / "out") == ["skipped"]

        lead = edfio.EdfSignal(
            leads_of(20, 360)[:, 0], 360, label="ECG", physical_dimension="mV", physical_range=(-8, 8)
        )
        edfio.Edf([lead]).write(tmp_path / "raw" / "wide.edf")
        (redone,) = isoline.clean_files(tmp_path / "raw", tmp_path / "out", method="gradient", overwrite=True)
        assert redone.notes[-1].endswith("in another format is still there; remove wide.bdf")

    def test_a_railed_holter_becomes_bdf_rather_than_coarser_edf(self, tmp_path):
        stored = np.round(isoline.simulate(20, 250, seed=1).signal * 400)
        stored[2000:2400], stored[2400:2800] = 32767, -32768
        stored[[2200, 2600]] = -32768, 32767
        (raw := tmp_path / "raw").mkdir()
        limits = {"physical_range": (-81920, 81917.5), "physical_dimension": "uV"}
        edfio.Edf([edfio.EdfSignal(stored * 2.5, 250, label="ECG", **limits)]).write(raw / "a.edf")
        (asked,) = isoline.clean_files(raw, tmp_path / "asked", method="median", format="edf")
        assert (asked.status, asked.destination.name) == ("cleaned", "a.edf")
        isoline.clean_files(raw, tmp_path / "out", method="median")
        assert visible(tmp_path / "out") == ["a.bdf", "summary.csv"]
        expected = isoline.clean(stored / 400, 250, method="median")
        assert abs(isoline.read(tmp_path / "out" / "a.bdf").signal[:, 0] - expected).max() <= 0.00126


@pytest.mark.parametrize("format", [None, "wfdb", "edf", "csv"])
def test_two_inputs_never_share_a_name(format):
    names = ["a.edf", "a.bdf", "A.EDF", "a.csv", "a.csv.gz", "a.txt", "a_csv.csv", "a-baseline.edf", "a.hea"]
    names += ["x y.ecg", "x_y.ecg", "x.y.ecg", "summary.csv", "é.npy", "è.npy", "plain.edf"]
    outputs = name_outputs([Path("/in", name) for name in names], Path("/in"), Path("/out"), format)
    taken = ["summary.csv"] + [
        f"{p.stem}{mark}{p.suffix}".lower() for p in outputs for mark in ("", "-baseline")
    ]
    assert len(set(taken)) == len(taken)
    assert {path.parent for path in outputs} == {Path("/out")}
    assert outputs[-1].stem == "plain"


@pytest.mark.parametrize(
    ("sources", "folder", "options", "message"),
    [
        ("raw", "raw", {}, "this folder is an input"),
        ("raw", "raw/a.dat", {}, "not a folder"),
        ("nothing", "out", {}, "no recordings found"),
        ([], "out", {}, "sources must name"),
        ("raw", "out", {"format": "xls"}, "format must be"),
        ("raw", "out", {"jobs": 0}, "jobs must be"),
        ("raw", "out", {"client": "an address"}, "client must be"),
    ],
)
def test_refusals_write_nothing(tmp_path, raw, monkeypatch, sources, folder, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nothing").mkdir()
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises((ValueError, TypeError), match=message):
        statuses(sources, folder, **options)
    assert sorted(tmp_path.rglob("*")) == before
