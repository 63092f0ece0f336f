"""A limit on the processor time that a model file may ask for.

A few lines can describe a system of a million parts, and how long that takes depends on how its parts combine.
"""

import argparse
import contextlib
import math
import os
import signal
import threading
from collections.abc import Iterator

from mrlframe.errors import ParameterError

_SECONDS = 5.0
"""Everyday systems take a tenth of this."""
_BYTES_FOR_A_SECOND = 5_000
"""A file that lists many unlike parts has that much more to work out."""
_LONGEST_TIMER = 1e8


class _ExpiredError(BaseException):
    """Like an interrupt, it passes the guards that keep one part's failure from stopping the rest."""


def add_option(parser: argparse.ArgumentParser) -> None:
    """Declare ``--time-limit``."""
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help=f"the processor time that a system may take (default: {_SECONDS:g}, more for a long file), or inf",
    )


@contextlib.contextmanager
def limited(file: str, seconds: float | None) -> Iterator[None]:
    """Stop the work on a model file with an error once it has taken so long. Windows has no timer for this."""
    if seconds is None:
        seconds = _SECONDS + os.path.getsize(file) // _BYTES_FOR_A_SECOND
    if not seconds > 0:
        raise ParameterError(f"--time-limit must be positive, got {seconds:g}")
    if seconds == math.inf or not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def expire(*_: object) -> None:
        raise _ExpiredError

    before = signal.signal(signal.SIGPROF, expire)
    try:
        signal.setitimer(signal.ITIMER_PROF, min(seconds, _LONGEST_TIMER))
        yield
    except _ExpiredError:
        raise ParameterError(
            f"{file}: this model takes more than {seconds:g} seconds to work out; "
            "make it smaller, or pass --time-limit with more seconds, or inf"
        ) from None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
