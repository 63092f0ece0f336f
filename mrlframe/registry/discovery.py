"""pluggy's hooks, and loading the entry points that answer them."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import EntryPoint

import attrs
import pluggy

from mrlframe.errors import FamilyError, PluginWarning, suggestion, warn
from mrlframe.registry.classes import require_family, require_generator
from mrlframe.registry.names import OWN_PACKAGE, Claim, Names, normalized

GROUP = "mrlframe"
_hookspec = pluggy.HookspecMarker(GROUP)
_REQUIREMENTS = {"mrlframe_families": require_family, "mrlframe_generators": require_generator}


class _Hooks:
    @_hookspec
    def mrlframe_families(self) -> Mapping[str, type]:  # type: ignore[empty-body]
        """Return the plugin's family classes by name."""

    @_hookspec
    def mrlframe_generators(self) -> Mapping[str, type]:  # type: ignore[empty-body]
        """Return the plugin's generator classes by name."""


@attrs.frozen
class Offer:
    """The sound classes that one plugin offers, by name, and what is wrong with the rest of it."""

    families: dict[str, type] = attrs.field(factory=dict)
    generators: dict[str, type] = attrs.field(factory=dict)
    faults: list[str] = attrs.field(factory=list)


def offer_of(plugin: object) -> Offer:
    """Call each of a plugin's hooks. One bad hook or class spoils no other."""
    # A manager of its own, because pluggy calls all of a manager's plugins together and stops at the first fault.
    manager = pluggy.PluginManager(GROUP)
    manager.add_hookspecs(_Hooks)
    manager.register(plugin)
    answers: dict[str, dict[str, type]] = {name: {} for name in _REQUIREMENTS}
    hooks = manager.get_hookcallers(plugin) or []
    faults: list[str] = []
    for hook in hooks:
        if hook.name in answers:
            faults += _collect(hook, answers[hook.name])
        elif not hook.get_hookimpls()[0].optionalhook:
            faults.append(f"this mrlframe has no hook {hook.name}{suggestion(hook.name, answers)}")
    if not hooks:
        faults.append(f"it needs a function {' or '.join(answers)}, marked @hookimpl, that returns {{name: class}}")
    return Offer(answers["mrlframe_families"], answers["mrlframe_generators"], faults)


def _collect(hook: pluggy.HookCaller, sound: dict[str, type]) -> Iterator[str]:
    """Put a hook's sound classes in `sound`, and yield its faults."""
    try:
        answer = next(iter(hook()), None)
    except (Exception, SystemExit) as error:
        yield f"{hook.name} raised {type(error).__name__}: {error}"
        return
    if not isinstance(answer, Mapping):
        yield f"{hook.name} must return {{name: class}}, got {answer!r:.80}"
        return
    for name, cls in answer.items():
        try:
            _REQUIREMENTS[hook.name](name, cls)
        except FamilyError as error:
            yield str(error)
        else:
            sound[name] = cls


@attrs.frozen
class Failure:
    """A plugin of which all or a part could not be loaded, or a name that two packages claim."""

    plugin: str
    package: str
    reason: str


class Registry:
    """What some entry points offer. Each is loaded when it is needed, under its own guard."""

    def __init__(self, entry_points: Iterable[EntryPoint]) -> None:
        self.families, self.generators = Names("family"), Names("generator")
        self.waiting = list(entry_points)
        self.broken: list[Failure] = []
        self._depth = 0
        self._announced: set[Failure] = set()
        self._origins: dict[int, tuple[str, str]] = {}

    @property
    def failures(self) -> list[Failure]:
        """The faults of the plugins that have been loaded, and then their disputes."""
        return self.broken + [
            Failure(name, " and ".join(str(claim.package) for claim in rivals), names.dispute(name))
            for names in (self.families, self.generators)
            for name, rivals in names.disputes().items()
        ]

    def load(self, wanted: Callable[[EntryPoint], bool] = lambda entry: True) -> None:
        """Load the waiting entry points that are `wanted`, and warn once of each fault.

        A plugin that uses a family while it loads comes back here, and gets all the plugins that can do without it.
        """
        unready = []
        self._depth += 1
        try:
            while entry := next(filter(wanted, self.waiting), None):
                self.waiting = [other for other in self.waiting if other is not entry]
                unready.append(entry)
                if self._settle(entry):
                    unready.pop()
        finally:
            self._depth -= 1
            self.waiting += unready
        if not self._depth:
            self._announce()

    def unknown(self, names: Names, name: str) -> FamilyError:
        """Return the error for a name that was not found, with the likely cause."""
        package, _, bare = name.rpartition(":")
        if package:
            return FamilyError(
                f"the {names.kind} {bare!r} needs the plugin {package}; {self._remedy(names, package, bare)}"
            )
        if name in names.disputes():
            return FamilyError(names.dispute(name))
        causes = [
            f" The plugin {failure.plugin} failed to load: {failure.reason}."
            for failure in self.broken
            if failure.plugin == name or f"{name}: " in failure.reason
        ]
        if name in self.generators.claims:
            causes.append(f" That is a generator, which needs a baseline, as in '{name}(weibull)'.")
        return FamilyError(
            f"unknown {names.kind} {name!r}{suggestion(name, names.claims)}.{''.join(causes)} "
            f"The known ones are: {', '.join(names.claims) or 'none (is mrlframe installed?)'}"
        )

    def _remedy(self, names: Names, package: str, name: str) -> str:
        if broken := [failure for failure in self.broken if normalized(failure.package) == normalized(package)]:
            return f"it failed to load: {broken[0].reason}"
        if name in names.claims:
            return f"install it, or leave out the package to take the {name} that is here"
        if any(claim.is_from(package) for claim in names.usable().values()):
            return f"the installed version has no such {names.kind}{suggestion(name, names.claims)}"
        return "install it"

    def is_bundled(self, entry: EntryPoint) -> bool:
        """Tell whether an entry point is mrlframe's own."""
        return self._origin(entry)[0] == OWN_PACKAGE

    def _origin(self, entry: EntryPoint) -> tuple[str, str]:
        # Parsing a package's metadata takes as long as loading a family, so it is done once for each package.
        if id(entry.dist) not in self._origins:
            self._origins[id(entry.dist)] = _package_and_version(entry)
        return self._origins[id(entry.dist)]

    def _settle(self, entry: EntryPoint) -> bool:
        """Take what an entry point offers and record its faults, unless it is too early to tell."""
        package, version = self._origin(entry)
        try:
            with contextlib.nullcontext() if self.is_bundled(entry) else printing_to_stderr():
                offer = offer_of(entry.load())
        except (Exception, SystemExit) as error:
            offer = Offer(faults=[f"{type(error).__name__}: {error}"])
        for names, classes in ((self.families, offer.families), (self.generators, offer.generators)):
            for name, cls in classes.items():
                names.offer(Claim(name, cls, package, version))
        if (offer.faults and self._depth > 1) or _half_imported(entry.value.partition(":")[0]):
            return False
        if offer.faults:
            rest = "; the rest of it works" if offer.families or offer.generators else ""
            self.broken.append(Failure(entry.name, package, "; ".join(offer.faults) + rest))
        return True

    def _announce(self) -> None:
        for failure in self.failures:
            if failure not in self._announced:
                self._announced.add(failure)
                culprit = f"the plugin {failure.plugin} of {failure.package} failed: " if failure in self.broken else ""
                warn(culprit + failure.reason, PluginWarning)


@contextlib.contextmanager
def printing_to_stderr() -> Iterator[None]:
    """Keep whatever a plugin prints, even from C or a child process, out of the program's own output."""
    with contextlib.ExitStack() as stack:
        # A program without a console has no such descriptors.
        with contextlib.suppress(OSError, AttributeError, ValueError):
            sys.stdout.flush()
            saved = os.dup(1)
            stack.callback(os.close, saved)
            os.dup2(2, 1)
            stack.callback(os.dup2, saved, 1)
            stack.callback(sys.stdout.flush)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _package_and_version(entry: EntryPoint) -> tuple[str, str]:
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
