"""Parameter sets for a family, drawn from the domains that it declares."""

import itertools
from collections.abc import Iterator

import numpy as np

from mrlframe.errors import FamilyError
from mrlframe.protocol import Domain, domains
from mrlframe.registry.classes import require_declared

_UNITS = {"tiny_unit": 1e-9, "huge_unit": 1e9}
_TRIES = 200
"""A rule between parameters that passes one draw in twenty is then met all but once in 30,000 times."""


def parameter_sets(name: str, family: type, draws: int, seed: int) -> dict[str, dict[str, float]]:
    """Return parameter sets that the family accepts, by label.

    They are the middle of the typical ranges, `draws` random points in them, both of their ends, each closed end
    of a domain, and a very small and a very large unit of time.
    """
    declared = domains(family)
    require_declared(name, family)
    if not declared:
        return {"only": {}}
    rng = np.random.default_rng(seed)

    def at(shares: list[float]) -> dict[str, float]:
        return {key: _typical(domain, share) for (key, domain), share in zip(declared.items(), shares, strict=True)}

    def anywhere(unit: float = 1.0, /, **fixed: float) -> Iterator[dict[str, float]]:
        for _ in range(_TRIES):
            params = at(rng.random(len(declared)).tolist())
            yield {key: _rounded(value * unit ** declared[key].time_power) for key, value in params.items()} | fixed

    middle = at([0.5] * len(declared))
    candidates: dict[str, Iterator[dict[str, float]]] = {
        "middle": itertools.chain([middle], anywhere()),
        "least": iter([at([0.0] * len(declared))]),
        "greatest": iter([at([1.0] * len(declared))]),
    }
    candidates |= {f"{key}={end:g}": anywhere(**{key: end}) for key, d in declared.items() for end in d.included_ends}
    if any(domain.time_power for domain in declared.values()):
        candidates |= {label: anywhere(unit) for label, unit in _UNITS.items()}
    candidates |= {f"draw{i + 1}": anywhere() for i in range(draws)}

    found = {}
    for label, tries in candidates.items():
        if params := next((params for params in tries if not _refusal(family, params)), None):
            found[label] = params
        elif label == "middle":
            raise FamilyError(
                f"{name}: the family refused {_TRIES} parameter sets from its typical ranges, as in "
                f"{_refusal(family, middle)!r}; correct that rule, or declare typical=(low, high) so that most obey it"
            )
    return found


def _typical(domain: Domain, share: float) -> float:
    """Return the value a share of the way through the typical range, on a log scale if that is positive."""
    low, high = domain.typical
    value = _rounded(low * (high / low) ** share if low > 0 else low + (high - low) * share)
    return round(value) if domain.whole else float(min(max(value, low), high))


def _rounded(value: float) -> float:
    """Round to the six digits that a lifetime's repr shows, so that a failure can be reproduced from its message."""
    return float(f"{value:.6g}")


def _refusal(family: type, params: dict[str, float]) -> str | None:
    """Return the family's reason for refusing some parameters, if it does."""
    try:
        with np.errstate(all="ignore"):
            family(**params)
    except Exception as error:
        # A ValueError is a rule between parameters. Anything else is a fault, which the checks must get to report.
        return (str(error) or repr(error)) if isinstance(error, ValueError) else None
    return None
