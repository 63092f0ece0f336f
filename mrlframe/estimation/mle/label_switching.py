"""Choosing among the copies of a maximum that differ only in which of a family's like terms is called the first."""

import collections
import itertools

import attrs
import numpy as np

from mrlframe.estimation.mle.parameter_space import LogLikelihood, ParameterSpace, to_line
from mrlframe.protocol import Array

_MOST_ORDERS = 120
"""With more ways than this to exchange its parameters, a family keeps the labels that the search found."""


def most_typical(space: ParameterSpace, x: Array) -> Array:
    """Return, of the points that exchange like parameters and are as likely as x, the nearest to the typical values."""
    alike = collections.defaultdict(list)
    for i, domain in enumerate(space.free.values()):
        alike[attrs.evolve(domain, typical=(0, 0))].append(i)
    orders = itertools.product(*map(itertools.permutations, alike.values()))
    exchanges = [np.concatenate(order) for order in itertools.islice(orders, _MOST_ORDERS + 1)] if alike else []
    if not 1 < len(exchanges) <= _MOST_ORDERS:
        return x
    points = np.empty((len(exchanges), x.size))
    points[:, exchanges[0]] = x[exchanges]
    loglik = LogLikelihood(space, space.prepared.likelihoods[0])
    values = loglik.values(points)
    centre = [np.mean([to_line(domain, end) for end in domain.typical]) for domain in space.free.values()]
    distances = np.square(points - centre).sum(axis=1)
    nearest: Array = points[np.where(np.abs(values - values[0]) <= 100 * loglik.noise, distances, np.inf).argmin()]
    return nearest
