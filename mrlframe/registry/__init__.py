"""Families and generators by name: those of the installed plugins, those that they generate, and SciPy's."""

import importlib.metadata
import re
import threading
from collections.abc import Mapping
from typing import Any

import attrs
import scipy

from mrlframe.errors import FamilyError
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.scipy_adapter import is_scipy, name_in_scipy
from mrlframe.read_only import ReadOnlyMapping
from mrlframe.registry import scipy_families
from mrlframe.registry.classes import instantiate as instantiate
from mrlframe.registry.classes import require_family, require_generator
from mrlframe.registry.derived import DerivedFamily
from mrlframe.registry.discovery import GROUP, Registry
from mrlframe.registry.generated import Generated, generated
from mrlframe.registry.names import Claim, Names

__all__ = ["distribution", "families", "generate", "generators", "register", "register_generator"]

_GENERATED = re.compile(r"\s*([^()\s]+)\s*\(\s*(.*?)\s*\)\s*")
_MOST_GENERATORS = 8
"""No paper stacks more than three, and each evaluates the one below it twice."""

_lock = threading.RLock()
_installed: Registry | None = None


def _registry() -> Registry:
    global _installed
    if _installed is None:
        with _lock:
            _installed = _installed or Registry(importlib.metadata.entry_points(group=GROUP))
    return _installed


def installed() -> Registry:
    """Return the registry with all the installed plugins loaded, after one warning for each fault."""
    registry = _registry()
    with _lock:
        if registry.waiting:
            registry.load()
    return registry


def _claim(names: Names, name: str) -> Claim | None:
    """Return the claim to a name. A bundled class cannot lose its name, so no other plugin is imported to find it."""
    registry, bare = _registry(), name.rpartition(":")[2]
    if names.get(name) is None:
        with _lock:
            if any(entry.name == bare and registry.is_bundled(entry) for entry in registry.waiting):
                registry.load(lambda entry: entry.name == bare)
    if not ((claim := names.get(name)) and claim.is_bundled):
        installed()
    return names.get(name)


def _required(names: Names, name: str) -> type:
    if claim := _claim(names, name):
        return claim.cls
    raise installed().unknown(names, name)


def _find(name: str) -> type:
    registry = _registry()
    package, _, bare = name.partition(":")
    if package == scipy_families.PACKAGE:
        return scipy_families.scipy_family_named(bare)
    parts = _GENERATED.fullmatch(name)
    # A plugin may have put parentheses in a plain name.
    if not parts or (not _claim(registry.generators, parts[1]) and _claim(registry.families, name)):
        return _required(registry.families, name)
    if name.count("(") > _MOST_GENERATORS:
        raise FamilyError(f"a family may have {_MOST_GENERATORS} generators, got {name!r:.80}")
    return generate(parts[1], parts[2])


def _named(names: Names, cls: type, preferred: str = "") -> tuple[str, Claim] | None:
    """Return a name that finds a class, and its claim. Of several names, that is the `preferred` one."""
    registry = _registry()
    if not any(claim.cls is cls and claim.is_bundled for claim in names.claims.values()):
        with _lock:
            registry.load(lambda entry: entry.value == cls.__module__)
        if not any(claim.cls is cls and claim.is_bundled for claim in names.claims.values()):
            installed()
    found = [(name, claim) for name, claim in names.usable().items() if claim.cls is cls]
    return min(found, key=lambda pair: pair[0] != preferred, default=None)


def resolve(family: Any) -> tuple[str, type]:
    """Return the name and the class of a family that is given by either, or as one of SciPy's."""
    if isinstance(family, str):
        cls = _find(family)
        is_plain = _registry().families.get(family) is not None
        return family if is_plain else cls.__name__, cls
    if is_scipy(family):
        family = scipy_families.scipy_family(family)
    if isinstance(family, DerivedFamily):
        return family.__name__, family
    if not isinstance(family, type):
        raise FamilyError(f"a family must be a name, or a class with a cumhazard method, got {family!r:.80}")
    require_family(family.__name__, family)
    named = _named(_registry().families, family)
    return named[0] if named else family.__name__, family


@attrs.frozen
class Origin:
    """The name by which another program finds just this family, and the claims to the parts of that name."""

    name: str
    claims: tuple[Claim, ...]

    @property
    def is_bundled(self) -> bool:
        """Whether all of the family comes with mrlframe."""
        return all(claim.is_bundled for claim in self.claims)

    @property
    def versions(self) -> dict[str, str]:
        """The version of each package that has a part in the family."""
        return {claim.package: claim.version for claim in self.claims if claim.package}


def origin(family: type, preferred: str = "") -> Origin | None:
    """Return where a family comes from, or None if no name finds it. Of several names, one may be `preferred`."""
    registry = _registry()
    if issubclass(family, scipy_families.ScipyFamily):
        claim = Claim(family.__name__, family, scipy_families.PACKAGE, scipy.__version__)
        return Origin(family.__name__, (claim,)) if name_in_scipy(family._family) else None
    if issubclass(family, Generated):
        generator, baseline = _origin(registry.generators, family._classes[0]), origin(family._classes[1])
        if generator and baseline:
            return Origin(f"{generator.name}({baseline.name})", generator.claims + baseline.claims)
    return _origin(registry.families, family, preferred)


def _origin(names: Names, cls: type, preferred: str = "") -> Origin | None:
    if (named := _named(names, cls, preferred)) is None:
        return None
    name, claim = named
    return Origin(f"{claim.package}:{claim.name}" if claim.package and not claim.is_bundled else name, (claim,))


def families() -> Mapping[str, type]:
    """Return the class of every usable family, by name.

    Examples
    --------
    >>> "weibull" in mf.families()
    True
    """
    return ReadOnlyMapping({name: claim.cls for name, claim in installed().families.claims.items()})


def generators() -> Mapping[str, type]:
    """Return the class of every usable generator, by name.

    Examples
    --------
    >>> "kumaraswamy" in mf.generators()
    True
    """
    return ReadOnlyMapping({name: claim.cls for name, claim in installed().generators.claims.items()})


def generate(generator: str | type, baseline: Any) -> type:
    """Return the family that a generator makes of a baseline family. Each is a name or a class.

    Where both have names, the text ``"generator(baseline)"`` stands for this class wherever a family is taken.
    Its parameters are the baseline's and then the generator's. If both have a ``power``, the generator's takes the
    generator's name in front, as in ``kumaraswamy_power``.

    Examples
    --------
    >>> family = mf.generate("exponentiated", "exponential")
    >>> life = mf.distribution(family, rate=1, power=2)
    >>> life, round(life.mean(), 9)
    (exponentiated(exponential)(rate=1, power=2), 1.5)
    """
    names = _registry().generators
    if isinstance(generator, str):
        generator = _required(names, generator)
    require_generator(getattr(generator, "__name__", "generator"), generator)
    named = _named(names, generator)
    # However the parts were named, they make one class, so the names are taken from their classes.
    _, cls = resolve(baseline)
    return generated(named[0] if named else generator.__name__, generator, *resolve(cls))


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
    require_family(name, cls)
    with _lock:
        installed().families.register(name, cls, replace=replace)


def register_generator(name: str, cls: type, *, replace: bool = False) -> None:
    """Add a generator for the rest of this process, without packaging it. The options are those of `register`.

    Examples
    --------
    >>> import attrs
    >>> from mrlframe.plugin import between
    >>> @attrs.frozen
    ... class Transmuted:
    ...     lam: float = between(-1, 1, closed="both")
    ...
    ...     def cdf(self, g):
    ...         return (1 + self.lam) * g - self.lam * g**2
    >>> mf.register_generator("transmuted", Transmuted)
    >>> round(mf.distribution("transmuted(exponential)", rate=1, lam=1).mrl(5000), 9)
    0.5
    """
    require_generator(name, cls)
    with _lock:
        installed().generators.register(name, cls, replace=replace)


def distribution(name: Any, /, **params: float) -> Lifetime:
    """Make a lifetime from a family's name and its parameters.

    The name may also be that of a generated family, such as ``"kumaraswamy(weibull)"``, or of one of SciPy's, such as
    ``"scipy:gengamma"``. A family's class will do as well.

    Examples
    --------
    >>> mf.distribution("weibull", shape=1.5, scale=100)
    weibull(shape=1.5, scale=100)
    >>> mf.distribution("weibull", shape=-2, scale=100)
    Traceback (most recent call last):
    mrlframe.errors.ParameterError: weibull: shape must be positive, got -2
    """
    return instantiate(*resolve(name), params)
