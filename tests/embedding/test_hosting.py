"""Living inside another program: threads, fork, Ctrl-C, imports and the choice of vector path."""

import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import ecg

import isoline
from isoline import _kernels
from isoline.engine import cutting
from isoline.engine.cleaner import Cleaner
from isoline.methods import NAMES


def python(code, **variables):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True
    )


def test_many_threads_at_once():
    jobs = [(ecg(300, 250, 2, seed=seed), method) for seed in range(2) for method in NAMES]

    def run(job):
        return isoline.clean(job[0], 250, method=job[1], threads=2)

    with ThreadPoolExecutor(8) as pool:
        for together, job in zip(pool.map(run, jobs), jobs):
            assert_array_equal(together, run(job))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform has no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_after_a_fork():
    x = ecg(3600, 250)
    before = isoline.clean(x, 250, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        after = pool.apply_async(isoline.clean, (x, 250), {"method": isoline.Template(), "threads": 2}).get(
            60
        )
    assert_allclose(after, before, rtol=0, atol=1e-6)


@pytest.fixture
def ctrl_c_interrupts():
    """A background job starts with SIGINT ignored, and Python then raises no KeyboardInterrupt."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_interrupts")
@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_every_thread_after_the_blocks_in_hand(threads, monkeypatch):
    done, interrupted = [], threading.Event()
    run = _kernels.driver.run

    def interrupting(pieces, *others):
        if threading.current_thread() is threading.main_thread():
            try:
                _thread.interrupt_main()
                run(pieces, *others)
            finally:
                interrupted.set()
        interrupted.wait(60)
        done.extend(pieces)
        return run(pieces, *others)

    monkeypatch.setattr(_kernels.driver, "run", interrupting)
    monkeypatch.setattr(cutting, "core_length", lambda leads, halo: 100)
    with pytest.raises(KeyboardInterrupt):
        isoline.clean(np.zeros(1_000_000), 250, threads=threads)
    assert len(done) < 1000  # of 10,000
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("isoline")]


def test_an_error_on_another_thread_reaches_the_caller(monkeypatch):
    failed = threading.Event()

    def failing(job, piece, work):
        if threading.current_thread() is not threading.main_thread():
            failed.set()
            raise MemoryError
        failed.wait(60)

    monkeypatch.setattr(Cleaner, "_run_block", failing)
    with pytest.raises(MemoryError):
        isoline.clean(np.zeros(1_000_000), 250, method="qvr", threads=2)


def test_import_and_the_default_method_load_nothing_heavy():
    loaded = python(
        "import sys, isoline; isoline.clean(isoline.simulate(10, 250).signal, 250); print(*sys.modules)"
    ).stdout.split()
    assert "isoline.methods.template" in loaded
    assert not {"scipy", "pandas", "matplotlib", "wfdb", "pywt", "pyedflib", "isoline.reference"} & set(
        loaded
    )


@pytest.mark.parametrize("path", _kernels.available())
def test_the_environment_forces_a_vector_path(path):
    shown = python("from isoline import _kernels; print(_kernels.gradient.__file__)", ISOLINE_SIMD=path)
    assert os.sep + path + os.sep in shown.stdout


def test_an_unknown_vector_path_is_refused():
    assert "unset ISOLINE_SIMD" in python("import isoline", ISOLINE_SIMD="sse9").stderr


def test_other_libraries_may_probe_our_modules_for_their_names():
    assert not hasattr(_kernels, "gamma")
    assert not hasattr(isoline, "gamma")
    assert python("import isoline, pickle, scipy.special; pickle.dumps(scipy.special.gamma)").returncode == 0
