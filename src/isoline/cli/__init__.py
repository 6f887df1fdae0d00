"""The command line: one module a command."""

import atexit
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from .._version import __version__
from .messages import say

__all__ = ["main"]

_COMMANDS = ("clean", "demo", "grade", "info", "measure", "report", "validate")


class _Commands(click.Group):
    """Loads a command's module only when that command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For a name that is unknown, Click suggests one among those that are loaded.
        for name in [cmd_name] if cmd_name in _COMMANDS else _COMMANDS:
            self.add_command(getattr(import_module(f"{__name__}.{name}"), name))
        return self.commands.get(cmd_name)


@click.group(cls=_Commands)
@click.version_option(__version__, prog_name="isoline", message="%(prog)s %(version)s")
def isoline() -> None:
    """Remove baseline wander from ECG.

    Exit status: 0 done, 1 some input failed, 2 wrong usage.
    """


class _Stopped(BaseException):
    """A signal asks the program to end. Unwinding removes whatever is half written."""


def _stop(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the program at once
    context = click.get_current_context(silent=True)
    raise _Stopped(number, context and context.params.get("output"))


def _run(args: Sequence[str] | None) -> int:
    try:
        settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
        return isoline.main(args, "isoline", standalone_mode=False, **settings) or 0  # type: ignore[call-overload]
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "isoline"
        say("error", f"{' '.join(error.format_message().split()).rstrip('.')} (see '{command} --help')")
        return error.exit_code
    except _Stopped as stopped:
        number, output = stopped.args
        say("error", f"{output}: interrupted; nothing unfinished is left" if output else "interrupted")
        return 128 + int(number)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        expected = isinstance(error, ValueError | OSError)
        say("error", str(error) if expected else f"{type(error).__name__}: {error}")
        return 1


def _tune_process() -> None:
    """Settings for a process that is isoline's alone."""
    # Starting OpenBLAS's threads takes time, and forbids a fork. Only a user's remover could need them.
    if sys.argv[1:2] != ["validate"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # spares the search for garbage at the exit


def main(args: Sequence[str] | None = None) -> NoReturn:
    """Run the command that `args`, or else the program's arguments, name, and exit with its status."""
    if args is None:
        _tune_process()
    stoppers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays so.
    before = {n: signal.signal(n, _stop) for n in stoppers if signal.getsignal(n) is not signal.SIG_IGN}
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", str(message))
            sys.exit(_run(args))
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
