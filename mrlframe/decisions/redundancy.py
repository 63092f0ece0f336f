"""The best number of parallel parts."""

import math

import attrs

from mrlframe.decisions.burn_in_age import burn_in
from mrlframe.errors import ShapeError, one_warning
from mrlframe.lifetime.constructors import as_lifetime
from mrlframe.parameters import NONNEGATIVE, POSITIVE, checked, whole
from mrlframe.systems.constructors import parallel

_MOST_PARTS = 1000


@attrs.frozen
class Redundancy:
    """A number of parallel parts, and what the system then earns.

    Attributes
    ----------
    n : int
        The number of parts.
    burn_in, mrl : float
        The burn-in that gives this system its greatest MRL, and that MRL.
    profit : float
        The net profit.
    candidates : tuple of Redundancy
        On the best choice, all that were compared, from one part up.
    """

    n: int
    burn_in: float = attrs.field(repr="{:.6g}".format)
    mrl: float = attrs.field(repr="{:.6g}".format)
    profit: float = attrs.field(repr="{:.6g}".format)
    candidates: tuple["Redundancy", ...] = attrs.field(default=(), repr=False)


def best_redundancy(
    part: object,
    *,
    life_value: float,
    part_cost: float,
    setup_cost: float = 0.0,
    time_cost: float = 0.0,
    max_parts: int | None = None,
    max_age: float = math.inf,
) -> Redundancy:
    """Return the number of identical parallel parts that earns most, each system being burnt in to its greatest MRL.

    With burn-in b, the profit of n parts is ``life_value * m(b) - setup_cost - part_cost * n - time_cost * b``.
    It may dip before it peaks. The search ends once burn-in no longer helps and one more part has not paid,
    as from there on each part adds less life than the one before.

    Parameters
    ----------
    part : Lifetime
    life_value : float
        What one unit of time in service is worth.
    part_cost, setup_cost : float
        The cost of each part, and of the system besides.
    time_cost : float, optional
        The cost of one unit of time in burn-in.
    max_parts : int, optional
        The most parts that may be chosen, up to 1,000.
    max_age : float, optional
        The longest burn-in that may be chosen.

    Raises
    ------
    ShapeError
        As `burn_in` does, or if there is no `max_parts` and the search has not ended by 1,000 parts.

    Examples
    --------
    >>> part = mf.distribution("modified_weibull", a=1, b=0.25, lam=1)
    >>> best = mf.best_redundancy(part, life_value=9.5, part_cost=0.9, setup_cost=2, time_cost=1.2)
    >>> best.n, round(best.burn_in, 4), round(best.profit, 3)
    (3, 0.0064, 1.225)
    """
    part = as_lifetime(part)
    life_value = checked("best_redundancy", "life_value", life_value, POSITIVE)
    part_cost = checked("best_redundancy", "part_cost", part_cost, POSITIVE)
    setup_cost = checked("best_redundancy", "setup_cost", setup_cost, NONNEGATIVE)
    time_cost = checked("best_redundancy", "time_cost", time_cost, NONNEGATIVE)
    most = _MOST_PARTS if max_parts is None else whole("best_redundancy", "max_parts", max_parts, 1, _MOST_PARTS)

    def choice(n: int) -> Redundancy:
        found = burn_in(parallel([part] * n), max_age=max_age)
        profit = life_value * found.mrl - setup_cost - part_cost * n - time_cost * found.age
        return Redundancy(n, found.age, found.mrl, profit)

    with one_warning():
        found = [choice(1)]
        while len(found) < most:
            found.append(choice(len(found) + 1))
            earlier, latest = found[-2:]
            if earlier.burn_in == latest.burn_in == 0 and latest.profit <= earlier.profit:
                break
    best = max(found, key=lambda candidate: candidate.profit)
    if max_parts is None and best.n == most:
        raise ShapeError(f"best_redundancy: the profit still rises at {most} parts; limit them with max_parts")
    return attrs.evolve(best, candidates=tuple(found))
