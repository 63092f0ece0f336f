"""The ``mrlframe`` command: it finds the subcommand, and turns every expected fault into one line and a status.

A subcommand is a module with ``configure(parser)`` and ``run(arguments) -> status``. The first line of its docstring
is its help, and it imports whatever is slow inside ``run``. This module imports nothing slow, so that `main` is in
charge of Ctrl-C from the start.
"""

import argparse
import atexit
import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import NoReturn

import mrlframe
from mrlframe.errors import MrlframeError

_COMMANDS = ("analyze", "describe", "predict", "forecast", "plugins", "check", "new-plugin")

_WORKER_DIED = 1
_ALLOCATIONS_PER_COLLECTION = 200_000
_BAD_INPUT = 2
# What a shell reports for a command that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def _complain(kind: str, message: str) -> None:
    from mrlframe.cli import terminal

    terminal.complain(kind, message)


@contextlib.contextmanager
def _ending_on_interrupt() -> Iterator[None]:
    """Let Ctrl-C end the process outright. Within an import, a library may turn it into an error of its own."""
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _complain("error", f"{message} (see {self.prog} --help)")
        self.exit(_BAD_INPUT)


def _parser() -> argparse.ArgumentParser:
    # An abbreviation that works today would break when a later option came to share its first letters.
    parser = _Parser(prog="mrlframe", description="Residual life, from life data or a formula.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"mrlframe {mrlframe.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        with _ending_on_interrupt():
            module = importlib.import_module(f"mrlframe.cli.{name.replace('-', '_')}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    if argv is None:
        # What the imports make lasts as long as the process. Looking through it for garbage takes a twentieth of a run.
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("warning", str(message))
            status = _dispatch(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more on its way out, and would report the same fault there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenExecutor:
        _complain("error", "a worker process died, perhaps for lack of memory or in a plugin; try --jobs 1")
        return _WORKER_DIED
    except MrlframeError as error:
        _complain("error", str(error))
        return _BAD_INPUT
    except OSError as error:
        _complain("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return _BAD_INPUT
    return status


def _dispatch(argv: Sequence[str]) -> int:
    try:
        arguments = _parser().parse_args(argv or ["--help"])
    except SystemExit as stop:
        return int(stop.code or 0)
    return int(arguments.run(arguments))
