"""Mixtures and thresholds, with many sets of parameters at once."""

import functools
from collections.abc import Sequence

import numpy as np

from mrlframe.lifetime.evaluation.parameter_sets import ParameterSets
from mrlframe.protocol import Array


class MixtureSets(ParameterSets):
    """Mixtures of `parts`, with a column of `weights` for each, and a share that never fails."""

    def __init__(self, parts: Sequence[ParameterSets], weights: Sequence[Array], never_fails: Array | None) -> None:
        self.parts, self.weights, self.never_fails = parts, np.array(weights), never_fails
        self.refused = np.logical_or.reduce([~(weights[-1][:, 0] > 0), *(part.refused for part in parts)])
        self.has_exact_hazard = all(part.has_exact_hazard for part in parts)
        if not any(part.spans_all_ages for part in parts):
            self.low = functools.reduce(np.minimum, (np.asarray(part.low) for part in parts))
            if never_fails is None:
                self.high = functools.reduce(np.maximum, (np.asarray(part.high) for part in parts))

    def _log_sum(self, logs: Sequence[Array]) -> Array:
        total: Array = functools.reduce(np.logaddexp, np.log(self.weights) + logs)
        return total

    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        logpdfs, cumhazards = zip(*(part.logpdf_and_cumhazard(t, split) for part in self.parts), strict=True)
        self.refusal = next((part.refusal for part in self.parts if part.refusal), "")
        if split == t.shape[1]:
            return self._log_sum(logpdfs), cumhazards[0]
        log_sfs = [-cumhazard for cumhazard in cumhazards]
        failed, log_sf = -(self.weights * np.expm1(log_sfs)).sum(axis=0), self._log_sum(log_sfs)
        if self.never_fails is not None:
            log_sf = np.logaddexp(log_sf, np.log(self.never_fails))
        return self._log_sum(logpdfs), -np.where((failed < 0.5) & ~self.refused[:, None], np.log1p(-failed), log_sf)

    def logcdf(self, t: Array) -> Array:
        """Return log F at any ages."""
        return self._log_sum([part.logcdf(t) for part in self.parts])


class ShiftedSets(ParameterSets):
    """Lifetimes that begin at a column of thresholds."""

    def __init__(self, base: ParameterSets, threshold: Array) -> None:
        self.base, self.threshold = base, threshold
        self.low, self.high = base.low + threshold, base.high + threshold
        self.refused, self.has_exact_hazard = base.refused, base.has_exact_hazard

    def logpdf_and_cumhazard(self, t: Array, split: int) -> tuple[Array, Array]:
        """Return log f in the first `split` columns of ages, and H in the others."""
        both = self.base.logpdf_and_cumhazard(t - self.threshold, split)
        self.refusal = self.base.refusal
        return both

    def logcdf(self, t: Array) -> Array:
        """Return log F at any ages."""
        return self.base.logcdf(t - self.threshold)
