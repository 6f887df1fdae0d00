"""Worker processes that are copies of this one, and so need not start Python and import again."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from ...formats.common.locks import disown_locks

Serve = Callable[[int, int], object]  # it gets the descriptors from and to the parent


def may_fork() -> bool:
    """Only on Linux, and with no other thread: a lock that one held would never be freed in the child."""
    try:
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


class Fork:
    """A copy of this process that calls `serve`. It is used as a `subprocess.Popen` is."""

    def __init__(self, serve: Serve, siblings: Sequence["Fork"]) -> None:
        self.returncode: int | None = None
        (requests, to_child), (from_child, replies) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        try:
            self._pid = os.fork()
            if not self._pid:
                self._become_worker(serve, requests, replies, siblings)
        except BaseException:
            self.stdin.close()
            self.stdout.close()
            raise
        finally:
            os.close(requests)
            os.close(replies)

    def _become_worker(
        self, serve: Serve, requests: int, replies: int, siblings: Sequence["Fork"]
    ) -> NoReturn:
        try:
            os.setsid()
            signal.set_wakeup_fd(-1)
            disown_locks()
            for fork in (self, *siblings):  # or they would not notice the parent's death
                fork.stdin.close()
                fork.stdout.close()
            serve(requests, replies)
        finally:
            os._exit(1)

    def wait(self, timeout: float | None = None) -> None:
        began = time.monotonic()
        while self.returncode is None:
            try:
                pid, status = os.waitpid(self._pid, os.WNOHANG)
            except ChildProcessError:  # SIGCHLD is ignored, and the status lost
                pid, status = self._pid, 0
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
            elif timeout is not None and time.monotonic() - began > timeout:
                raise subprocess.TimeoutExpired("worker", timeout)
            else:
                time.sleep(0.001)

    def kill(self) -> None:
        os.kill(self._pid, signal.SIGKILL)
