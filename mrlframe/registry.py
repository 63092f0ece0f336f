"""The families by name: pluggy's hook, discovery through entry points, and `distribution`."""

import importlib.metadata
import inspect
import sys
import threading
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import attrs
import pluggy

from mrlframe.errors import FamilyError, ParameterError, PluginWarning, suggestion, warn
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.parameters import number
from mrlframe.protocol import domains

__all__ = ["distribution", "families", "register"]

_GROUP = "mrlframe"
_UNCOLLECTED_FIELD = type(attrs.field())
_hookspec = pluggy.HookspecMarker(_GROUP)


class _Hooks:
    @_hookspec
    def mrlframe_families(self) -> Mapping[str, type]:  # type: ignore[empty-body]
        """Return the plugin's family classes by name."""


@attrs.frozen
class Claim:
    """A package's claim to a family's name. The package is None for a class given to `register`."""

    name: str
    family: type
    package: str | None = None
    version: str = ""


@attrs.frozen
class Failure:
    """A plugin that could not be loaded, or a name that two packages claim."""

    plugin: str
    package: str
    reason: str


class Registry:
    """The families that some entry points offer. Each loads under its own guard, so one fault stops no other."""

    def __init__(self, entry_points: Iterable[importlib.metadata.EntryPoint]) -> None:
        self.claims: dict[str, Claim] = {}
        self.disputes: dict[str, list[Claim]] = {}
        self.failures: list[Failure] = []
        self.waiting = list(entry_points)
        self._offers: dict[str, list[Claim]] = {}
        self._depth = 0
        self._announced: set[Failure] = set()
        self._origins: dict[int, tuple[str, str]] = {}

    def load(self) -> None:
        """Load the waiting entry points, and warn once of each fault.

        A plugin that uses a family while it loads comes back here, and gets all the plugins that can do without it.
        """
        unready = []
        self._depth += 1
        try:
            while self.waiting:
                entry = self.waiting.pop(0)
                unready.append(entry)
                if self._settle(entry):
                    unready.pop()
        finally:
            self._depth -= 1
            self.waiting += unready
        if not self._depth:
            self._announce()

    def _settle(self, entry: importlib.metadata.EntryPoint) -> bool:
        """Take an entry point's families or record its failure, unless it is too early to tell."""
        # Parsing a package's metadata takes as long as loading a family, so it is done once for each package.
        package, version = self._origins[id(entry.dist)] = self._origins.get(id(entry.dist)) or _origin(entry)
        try:
            offered = _load(entry)
        except (Exception, SystemExit) as error:
            if self._depth > 1 or _half_imported(entry.value.partition(":")[0]):
                return False
            self.failures.append(Failure(entry.name, package, f"{type(error).__name__}: {error}"))
        else:
            for name, family in offered.items():
                self._offer(Claim(name, family, package, version))
        return True

    def _offer(self, claim: Claim) -> None:
        name, rivals = claim.name, self._offers.setdefault(claim.name, [])
        if any(claim.family is rival.family for rival in rivals):
            return
        rivals.append(claim)
        if len(rivals) == 1:
            self.claims = dict(sorted(({name: claim} | self.claims).items()))
            return
        self.claims = {key: held for key, held in self.claims.items() if held is not rivals[0]}
        self.failures = [f for f in self.failures if len(rivals) == 2 or f.reason != _dispute(rivals[:-1])]
        self.disputes[name] = rivals
        self.failures.append(Failure(name, " and ".join(str(r.package) for r in rivals), _dispute(rivals)))

    def _announce(self) -> None:
        for failure in [failure for failure in self.failures if failure not in self._announced]:
            self._announced.add(failure)
            if failure.plugin in self.disputes and failure.reason == _dispute(self.disputes[failure.plugin]):
                warn(failure.reason, PluginWarning)
            else:
                warn(f"the plugin {failure.plugin} of {failure.package} failed: {failure.reason}", PluginWarning)

    def find(self, name: str) -> type:
        """Return the family called `name`, or `package:name`."""
        if name in self.claims:
            return self.claims[name].family
        if name in self.disputes:
            raise FamilyError(_dispute(self.disputes[name]))
        package, _, bare = name.rpartition(":")
        rivals = self.disputes.get(bare) or ([self.claims[bare]] if bare in self.claims else [])
        if len(meant := [claim for claim in rivals if claim.package == package]) == 1:
            return meant[0].family
        broken = "".join(
            f" The plugin {f.plugin} failed to load: {f.reason}." for f in self.failures if f.plugin == name
        )
        raise FamilyError(
            f"unknown family {name!r}{suggestion(name, self.claims)}.{broken} "
            f"The families are: {', '.join(self.claims) or 'none (is mrlframe installed?)'}"
        )


def _origin(entry: importlib.metadata.EntryPoint) -> tuple[str, str]:
    try:
        metadata = entry.dist.metadata if entry.dist else None
        return (metadata["Name"] or entry.module, metadata["Version"] or "") if metadata else (entry.module, "")
    except (OSError, ValueError, KeyError, TypeError):
        return entry.name, ""


def _half_imported(module: str) -> bool:
    """Tell whether a module, or a package around it, is in the middle of its own import."""
    if not module:
        return False
    spec = getattr(sys.modules.get(module), "__spec__", None)
    return getattr(spec, "_initializing", False) or _half_imported(module.rpartition(".")[0])


def _dispute(rivals: list[Claim]) -> str:
    owners = " and ".join(f"{claim.package} ({claim.family.__module__})" for claim in rivals)
    first = rivals[0]
    return (
        f"the family name {first.name!r} is claimed by {owners}; "
        f"say which you mean, as in '{first.package}:{first.name}', or uninstall one"
    )


def _load(entry: importlib.metadata.EntryPoint) -> dict[str, type]:
    # A manager of its own, because pluggy calls all of a manager's plugins together and stops at the first fault.
    manager = pluggy.PluginManager(_GROUP)
    manager.add_hookspecs(_Hooks)
    manager.register(entry.load(), entry.name)
    manager.check_pending()
    answers = manager.hook.mrlframe_families()
    if len(answers) != 1 or not isinstance(answers[0], Mapping):
        raise FamilyError("it needs a function mrlframe_families, marked @hookimpl, that returns {name: class}")
    for name, family in answers[0].items():
        _require_family(name, family)
    return dict(answers[0])


def _require_family(name: object, family: object) -> None:
    if not isinstance(name, str) or not name or ":" in name:
        raise FamilyError(f"a family's name must be a string without a colon, got {name!r}")
    if not isinstance(family, type) or not callable(getattr(family, "cumhazard", None)):
        raise FamilyError(f"{name}: a family must be a class with a cumhazard method, got {family!r}")
    if ignored := [key for key, value in vars(family).items() if isinstance(value, _UNCOLLECTED_FIELD)]:
        raise FamilyError(f"{name}: the field {ignored[0]} works only in a class marked @attrs.frozen")


_lock = threading.RLock()
_installed: Registry | None = None


def installed() -> Registry:
    """Return the registry of the installed plugins, loading them on first use with one warning for each fault."""
    global _installed
    with _lock:
        if _installed is None:
            _installed = Registry(importlib.metadata.entry_points(group=_GROUP))
        if _installed.waiting:
            _installed.load()
        return _installed


def families() -> Mapping[str, type]:
    """Return the class of every usable family, by name.

    Examples
    --------
    >>> "weibull" in mf.families()
    True
    """
    return MappingProxyType({name: claim.family for name, claim in installed().claims.items()})


def register(name: str, cls: type, *, replace: bool = False) -> None:
    """Add a family for the rest of this process, without packaging it.

    Parameters
    ----------
    name : str
        Registering a name again replaces the class, so that a notebook's cell can be run twice.
    cls : type
        An attrs class with parameter fields and a ``cumhazard`` method.
    replace : bool, optional
        Allow the name of an installed family to be taken.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import positive
    >>> @attrs.frozen
    ... class Rayleigh:
    ...     scale: float = positive(time_power=1)
    ...
    ...     def cumhazard(self, t):
    ...         return (t / self.scale) ** 2
    >>> mf.register("rayleigh", Rayleigh)
    >>> round(mf.distribution("rayleigh", scale=100).mean(), 4)
    88.6227
    """
    _require_family(name, cls)
    registry = installed()
    with _lock:
        holder = registry.claims.get(name)
        if holder and holder.family is cls:
            return
        if holder and holder.package and not replace:
            raise FamilyError(f"the family name {name!r} belongs to {holder.package}; pass replace=True to take it")
        registry.claims = {**registry.claims, name: Claim(name, cls)}


def resolve(family: str | type) -> tuple[str, type]:
    """Return the name and the class of a family that is given by either."""
    if isinstance(family, str):
        return family, installed().find(family)
    if not isinstance(family, type):
        raise FamilyError(f"a family must be a name, or a class with a cumhazard method, got {family!r:.80}")
    _require_family(family.__name__, family)
    names = (name for name, claim in installed().claims.items() if claim.family is family)
    return next(names, family.__name__), family


def instantiate(name: str, family: type, params: Mapping[str, Any]) -> Lifetime:
    """Make a lifetime from a family's class, with every complaint in the family's name."""
    if params.keys() != domains(family).keys():
        _check_arguments(name, family, params)
    try:
        model = family(**params)
    except TypeError:
        _check_arguments(name, family, params)
        raise
    except ValueError as error:
        raise ParameterError(f"{name}: {str(error).removeprefix(f'{family.__name__}: ')}") from None
    return Lifetime(model, name=name)


def _check_arguments(name: str, family: type, params: Mapping[str, Any]) -> None:
    """Hold the parameters against the class's signature, which is all that a plain class declares."""
    signature = inspect.signature(family).parameters.values()
    expected = {p.name: p for p in signature if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    takes = f"its parameters are {', '.join(expected) or 'none'}"
    for key, value in params.items():
        if key not in expected and not any(p.kind is p.VAR_KEYWORD for p in signature):
            raise ParameterError(f"{name}: unknown parameter {key}={value!r}{suggestion(key, expected)}; {takes}")
        if isinstance(value, float) or (key in expected and expected[key].annotation in (float, "float")):
            number(name, key, value)
    if missing := [key for key, p in expected.items() if key not in params and p.default is p.empty]:
        raise ParameterError(f"{name}: missing {', '.join(missing)}; {takes}")


def distribution(name: str, /, **params: float) -> Lifetime:
    """Make a lifetime from a family's name and its parameters.

    Examples
    --------
    >>> mf.distribution("weibull", shape=1.5, scale=100)
    weibull(shape=1.5, scale=100)
    >>> mf.distribution("weibull", shape=-2, scale=100)
    Traceback (most recent call last):
    mrlframe.errors.ParameterError: weibull: shape must be positive, got -2
    """
    return instantiate(*resolve(name), params)
