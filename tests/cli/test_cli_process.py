"""What only a real process shows: signals, a disk that fills, a terminal, and what is imported."""

import os
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from pipeline_helpers import COMMAND, leads_of, run, visible, wait_for, write_flat_record, write_record

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
ENDLESS = 1 << 31  # samples


@contextmanager
def writing(folder, *args, stderr=subprocess.PIPE):
    """``isoline clean``, once it has written some samples under `folder`."""
    command = [*COMMAND, "clean", *args, "--method", "gradient"]
    with subprocess.Popen(
        command, stderr=stderr, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            wait_for(lambda: any(path.stat().st_size > 10_000 for path in folder.glob(".*.part")))
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_nothing(tmp_path, number):
    out = tmp_path / "out"
    with writing(out, write_flat_record(tmp_path / "in.hea", ENDLESS), "-o", out / "x.hea") as process:
        process.send_signal(number)
        message = process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert re.fullmatch(r"isoline: error: .*x\.hea: interrupted.*\n", message)
    assert not os.listdir(out)


def test_a_kill_leaves_no_output_and_a_rerun_tidies_up(tmp_path):
    out = tmp_path / "out"
    with writing(out, write_flat_record(tmp_path / "in.hea", ENDLESS), "-o", out / "x.hea"):
        pass
    assert visible(out) == []
    source = write_record(tmp_path / "in.hea", leads_of(10, 360))
    assert run("clean", source, "-o", out / "x.hea", "--method", "gradient").returncode == 0
    assert sorted(os.listdir(out)) == ["x.dat", "x.hea"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_workers_of_a_cohort_end_with_it(tmp_path, number):
    write_flat_record(tmp_path / "raw" / "in.hea", 1 << 26)
    out = tmp_path / "out"
    with writing(out, tmp_path / "raw", "-o", out, "--format", "csv") as process:
        process.send_signal(number)
        message = process.communicate(timeout=60)[1]  # the workers share this pipe, so they have ended too
    assert message.count("\n") == (number == signal.SIGINT)
    assert os.listdir(out) == ([".isoline.lock"] if number == signal.SIGKILL else [])


@pytest.mark.parametrize("ending", [".hea", ".edf", ".csv", ".npy"])
def test_a_disk_that_fills(tmp_path, ending):
    import resource

    source, out = write_record(tmp_path / "in.hea", leads_of(120, 360)), tmp_path / "out"
    result = run(
        *("clean", source, "-o", out / f"x{ending}", "--method", "gradient"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert result.returncode == 1
    assert re.fullmatch(r"isoline: error: .*x\.\w+: file too large\n", result.stderr)
    assert not os.listdir(out)


def test_a_terminal_gets_a_progress_bar(tmp_path):
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    source = write_flat_record(tmp_path / "in.hea", ENDLESS)
    with writing(tmp_path, source, "-o", tmp_path / "x.hea", stderr=theirs):
        assert select.select([ours], [], [], 60)[0]
        assert re.search(rb"x\.hea +\d+%\|", os.read(ours, 4096))
    os.close(ours)
    os.close(theirs)


def test_the_usual_job_imports_nothing_heavy(tmp_path):
    source = write_record(tmp_path / "in.hea", leads_of(10, 360))
    result = run("clean", source, "-o", tmp_path / "x.hea", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = set(re.findall(r"\| +(\w+)", result.stderr))
    assert (result.returncode, "numpy" in imported) == (0, True)
    assert not imported & {"scipy", "pandas", "wfdb", "pywt", "matplotlib", "pyedflib", "tqdm", "distributed"}


def test_a_cohort_with_nothing_to_do_loads_no_numpy(tmp_path):
    write_record(tmp_path / "raw" / "in.hea", leads_of(10, 360))
    command = "clean", tmp_path / "raw", "-o", tmp_path / "out", "--json"
    first, second = (run(*command, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}) for _ in range(2))
    assert ("numpy" in first.stderr, "numpy" in second.stderr) == (True, False)
    assert second.stdout == first.stdout.replace('"status": "cleaned"', '"status": "skipped"')
    assert "0 cleaned, 1 skipped" in second.stderr


FORKED = """
import os, signal, sys
from isoline.cli import main
from isoline.jobs.cohort import task

def save_receipt(own, *others, save=task._save_receipt):
    if own.source.name == "r11.hea":
        print("dying", file=sys.stderr, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    save(own, *others)

task._save_receipt = save_receipt
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="workers are forked only there")
@pytest.mark.parametrize("format", ["wfdb", "edf"])
def test_a_forked_worker_that_dies_within_a_batch_is_replaced_by_a_new_python(tmp_path, format):
    for k in range(20):
        write_record(tmp_path / "raw" / f"r{k}.hea", leads_of(3, 360))
    command = [sys.executable, "-c", FORKED, "clean", "raw", "-o", "out", "--jobs", "1", "--format", format]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    result = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
    )
    assert result.stderr.startswith("dying\nisoline: 20 cleaned, 0 skipped as up to date, 0 failed")
    assert [path.name for path in (tmp_path / "out").glob(".*")] == [".isoline"]
