"""From a file's description to a lifetime. A file can only name a constructor and give it numbers."""

from collections.abc import Callable, Collection, Mapping

import attrs
import scipy

from mrlframe import registry
from mrlframe.errors import FamilyError, ParameterError, suggestion, warn
from mrlframe.io.models.kinds import DEEPEST, KINDS, MOST_PARTS, MOST_REPEATS
from mrlframe.io.models.text import Place
from mrlframe.lifetime.constructors import from_scipy
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.scipy_adapter import scipy_parameters
from mrlframe.lifetime.transforms.mixture import mixture

_TAGS = ("family", "transform", "mixture", "system", "scipy", "use")


@attrs.frozen
class _Built:
    """A lifetime, with the parts and the levels that it would have if written out, and its repeats of the work."""

    life: Lifetime
    size: int
    height: int
    repeats: int


class Decoder:
    """Builds the lifetimes of one file, each definition once."""

    def __init__(self, definitions: Mapping[str, Place]) -> None:
        self._definitions = definitions
        self._built: dict[str, _Built | None] = {}
        self._size = self._depth = self._deepest = 0
        self._repeats = 1  # The most among the parts that have been read of the lifetime in hand.

    def lifetime(self, place: Place, also: Collection[str] = ()) -> Lifetime:
        """Return the lifetime that is described or named at a place, where the keys in `also` are the caller's."""
        if isinstance(place.value, str):
            return self._defined(place)
        if not isinstance(place.value, dict):
            place.expected("a lifetime in { }, or the name of a definition")
        if len(tags := [tag for tag in _TAGS if tag in place.value]) != 1:
            near = next(filter(None, (suggestion(key, _TAGS) for key in place.value)), "") * (not tags)
            place.refuse(f"a lifetime has one of the keys {', '.join(_TAGS)}, got {', '.join(place.value):.80}{near}")
        if tags == ["use"]:
            return self._defined(place.fields(tags, also)["use"])
        self._charge(place, 1, 1)
        self._depth += 1
        others, self._repeats = self._repeats, 1
        build = self._constructor(place, tags[0], also)
        self._depth, self._repeats = self._depth - 1, max(self._repeats, others)
        with place.blamed():
            return build()

    def check_unused(self) -> None:
        """Build the definitions that the model did not use, so that no mistake in the file goes unreported."""
        for name, place in self._definitions.items():
            if name not in self._built:
                self._defined(attrs.evolve(place, value=name))

    def _constructor(self, place: Place, tag: str, also: Collection[str]) -> Callable[[], Lifetime]:
        if tag in ("family", "scipy"):
            fields = place.fields([tag, "params"], [*also, *["package"] * (tag == "family")])
            name, params = fields[tag].text(), {key: v.number() for key, v in fields["params"].members().items()}
            if tag == "scipy":
                return lambda: _from_scipy(name, params)
            if "package" not in fields:
                return lambda: registry.instantiate(*registry.resolve(name), params)
            qualified = f"{fields['package'].text()}:{name}"
            return lambda: registry.instantiate(name, registry.resolve(qualified)[1], params)
        if tag == "mixture":
            fields = place.fields([tag, "weights"], ["never_fails", *also])
            parts, weights = self._listed(fields[tag]), fields["weights"].numbers()
            never_fails = fields["never_fails"].number() if "never_fails" in fields else 0.0
            return lambda: mixture(parts, weights, never_fails=never_fails)
        kind = KINDS[tag][place.members()[tag].choice(KINDS[tag], tag)]
        fields = place.fields([tag, *(key for key in kind.keys if key not in kind.defaults)], [*kind.defaults, *also])
        arguments = [self._argument(key, fields[key]) if key in fields else kind.defaults[key] for key in kind.keys]
        before, self._repeats = self._repeats, self._repeats * kind.repeats
        if before <= MOST_REPEATS < self._repeats:
            # Such a file must still open, as one of format 1 could be saved.
            warn(
                f"each {fields[tag].value} needs several values of what it is made from, and nested so deep they "
                f"repeat the work {self._repeats:,} times or more, so this model will be very slow",
                RuntimeWarning,
            )
        return lambda: kind.build(*arguments)

    def _argument(self, key: str, place: Place) -> object:
        match key, place.value:
            case "of", _:
                return self.lifetime(place)
            case "parts", dict():
                return {name: self.lifetime(part) for name, part in place.members().items()}
            case "parts", _:
                return self._listed(place)
            case "sets", _:
                sets = (members.items() for members in place.items())
                return [[part.value if isinstance(part.value, str) else part.whole(0) for part in s] for s in sets]
            case "k" | "n" | "working", _:
                return place.whole()
            case "factors", list():
                return place.numbers()
        return place.number()

    def _listed(self, place: Place) -> list[Lifetime]:
        lives = []
        for item in place.items():
            before = self._size
            life = self.lifetime(item, ["copies"])
            copies = item.members()["copies"].whole() if isinstance(item.value, dict) and "copies" in item.value else 1
            self._charge(item, (copies - 1) * (self._size - before), 0)
            lives += [life] * copies
        return lives

    def _defined(self, place: Place) -> Lifetime:
        name = place.choice(self._definitions, "definition")
        if name in self._built:
            if (built := self._built[name]) is None:
                place.refuse(f"the definition {name!r} uses itself")
            self._charge(place, built.size, built.height)
            self._repeats = max(self._repeats, built.repeats)
            return built.life
        definition = self._definitions[name]
        if "use" in definition.members():
            definition.refuse("a definition must describe a lifetime, not only name another")
        self._built[name] = None
        size, deepest, self._deepest = self._size, self._deepest, self._depth
        others, self._repeats = self._repeats, 1
        life = self.lifetime(definition)
        self._built[name] = _Built(life, self._size - size, self._deepest - self._depth, self._repeats)
        self._deepest, self._repeats = max(self._deepest, deepest), max(self._repeats, others)
        return life

    def _charge(self, place: Place, size: int, height: int) -> None:
        self._size += size
        self._deepest = max(self._deepest, self._depth + height)
        if self._deepest > DEEPEST:
            place.refuse(f"lifetimes may be nested {DEEPEST} deep, and this one is deeper")
        if self._size > MOST_PARTS:
            place.refuse(f"a model may have {MOST_PARTS:,} parts with every copy counted, and this one has more")


def _from_scipy(name: str, params: Mapping[str, float]) -> Lifetime:
    family = vars(scipy.stats).get(name)
    if not isinstance(family, scipy.stats.rv_continuous):
        raise FamilyError(f"scipy.stats has no continuous distribution {name!r}")
    *shapes, _, _ = names = scipy_parameters(family)
    if not set(shapes) <= set(params) <= set(names):
        raise ParameterError(f"{name}: its parameters are {', '.join(names)}, got {', '.join(params) or 'none'}")
    return from_scipy(family(**params))
