"""A limit on the processor time that a model file may ask for.

A few lines can describe a system of a million parts, and how long that takes depends on how its parts combine.
"""

import argparse
import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Iterator

from mrlframe.errors import ParameterError, hold_accuracy_warnings
from mrlframe.io.models.estimated import EstimatedLifetime
from mrlframe.io.models.files import ModelFile, read_model
from mrlframe.lifetime.lifetime import Lifetime

_SECONDS = 5.0
"""Everyday systems take a tenth of this."""
_BYTES_FOR_A_SECOND = 5_000
"""A file that lists many unlike parts has that much more to work out."""
_SHORTEST, _LONGEST = 1e-3, 1e8
"""What a timer can be set to."""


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


class TimeLimit:
    """The processor time that is left for the work on one model file. Windows has no timer for it."""

    def __init__(self, file: str, seconds: float | None) -> None:
        if seconds is not None and not seconds > 0:
            raise ParameterError(f"--time-limit must be positive, got {seconds:g}")
        self._file, self._seconds = file, seconds or _SECONDS + os.path.getsize(file) // _BYTES_FOR_A_SECOND
        self._end = time.process_time() + self._seconds

    def read(self) -> ModelFile:
        """Read the file, and try its lifetime. The work on a fitted model is bounded, so that lifts the limit."""
        with self.running(), hold_accuracy_warnings():
            found = read_model(self._file)
            if not isinstance(found.model, Lifetime) or isinstance(found.model, EstimatedLifetime):
                self._end = math.inf
            else:
                found.model.mean()
        return found

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Stop a block with an error if the time runs out."""
        left = self._end - time.process_time()
        if left > _LONGEST or not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGPROF, _expire)
        try:
            signal.setitimer(signal.ITIMER_PROF, max(left, _SHORTEST))
            yield
        except _ExpiredError:
            raise ParameterError(
                f"{self._file}: this model takes more than {self._seconds:g} seconds to work out; "
                "make it smaller, or pass --time-limit with more seconds, or inf"
            ) from None
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, before)


def _expire(*_: object) -> None:
    raise _ExpiredError
