"""Times mrlframe beside a peer on the same work, once their answers are seen to agree.

Each ``bench_<topic>.py`` in this folder has a generator ``rows()`` that yields `Row`s.
"""

import resource
import time
import tracemalloc

import attrs
import numpy as np


@attrs.frozen
class Row:
    """One measurement. `target` is the least acceptable ratio of the peer's time to ours, or None for no target."""

    work: str
    peer: str
    seconds: float
    peer_seconds: float
    target: float | None = None
    note: str = ""

    @property
    def ratio(self):
        return self.peer_seconds / self.seconds

    @property
    def met(self):
        return self.target is None or self.ratio >= self.target


def processor_time():
    """Return the time used by this process and its finished children, which other work on the machine barely moves."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def seconds(function):
    start = processor_time()
    function()
    return processor_time() - start


def best_times(*functions, repeats=7):
    """Return each function's best time. They take turns, so that a busy moment hurts all of them alike."""
    return np.min([[seconds(function) for function in functions] for _ in range(repeats)], axis=0).tolist()


def require_agreement(work, ours, theirs, rtol):
    np.testing.assert_allclose(ours, theirs, rtol=rtol, err_msg=f"{work}: the answers differ, so no ratio is given")


def beside(work, peer, ours, theirs, *, target=None, rtol=None, repeats=7, note=""):
    """Time two functions. Give `rtol` if they return the same numbers; otherwise check with `require_agreement`."""
    answer, their_answer = ours(), theirs()
    if rtol is not None:
        require_agreement(work, answer, their_answer, rtol)
    return Row(work, peer, *best_times(ours, theirs, repeats=repeats), target, note)


def peak_megabytes(function):
    """Return the most memory that a call holds at once, its result included."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
