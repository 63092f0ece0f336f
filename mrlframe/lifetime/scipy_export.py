"""A lifetime as one of SciPy's distributions. Importing this module imports `scipy.stats`, which is slow."""
# mypy: disable-error-code="override"

from typing import Any

from scipy import stats

from mrlframe.protocol import Array


class LifetimeDistribution(stats.rv_continuous):
    """Gives SciPy each function of a lifetime, so that it derives none by its own less exact means."""

    def __init__(self, life: Any, **options: Any) -> None:
        low, high = life.support()
        self.life = life
        super().__init__(**{"a": low, "b": high, "name": life.name} | options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        """Return the arguments with which freezing makes a copy."""
        return {**super()._updated_ctor_param(), "life": self.life}  # type: ignore[misc]

    def _pdf(self, x: Array) -> Any:
        return self.life.pdf(x)

    def _logpdf(self, x: Array) -> Any:
        return self.life.logpdf(x)

    def _cdf(self, x: Array) -> Any:
        return self.life.cdf(x)

    def _logcdf(self, x: Array) -> Any:
        return self.life.logcdf(x)

    def _sf(self, x: Array) -> Any:
        return self.life.sf(x)

    def _logsf(self, x: Array) -> Any:
        return self.life.logsf(x)

    def _ppf(self, q: Array) -> Any:
        return self.life.ppf(q)

    def _isf(self, q: Array) -> Any:
        return self.life.isf(q)

    def _munp(self, n: int) -> Any:
        return self.life.moment(n)

    def _entropy(self) -> Any:
        return self.life.entropy()

    def _stats(self, moments: str = "mv") -> tuple[float | None, ...]:
        return (
            self.life.mean(),
            self.life.var() if "v" in moments else None,
            self.life.skewness() if "s" in moments else None,
            self.life.kurtosis(excess=True) if "k" in moments else None,
        )
