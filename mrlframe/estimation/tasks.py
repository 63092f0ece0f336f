"""Many independent pieces of work, here or on an executor, with the same results either way."""

import concurrent.futures
import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar

from mrlframe.errors import MrlframeError, ParameterError

Executor: TypeAlias = concurrent.futures.Executor
Progress: TypeAlias = Callable[[int, int], object]
"""Called in the caller's thread with the number of fits done and the number in all."""
Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_BATCHES = 64
"""Enough to keep workers and a progress bar moving, while a fit of a millisecond is not sent out alone."""


def run_all(
    work: Callable[[Item], Result], items: Sequence[Item], executor: Executor | None, progress: Progress | None
) -> list[Result]:
    """Return ``[work(item) for item in items]``. The work must be picklable, and must not depend on its order."""
    size = 1 if executor is None else len(items) // _MOST_BATCHES + 1
    return run_batches(functools.partial(_each, work), items, size, executor, progress)


def run_batches(
    work: Callable[[Sequence[Item]], list[Result]],
    items: Sequence[Item],
    size: int,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Result]:
    """Return a result for each item, from work that takes `size` of them at a time, with or without an executor."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ParameterError(f"executor must be a concurrent.futures.Executor, got {executor!r:.80}")
    if progress is not None and not callable(progress):
        raise ParameterError(f"progress must be a function of (done, total), got {progress!r:.80}")
    report = progress or (lambda done, total: None)
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    if executor is None:
        results: list[Result] = []
        for batch in batches:
            results += work(batch)
            report(len(results), len(items))
        return results
    futures, done = [executor.submit(work, batch) for batch in batches], 0
    try:
        for future in concurrent.futures.as_completed(futures):
            done += len(future.result())
            report(done, len(items))
    except BaseException:
        for future in futures:
            future.cancel()
        raise
    return [result for future in futures for result in future.result()]


def _each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return [work(item) for item in items]


def why_left_out(family: str, error: Exception) -> str:
    """Return an error as the reason why one fit among many is missing."""
    if isinstance(error, MrlframeError):
        return str(error).removeprefix(f"{family}: ")
    return f"{type(error).__name__}: {error}"
