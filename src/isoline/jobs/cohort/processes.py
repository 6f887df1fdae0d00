"""Tasks run in worker processes on this machine.

The pools of `multiprocessing` do not serve: one worker's crash ends or hangs the whole pool, and they
either fork a process that may have threads, or run the caller's script again. A worker here is forked where
that is safe, which spares it the imports, and is otherwise a new Python.
"""

import _thread
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from queue import SimpleQueue
from typing import Any, NoReturn

from ..file.recipe import Recipe
from ..file.summary import Summary
from .forks import Fork, may_fork
from .task import Task, run_task, run_tasks

_ATTEMPTS = 2  # a worker may die through no fault of its file, as when memory runs out
_GRACE_SECONDS = 5.0  # for a worker to remove its temporary files
# A worker gets recordings of this many bytes at a time, so that it seldom waits to hear of the next.
_BATCH_BYTES, _MOST_IN_BATCH = 4 << 20, 32
# Standard output moves aside, so that nothing that a library prints is taken for a reply.
_SERVE = f"import os; out = os.dup(1); os.dup2(2, 1); from {__name__} import serve; serve(os.dup(0), out)"
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def _news(summary: Summary, task: Task) -> dict[str, Any]:
    """The fields of a summary, less the paths that its task has too, since paths are slow to rebuild."""
    return {
        name: one
        for name, one in vars(summary).items()
        if one is not task.source and one is not task.destination
    }


def serve(incoming: int, outgoing: int) -> NoReturn:
    """Run tasks from a pipe. Its end, also through the parent's death, interrupts the one at hand."""
    requests, replies = os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb")
    waiting: SimpleQueue[tuple[list[Task], int] | None] = SimpleQueue()

    def listen() -> None:
        try:
            with suppress(EOFError):
                while True:
                    waiting.put(pickle.load(requests))
        finally:
            _thread.interrupt_main(signal.SIGTERM)
            waiting.put(None)

    def stop(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)  # a second one must not cut the tidying short
        raise SystemExit

    signal.signal(signal.SIGTERM, stop)
    gc.freeze()  # what is there so far is no garbage, and in a fork its pages stay shared
    threading.Thread(target=listen, daemon=True).start()
    with suppress(SystemExit, KeyboardInterrupt, BrokenPipeError):
        while request := waiting.get():
            with closing(run_tasks(*request)) as outcomes:
                for outcome in outcomes:
                    pickle.dump({k: _news(summary, request[0][k]) for k, summary in outcome.items()}, replies)
                    replies.flush()
    os._exit(0)


def _python(code: str, stdout: int, stderr: int | None = None) -> "subprocess.Popen[bytes]":
    """A process that imports what this one can. In a session of its own, it is spared Ctrl-C."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=stderr,
        env={**os.environ, **_ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        start_new_session=True,
    )


def _reaches_workers(recipe: Recipe) -> bool:
    """False for a method that another process cannot import, as one from a script or a notebook."""
    if not recipe.has_users_method:
        return True
    try:
        pickled = pickle.dumps(recipe)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    code = "import pickle, sys; pickle.load(sys.stdin.buffer)"
    with _python(code, subprocess.DEVNULL, subprocess.DEVNULL) as trial:
        trial.communicate(pickled)
    return trial.returncode == 0


class _Worker:
    """A process that is started when it is first needed, unless one is given, and again after it has died."""

    def __init__(self, process: Fork | None = None) -> None:
        self._process: subprocess.Popen[bytes] | Fork | None = process
        self._lock = threading.Lock()
        self._dismissed = False

    def run(self, tasks: Sequence[Task], threads: int, attempt: int = 1) -> Iterator[Summary]:
        """The summaries as they come, until the worker is dismissed."""
        with self._lock:
            if self._dismissed:
                return
            process = self._process = self._process or _python(_SERVE, stdout=subprocess.PIPE)
        assert process.stdin
        assert process.stdout
        left = dict(enumerate(tasks))
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump((tasks, threads), process.stdin)
            process.stdin.flush()
            while left:
                for k, news in pickle.load(process.stdout).items():
                    task = left.pop(k)
                    yield Summary(**{"source": task.source, "destination": task.destination} | news)
            return
        self.join()
        status = process.returncode or 0
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        for task in left.values():  # each alone, so that only the one at fault fails
            if attempt < _ATTEMPTS:
                yield from self.run([task], threads, attempt + 1)
            else:
                yield task.failure(f"the worker process died on it {_ATTEMPTS} times ({cause})")

    def dismiss(self) -> None:
        """Tell the process to stop, and start no other."""
        with self._lock:
            self._dismissed = True
            self._hang_up()

    def _hang_up(self) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()

    def join(self) -> None:
        """See to it that the process has ended."""
        with self._lock:
            self._hang_up()
            if process := self._process:
                try:
                    process.wait(_GRACE_SECONDS)
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()
                assert process.stdout
                process.stdout.close()
            self._process = None


def run_locally(tasks: Sequence[Task], cores: int) -> Generator[Summary, None, None]:
    """The summaries as they come: from worker processes, or from this one if only it has the method."""
    if _reaches_workers(tasks[0].recipe):
        return _run_in_workers(tasks, cores)
    return (run_task(task, cores) for task in tasks)


def _batches(tasks: Sequence[Task], workers: int) -> Iterator[list[Task]]:
    """They shrink towards the end, so that the workers finish together. An unknown size counts as large."""
    batch: list[Task] = []
    for done, task in enumerate(tasks, 1):
        batch.append(task)
        most = min(_MOST_IN_BATCH, (len(tasks) - done) // (2 * workers))
        if len(batch) >= most or sum(one.size or _BATCH_BYTES for one in batch) >= _BATCH_BYTES:
            yield batch
            batch = []


def _hire(count: int, recipe: Recipe) -> list[_Worker]:
    """A user's own method may rely on what a fork does not inherit whole, such as a connection or a GPU."""
    forks: list[Fork] = []
    with suppress(OSError, RuntimeError):  # as when a large process may not double its memory
        while len(forks) < count and not recipe.has_users_method and may_fork():
            forks.append(Fork(serve, forks))
    return [*map(_Worker, forks), *(_Worker() for _ in range(count - len(forks)))]


def _run_in_workers(tasks: Sequence[Task], cores: int) -> Generator[Summary, None, None]:
    """Processes times threads is at most `cores`."""
    workers = _hire(min(cores, len(tasks)), tasks[0].recipe)
    batches = deque(_batches(tasks, len(workers)))
    count = len(batches)
    outcomes: SimpleQueue[list[Summary] | Exception] = SimpleQueue()

    def next_batch() -> list[Task]:
        try:
            return batches.popleft()
        except IndexError:
            return []

    def feed(worker: _Worker) -> None:
        try:
            while batch := next_batch():
                outcomes.put(list(worker.run(batch, cores // len(workers))))
        except Exception as error:
            outcomes.put(error)

    feeders = [threading.Thread(target=feed, args=[worker], name="isoline") for worker in workers]
    try:
        for feeder in feeders:
            feeder.start()
        for _ in range(count):
            if isinstance(outcome := outcomes.get(), Exception):
                raise outcome
            yield from outcome
    finally:
        batches.clear()
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.join()
        for feeder in feeders:
            if feeder.is_alive():
                feeder.join()
