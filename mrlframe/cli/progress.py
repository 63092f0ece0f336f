"""Long work: its progress on a terminal, and the processes that share it."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mrlframe.errors import PluginWarning

# A worker imports this module before it can ignore Ctrl-C, so that must be quick.
if TYPE_CHECKING:
    from mrlframe.estimation.tasks import Executor, Progress

_MOST_ON_WINDOWS = 61
"""There a pool refuses more processes than this."""


@contextlib.contextmanager
def progress(label: str) -> "Iterator[Progress | None]":
    """Show a bar that vanishes when the work is done. In a pipe, show nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn(label), bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextlib.contextmanager
def workers(jobs: int) -> "Iterator[Executor | None]":
    """Yield a pool of so many processes, or None for one. An interruption ends them at once."""
    if jobs <= 1:
        yield None
        return
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    others = set(multiprocessing.active_children())
    # A fork would copy the locks that the progress bar's thread holds.
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _quieten) as pool:
        try:
            yield pool
        except KeyboardInterrupt:
            # Python 3.11's pool reports a cancelled task of a dead worker with a traceback from its own thread.
            threading.excepthook = lambda _: None
            pool.shutdown(wait=False, cancel_futures=True)
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _quieten() -> None:
    """Leave Ctrl-C, standard output and the news of broken plugins to the main process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", PluginWarning)
    os.dup2(2, 1)
