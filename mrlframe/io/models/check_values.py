"""A record of what each outside family meant when a file was saved, and the warning if it now means something else."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from mrlframe import registry
from mrlframe.errors import MrlframeError, PluginWarning, hold_accuracy_warnings, warn
from mrlframe.io.models.text import Place
from mrlframe.lifetime.lifetime import Lifetime

_SHARES = (0.01, 0.5, 0.99)
_MOST_MEMBERS = 3
"""One member may hide a change, as a scale of 1 does if it becomes a rate."""
_TOLERANCE = 1e-6
"""A formula that was only rearranged, or runs on another machine, changes by less."""


def check_values(members: Iterable[tuple[Lifetime, dict[str, float]]]) -> list[dict[str, Any]]:
    """Return a file's ``checks``, from the members of families that are in it and their parameters.

    A check holds its own parameters, so those of the model may be edited. The bundled families never change.
    """
    checks: dict[type, list[dict[str, Any]]] = {}
    origin_of = functools.cache(registry.origin)
    for life, params in members:
        found, origin = checks.setdefault(type(life.model), []), origin_of(type(life.model), life.name)
        if origin is None or origin.is_bundled or len(found) == _MOST_MEMBERS:
            continue
        with hold_accuracy_warnings():
            ages = life.ppf(_SHARES)
            # If many units never fail, there are no such quantiles.
            ages = np.where(np.isfinite(ages), ages, 1.0)
            cdf = life.cdf(ages)
        about = {"family": origin.name, "versions": origin.versions, "params": params}
        found.append(about | {"ages": ages.tolist(), "cdf": cdf.tolist()})
    return [check for found in checks.values() for check in found]


def verify(checks: Place) -> None:
    """Warn once of each family whose formula no longer gives the values in a file's ``checks``."""
    changed = set()
    for check in checks.items():
        fields = check.fields(["family", "versions", "params", "ages", "cdf"])
        name, ages, saved = fields["family"].text(), fields["ages"].numbers(), fields["cdf"].numbers()
        params = {key: value.number() for key, value in fields["params"].members().items()}
        versions = {package: version.text() for package, version in fields["versions"].members().items()}
        if not ages or len(ages) != len(saved):
            fields["cdf"].expected("one number for each of the ages")
        with check.blamed():
            label, family = registry.resolve(name)
        if name not in changed and (change := _change(label, family, params, ages, saved)):
            changed.add(name)
            now = registry.origin(family)
            history = f" (saved with {_listed(versions)}; now {_listed(now.versions)})" if versions and now else ""
            warn(
                f"{checks.file}: the formula of {label} has changed since this model was saved{history}: {change}. "
                "Its results will differ: fit the model again, or go back to the formula that it was saved with",
                PluginWarning,
            )


def _change(name: str, family: type, params: dict[str, float], ages: list[float], saved: list[float]) -> str | None:
    try:
        with hold_accuracy_warnings():
            found = registry.instantiate(name, family, params).cdf(ages)
    except MrlframeError as error:
        return f"it refuses parameters that it took then ({error})"
    if np.allclose(found, saved, rtol=_TOLERANCE, atol=0):
        return None
    worst = int(np.abs(found - saved).argmax())
    return f"its cdf at age {ages[worst]:.6g} was {saved[worst]:.7g} and is {found[worst]:.7g}"


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{package} {version}" for package, version in versions.items()) or "a registered class"
