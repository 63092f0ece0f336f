"""The cases of the conformance kit: each check, on each parameter set."""

import os
import traceback
from collections.abc import Callable, Iterable, Mapping

import attrs
import numpy as np

from mrlframe import registry
from mrlframe.errors import MrlframeError, ParameterError, hold_accuracy_warnings
from mrlframe.lifetime.evaluation.parameter_sets import broadcasts
from mrlframe.parameters import whole
from mrlframe.protocol import domains
from mrlframe.testing import fast_paths, fitting, structure, tails
from mrlframe.testing.broadcasting import broadcasting
from mrlframe.testing.draws import parameter_sets
from mrlframe.testing.specimen import ConformanceError, Specimen

_ALWAYS = (
    structure.parameters,
    structure.arrays,
    structure.monotone,
    structure.support,
    tails.left_tail,
    tails.right_tail,
    structure.residual_life,
    structure.pickling,
)
_IF_OFFERED = (
    fast_paths.hazard,
    fast_paths.loghazard,
    fast_paths.logpdf,
    fast_paths.logcdf,
    fast_paths.inverse_cumhazard,
    fast_paths.mrl,
    fast_paths.residual_var,
    fitting.estimate,
)
"""Each is named after the method that it checks."""
_CHECKS = {check.__name__: check for check in (*_ALWAYS, *_IF_OFFERED, broadcasting, fitting.recovery)}
_FITTED = ("middle", "tiny_unit", "huge_unit", "draw1")
"""The sets that `recovery` fits, since each fit takes as long as all the other checks."""


@attrs.frozen
class Case:
    """One check of a family with one set of parameters.

    Attributes
    ----------
    name : str
        The family's name.
    family : type
        Its class.
    check : str
        The check's name, such as ``"right_tail"``.
    label : str
        Where the parameters come from, such as ``"middle"`` or ``"draw2"``.
    params : mapping
        The parameters.
    """

    name: str
    family: type = attrs.field(repr=False)
    check: str
    label: str
    params: Mapping[str, float] = attrs.field(hash=False)

    def run(self) -> None:
        """Run the check, and raise `ConformanceError` if the family fails it."""
        __tracebackhide__ = True
        member = f"{self.name}({', '.join(f'{key}={value:.15g}' for key, value in self.params.items())})"
        try:
            with np.errstate(all="ignore"), hold_accuracy_warnings():
                _CHECKS[self.check](Specimen(self.name, self.family, self.params))
        except (ConformanceError, MrlframeError) as error:
            raise ConformanceError(f"{member}: {str(error).removeprefix(f'{self.name}: ')}") from None
        except Exception as error:
            raise ConformanceError(f"{member}: {_crash(error, self.family)}") from error


def _crash(error: Exception, family: type) -> str:
    """Describe an exception, with the last of the family's own lines that it passed through."""
    modules = {base.__module__ for base in family.__mro__}
    places = [
        f" in {frame.f_code.co_name} ({os.path.basename(frame.f_code.co_filename)}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") in modules
    ]
    return f"{type(error).__name__}{places[-1] if places else ''}: {error}"


def cases(
    family: str | type, *, params: Iterable[Mapping[str, float]] = (), draws: int = 3, seed: int = 0
) -> list[Case]:
    """Return a case for each check that applies to a family, and each parameter set.

    The sets come from the declared domains: the middle and both ends of the typical ranges, random points in them,
    0 for each parameter that may be 0, and units of time of 1e-9 and 1e9 where ``time_power`` is declared.
    A set that the family refuses with a `ValueError` is drawn again.

    Parameters
    ----------
    family : str or type
        A family's name, or a class, which need not be registered.
    params : iterable of mappings, optional
        Further parameter sets, such as published fits or hard cases. All checks but those that fit run on them.
    draws : int, optional
        How many random sets to draw.
    seed : int, optional
        The same seed gives the same sets.

    Examples
    --------
    >>> from mrlframe.testing import cases
    >>> case = cases("exponential")[0]
    >>> case
    Case(name='exponential', check='parameters', label='middle', params={'rate': 1.26491})
    >>> case.run()
    """
    name, family = registry.resolve(family)
    draws, seed = whole(name, "draws", draws, 0), whole(name, "seed", seed, 0)
    given = {}
    for i, one in enumerate([params] if isinstance(params, Mapping) else params):
        registry.instantiate(name, family, one)
        given[f"given{i + 1}"] = dict(one)
    drawn = parameter_sets(name, family, draws, seed)

    checks = [*_ALWAYS, *(check for check in _IF_OFFERED if callable(getattr(family, check.__name__, None)))]
    checks += [broadcasting] if broadcasts(family) else []
    checks += [fitting.recovery] if domains(family) else []
    sets = {fitting.estimate: drawn, fitting.recovery: {label: drawn[label] for label in _FITTED if label in drawn}}
    return [
        Case(name, family, check.__name__, label, one)
        for check in checks
        for label, one in sets.get(check, drawn | given).items()
    ]


def conformance_test(
    *families: str | type, params: Iterable[Mapping[str, float]] = (), draws: int = 3, seed: int = 0
) -> Callable[[Case], None]:
    """Return a pytest test with one case for each of `cases`. Assign it to a name that starts with ``test``.

    Parameters
    ----------
    *families : str or type
        The names or classes of one or more families.
    params, draws, seed : optional
        As for `cases`.

    Examples
    --------
    >>> from mrlframe.testing import conformance_test
    >>> test_conformance = conformance_test("weibull", params=[{"shape": 0.01, "scale": 1}])
    """
    import pytest

    if not families:
        raise ParameterError("conformance_test: give at least one family's name or class")
    given = [params] if isinstance(params, Mapping) else list(params)
    every = [case for family in families for case in cases(family, params=given, draws=draws, seed=seed)]

    @pytest.mark.parametrize("case", every, ids=[f"{case.name}-{case.check}-{case.label}" for case in every])
    def test_conformance(case: Case) -> None:
        __tracebackhide__ = True
        case.run()

    return test_conformance
