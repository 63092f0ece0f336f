"""Every result pickles, so that it can be cached or sent back from another process.

The results are those that the public docstrings' examples make, so a new class is covered as soon as it has an example.
"""

import collections
import doctest
import functools
import inspect
import pickle

import attrs
import numpy as np

import mrlframe as mf
from interface import exported, is_ours
from mrlframe import registry
from mrlframe.read_only import ReadOnlyMapping

PUBLIC = exported("mrlframe")
CLASSES = {thing for thing in PUBLIC.values() if inspect.isclass(thing) and is_ours(thing) and attrs.has(thing)}
# Enough of each kind, and few enough to be quick.
KEPT = 5


def results_of_the_examples(monkeypatch):
    """Return what the public functions returned, and the instances of the public classes, by their type."""
    results = collections.defaultdict(lambda: collections.deque(maxlen=KEPT))

    def recording(function, *, is_constructor=False):
        @functools.wraps(function)
        def record(*args, **kwargs):
            returned = function(*args, **kwargs)
            result = args[0] if is_constructor else returned
            for each in (result, *(result.values() if isinstance(result, ReadOnlyMapping) else ())):
                results[type(each)].append(each)
            return returned

        return record

    examples = [
        example
        for name, thing in PUBLIC.items()
        if is_ours(thing)
        for example in doctest.DocTestFinder().find(thing, name, globs={"mf": mf, "np": np})
    ]
    for name, thing in PUBLIC.items():
        if inspect.isfunction(thing) and not name.startswith("register"):
            monkeypatch.setattr(mf, name, recording(thing))
    for kind in {kind for base in CLASSES for kind in (base, *base.__subclasses__()) if "__init__" in vars(kind)}:
        monkeypatch.setattr(kind, "__init__", recording(kind.__init__, is_constructor=True))
    for example in examples:
        monkeypatch.setattr(registry, "_installed", None)
        doctest.DocTestRunner().run(example, out=lambda _: None)
    return {kind: list(found) for kind, found in results.items()}


def test_every_result_pickles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pickled, faults = set(), {}
    for kind, results in results_of_the_examples(monkeypatch).items():
        for result in results:
            try:
                copy = pickle.loads(pickle.dumps(result))
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                # Pickle cannot find a function or a class that an example defines for itself.
                if "__main__" not in str(error) and "builtins" not in str(error):
                    faults[kind.__name__] = repr(error)
                continue
            assert type(copy) is kind
            assert not is_ours(kind) or repr(copy) == repr(result)
            pickled.update(kind.__mro__)
    assert not faults
    assert not {kind.__name__ for kind in CLASSES - pickled}, "no example makes one of these that pickles"
