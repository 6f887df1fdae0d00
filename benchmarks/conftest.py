"""Fixtures for the benchmarks, and the tables, which are saved after each one and printed at the end."""

import os
import signal
import time
from pathlib import Path

# Every peer runs on one thread. This has to be said before NumPy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"
# An installed package has its bytecode, so the processes that are timed should not compile it at each start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

import pytest  # noqa: E402
import recordings  # noqa: E402
from results import Results  # noqa: E402

from isoline import _kernels  # noqa: E402

RESULTS = Results()


def pytest_addoption(parser):
    parser.addoption(
        "--tables",
        type=Path,
        default=Path(__file__).parents[1] / ".benchmarks" / "tables.md",
        help="where to save the tables; their figures go beside them, in a .json file",
    )


def pytest_configure():
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a run that is stopped still prints


@pytest.fixture(autouse=True)
def saved_tables(request):
    RESULTS.test = request.node.nodeid
    yield
    path = request.config.getoption("--tables")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(report() + "\n", "utf-8")
    path.with_suffix(".json").write_text(RESULTS.figures(), "utf-8")


def report():
    return f"{recordings.describe()}\n\n{RESULTS}"


@pytest.fixture(scope="session")
def results():
    return RESULTS


@pytest.fixture(scope="session")
def day():
    """24 h of three leads in mV, as leads x samples."""
    return recordings.day()


@pytest.fixture(scope="session")
def lead():
    """The first 2.4 h of the first lead."""
    return recordings.day(share=0.1)[0].copy()


@pytest.fixture
def best(benchmark):
    """Time several calls in turns, so that a noisy moment costs all alike; give each one's best seconds."""

    def measure(*calls, rounds=9):
        times = [[] for _ in calls]

        def timed(k):
            if hasattr(calls[k], "prepare"):  # which is not timed
                calls[k].prepare()
            began = time.perf_counter()
            calls[k]()
            times[k].append(time.perf_counter() - began)

        def the_others():
            for k in range(1, len(calls)):
                timed(k)

        # pytest-benchmark's own statistics, which --benchmark-save keeps, are those of the first call.
        benchmark.pedantic(lambda: timed(0), setup=the_others, rounds=rounds)
        return [min(own) for own in times]

    return measure


class OnPath:
    """A call that `best` runs on the named vector path."""

    def __init__(self, path, call):
        self.path, self.call = path, call

    def prepare(self):
        if _kernels.path != self.path:
            _kernels.use(self.path)
            self.call()  # so that loading the kernels is not timed

    def __call__(self):
        self.call()


@pytest.fixture
def on_path():
    """`OnPath`, with the usual path put back after the benchmark."""
    usual = _kernels.path
    yield OnPath
    _kernels.use(usual)


@pytest.fixture
def without_avx512(on_path):
    """The goals are set for AVX2, which most laptops and servers have."""
    if _kernels.path == "avx512":
        _kernels.use("avx2")


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("isoline")
    terminalreporter.write_line(report())
