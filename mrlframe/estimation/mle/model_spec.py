"""What is fitted: one family or a mixture, perhaps with a threshold and a share that never fails."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np

from mrlframe.errors import FamilyError, ParameterError, suggestion
from mrlframe.estimation.mle.composite_sets import MixtureSets, ShiftedSets
from mrlframe.estimation.mle.integrated_sets import is_integrated, trial_sets
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.lifetime.evaluation.evaluator import Evaluator
from mrlframe.lifetime.evaluation.parameter_sets import Columns, ParameterSets, broadcasts, parameter_sets
from mrlframe.lifetime.lifetime import Lifetime
from mrlframe.lifetime.transforms.mixture import Mixture, mixture
from mrlframe.lifetime.transforms.time import Shifted
from mrlframe.parameters import NONNEGATIVE, checked
from mrlframe.protocol import Domain, domains
from mrlframe.registry import instantiate

Value = TypeVar("Value")

THRESHOLD, NEVER_FAILS = "threshold", "never_fails"
_WEIGHT = Domain(0, 1, typical=(0.2, 0.8))
_SHARE = Domain(0, 1, typical=(0.05, 0.9), includes_low=True)


@attrs.frozen
class Part:
    """One family of a specification. In a mixture its parameters' names end in a `suffix` such as ``_2``."""

    name: str
    family: type
    suffix: str = ""

    @functools.cached_property
    def keys(self) -> dict[str, str]:
        """The specification's name for each of the family's parameters."""
        return {name: name + self.suffix for name in domains(self.family)}

    @property
    def searched(self) -> type:
        """The class for trial points. A family whose far tails are dear may have a quicker one without them."""
        return getattr(self.family, "_for_search", self.family)

    @property
    def is_approximate(self) -> bool:
        """Whether the result of a search must be checked against the family's own lifetime."""
        return self.searched is not self.family or is_integrated(self.family)

    def own(self, params: Mapping[str, Value]) -> dict[str, Value]:
        """Return this part's parameters by the family's names."""
        return {name: params[key] for name, key in self.keys.items()}


@attrs.frozen
class ModelSpec:
    """The way from named parameters to a lifetime.

    A mixture's weights are shares of the units that can fail. The last part has the rest, and no parameter for it.
    """

    parts: tuple[Part, ...]
    threshold: bool = False
    never_fails: bool = False
    careful: bool = False
    """Whether trial points are evaluated as the family's own lifetimes are, even where that is slow."""

    @classmethod
    def of(
        cls, families: Sequence[tuple[str, type]], *, threshold: bool = False, never_fails: bool = False
    ) -> "ModelSpec":
        """Make a specification from the names and classes of its families."""
        for name, family in families:
            if not domains(family):
                raise FamilyError(
                    f"{name}: there is no parameter to estimate; declare each with a field like positive()"
                )
        several = len(families) > 1
        parts = tuple(Part(*family, f"_{i}" if several else "") for i, family in enumerate(families, 1))
        spec = cls(parts, threshold, never_fails)
        if len(spec.domains) < sum(len(part.keys) for part in parts) + len(spec.weights) + threshold + never_fails:
            raise ParameterError(f"{spec.name}: the family has a parameter of the same name as the one to be added")
        return spec

    @classmethod
    def read(cls, life: Lifetime) -> tuple["ModelSpec", dict[str, float]]:
        """Return the specification and the parameters from which `lifetime` makes `life`."""
        params: dict[str, float] = {}
        lives: Sequence[Lifetime] = (life,)
        weights: Sequence[float] = (1.0,)
        if isinstance(life.model, Shifted):
            params[THRESHOLD], lives = life.model.by, (as_lifetime(life.model.base),)
        if isinstance(mixed := lives[0].model, Mixture):
            lives, weights = mixed.parts, mixed.weights
            if mixed.never_fails:
                params[NEVER_FAILS] = mixed.never_fails
        families = [(part.name, type(part.model)) for part in lives]
        spec = cls.of(families, threshold=THRESHOLD in params, never_fails=NEVER_FAILS in params)
        for part, own in zip(spec.parts, lives, strict=True):
            params |= {part.keys[name]: value for name, value in own.params.items()}
        return spec, params | {key: weight / sum(weights) for key, weight in zip(spec.weights, weights, strict=False)}

    @property
    def name(self) -> str:
        """The families' names."""
        return " + ".join(part.name for part in self.parts)

    @property
    def is_plain(self) -> bool:
        """Whether this is one family as it is."""
        return len(self.parts) == 1 and not (self.threshold or self.never_fails)

    @property
    def broadcasts(self) -> bool:
        """Whether many trial points cost little more than one."""
        return all(broadcasts(part.searched) for part in self.parts)

    @property
    def is_approximate(self) -> bool:
        """Whether trial points may be evaluated less exactly than the lifetime is."""
        return not self.careful and any(part.is_approximate for part in self.parts)

    @functools.cached_property
    def weights(self) -> tuple[str, ...]:
        """The names of the mixing weights."""
        return tuple(f"weight{part.suffix}" for part in self.parts[:-1])

    @functools.cached_property
    def domains(self) -> dict[str, Domain]:
        """The domain of every parameter, in order."""
        result = {part.keys[name]: domain for part in self.parts for name, domain in domains(part.family).items()}
        result |= dict.fromkeys(self.weights, _WEIGHT)
        if self.threshold:
            result[THRESHOLD] = NONNEGATIVE
        if self.never_fails:
            result[NEVER_FAILS] = _SHARE
        return result

    def require_known(self, name: str) -> Domain:
        """Return a parameter's domain, or say which parameters there are."""
        if name not in self.domains:
            raise ParameterError(
                f"{self.name}: unknown parameter {name!r}{suggestion(str(name), self.domains)}; "
                f"its parameters are {', '.join(self.domains)}"
            )
        return self.domains[name]

    def checked(self, fixed: Mapping[str, float] | None, option: str = "fixed") -> dict[str, float]:
        """Return the values that a user's `option` gives some parameters."""
        if not isinstance(fixed, Mapping | None):
            raise ParameterError(f"{self.name}: {option} must map parameters' names to values, got {fixed!r:.80}")
        return {
            name: checked(self.name, name, value, self.require_known(name)) for name, value in (fixed or {}).items()
        }

    def _shares(self, params: Mapping[str, float]) -> tuple[tuple[float, ...], float]:
        weights = [params[key] for key in self.weights]
        if (rest := 1 - math.fsum(weights)) <= 0:
            raise ParameterError(f"{self.name}: the weights must leave a share for the last part, got {weights}")
        immortal = params[NEVER_FAILS] if self.never_fails else 0.0
        return tuple(weight * (1 - immortal) for weight in (*weights, rest)), immortal

    def in_order(self, params: dict[str, float]) -> dict[str, float]:
        """Return the same mixture with the parts of each family in the order of their medians."""
        result, shares = params.copy(), [params[key] for key in self.weights]
        shares.append(1 - math.fsum(shares))
        for family in {part.family for part in self.parts} if self.weights else ():
            places = [i for i, part in enumerate(self.parts) if part.family is family]
            medians = {i: Lifetime(family(**self.parts[i].own(params))).median() for i in places}
            for place, source in zip(places, sorted(places, key=medians.__getitem__), strict=True):
                result |= zip(self.parts[place].keys.values(), self.parts[source].own(params).values(), strict=True)
                result |= dict.fromkeys(self.weights[place : place + 1], shares[source])
        return result

    def evaluator(self, params: Mapping[str, float]) -> Evaluator:
        """Return the evaluator at a trial point, without the names and checks of `lifetime`."""
        models = [part.searched(**part.own(params)) for part in self.parts]
        model = models[0]
        if len(models) > 1 or self.never_fails:
            model = Mixture(tuple(map(Lifetime, models)), *self._shares(params))
        if self.threshold:
            model = Shifted(Lifetime(model), params[THRESHOLD])
        return Evaluator(model, self.parts[0].name)

    def sets(self, params: Columns) -> ParameterSets:
        """Return the models at many trial points, whose parameters lie in their domains."""
        parts = [
            parameter_sets(part.family, part.own(params))
            if self.careful
            else trial_sets(part.searched, part.own(params))
            for part in self.parts
        ]
        sets: ParameterSets = parts[0]
        if len(parts) > 1 or self.never_fails:
            weights, immortal = (
                [params[key] for key in self.weights],
                params.get(NEVER_FAILS) if self.never_fails else None,
            )
            weights.append(np.ones((sets.refused.size, 1)) - sum(weights))
            sets = MixtureSets(parts, weights if immortal is None else [w * (1 - immortal) for w in weights], immortal)
        return ShiftedSets(sets, params[THRESHOLD]) if self.threshold else sets

    def lifetime(self, params: Mapping[str, float]) -> Lifetime:
        """Return the lifetime that a user would have made from these parameters."""
        lives = [instantiate(part.name, part.family, part.own(params)) for part in self.parts]
        weights, immortal = self._shares(params)
        life = mixture(lives, weights, never_fails=immortal) if len(lives) > 1 or immortal else lives[0]
        return life.shifted(params[THRESHOLD]) if self.threshold else life
