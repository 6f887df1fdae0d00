"""Several runs on one folder: at the same time, or by different versions."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pipeline_helpers import COMMAND, GAIN, leads_of, rows_of, visible, wait_for, write_record

import isoline
from isoline.formats.common import locks
from isoline.formats.common.atomic import Staging
from isoline.jobs.cohort import task
from isoline.jobs.cohort.running import Cohort
from isoline.jobs.file.recipe import Recipe

RECIPE = Recipe.checked("gradient", None, None, None, False)


def statuses(*args, **options):
    return [summary.status for summary in isoline.clean_files(*args, method="gradient", **options)]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_runs_started_together_with_one_killed_leave_whole_outputs(tmp_path):
    raw, out, x = tmp_path / "raw", tmp_path / "out", leads_of(10, 360)
    for k in range(40):
        write_record(raw / f"r{k}.hea", np.roll(x, k, axis=0))
    command = [*COMMAND, "clean", raw, "-o", out, "--method", "gradient", "--jobs", "1"]
    with subprocess.Popen(command) as killed:
        wait_for(lambda: any(out.glob("*.hea")))
        killed.kill()
    others = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    messages = [process.communicate(timeout=120)[1] for process in others]

    assert any(" 0 failed" in message for message in messages)
    assert all(" 0 failed" in message or "another run is cleaning" in message for message in messages)
    for k in range(40):
        expected = isoline.clean(np.roll(x, k, axis=0), 360, method="gradient")
        found = np.fromfile(out / f"r{k}.dat", "<i2").reshape(-1, 2) / GAIN
        np.testing.assert_allclose(found, expected, rtol=0, atol=0.51 / GAIN)
    assert len(rows_of(out / "summary.csv")) == 40
    assert [path.name for path in out.rglob(".*")] == [".isoline"]


@pytest.mark.usefixtures("in_process")
class TestAtOnce:
    def test_the_second_run_is_refused_and_the_first_goes_on(self, tmp_path, raw):
        first = Cohort([raw], tmp_path / "out", RECIPE, None, False).run(1)
        next(first)
        before = contents(tmp_path)
        with pytest.raises(isoline.FileError, match="out: another run is cleaning into this folder"):
            statuses(raw, tmp_path / "out", overwrite=True)
        assert contents(tmp_path) == before
        assert [summary.status for summary in first] == ["cleaned"] * 2
        assert statuses(raw, tmp_path / "out") == ["skipped"] * 3

    def test_a_worker_that_outlived_its_run_is_waited_for(self, tmp_path, raw, monkeypatch):
        orphan = task.Task(raw / "a.hea", tmp_path / "out" / "a.hea", RECIPE, False, True, ())
        commit, waiting = Staging.commit, []

        def late(staging):
            wait_for(lambda: waiting)
            commit(staging)

        def take(path, take=locks._take):
            if (taken := take(path)) is None:
                waiting.append(path)
            return taken

        monkeypatch.setattr(Staging, "commit", late)
        monkeypatch.setattr(locks, "_take", take)
        with ThreadPoolExecutor(1) as pool:
            finishing = pool.submit(task.run_task, orphan, 1)
            wait_for(lambda: any(tmp_path.glob("out/.*.part")))
            assert statuses([raw / "a.hea"], tmp_path / "out") == ["skipped"]
            assert finishing.result().status == "cleaned"

    def test_a_file_system_without_locks_works_with_a_warning(self, tmp_path, raw, monkeypatch):
        def unsupported(_):
            raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

        monkeypatch.setattr(locks, "_lock", unsupported)
        for status in ("cleaned", "skipped"):
            with pytest.warns(isoline.IsolineWarning, match="no locks"):
                assert statuses(raw, tmp_path / "out") == [status] * 3
        assert {path.name for path in (tmp_path / "out").rglob(".*")} == {".isoline"}


@pytest.fixture
def old(tmp_path, raw, in_process):
    """The outputs of `raw`, as if by an earlier version."""
    statuses(raw, tmp_path / "out")
    for path in (tmp_path / "out").rglob("*.json"):
        receipt = json.loads(path.read_bytes())
        receipt["provenance"] = json.dumps(json.loads(receipt["provenance"]) | {"isoline": "0.0.9"})
        path.write_text(json.dumps(receipt))
    return tmp_path / "out"


class TestAnotherVersion:
    @pytest.mark.parametrize("only_new", [False, True])
    def test_its_folder_is_left_as_it_is(self, raw, old, only_new):
        new = write_record(raw / "new.hea", leads_of(10, 360))
        before = contents(old)
        with pytest.warns(isoline.IsolineWarning, match="3 outputs of isoline 0.0.9.*overwrite=True"):
            assert set(statuses([new] if only_new else raw, old)) == {"failed"}
        assert contents(old) == before

    @pytest.mark.filterwarnings("error::isoline.IsolineWarning")
    def test_overwrite_cleans_it_again(self, raw, old):
        assert statuses(raw, old, overwrite=True) == ["cleaned"] * 3
        assert statuses(raw, old) == ["skipped"] * 3

    def test_what_overwrite_does_not_replace_is_kept_and_named(self, raw, old):
        for path in (raw / "p1").iterdir():
            path.unlink()
        with pytest.warns(isoline.IsolineWarning, match="1 output of isoline 0.0.9, such as p1.ecg.hea"):
            assert statuses(raw, old, overwrite=True) == ["cleaned"] * 2
        assert "p1/ecg.hea" in visible(old)

    def test_a_cohort_of_its_own_below_the_folder_is_no_obstacle(self, tmp_path, raw, old):
        (tmp_path / "all").mkdir()
        old.rename(tmp_path / "all" / "earlier")
        assert statuses(raw, tmp_path / "all") == ["cleaned"] * 3
