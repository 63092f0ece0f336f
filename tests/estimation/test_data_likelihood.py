import attrs
import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from fitting import KINDS, loglik, observe, weibull
from mrlframe.plugin import positive


@pytest.mark.parametrize("kind", KINDS)
def test_any_lifetime_gives_the_textbook_sum(kind):
    data = observe(weibull(1.5, 10), 40, kind, np.random.default_rng(0))
    for life in (mf.parallel([weibull(1, 5), weibull(2, 8)]), mf.from_cumhazard(lambda t: np.log1p(t) ** 2 / 5)):
        assert mf.loglik(data, life) == pytest.approx(loglik(life, data), abs=1e-9)


def test_a_scipy_distribution_and_weights_that_are_not_whole():
    peer, data = stats.gamma(2, scale=3), mf.LifeData([1, 4, 9], [1, 1, 0], count=[0.5, 2.25, 1.5])
    assert mf.loglik(data, peer) == pytest.approx(peer.logpdf([1, 4]) @ [0.5, 2.25] + 1.5 * peer.logsf(9), abs=1e-10)


def test_halved_weights_give_the_same_estimate_with_wider_errors():
    times, failed = [3, 5, 8, 13, 21, 30], [1, 1, 0, 1, 1, 0]
    whole, half = (mf.fit(mf.LifeData(times, failed, count=count), "gamma") for count in (1, 0.5))
    assert half.params == pytest.approx(whole.params, rel=1e-6, abs=0)
    assert half.loglik == pytest.approx(whole.loglik / 2, abs=1e-9)
    assert half.standard_errors["shape"] == pytest.approx(2**0.5 * whole.standard_errors["shape"], rel=1e-4, abs=0)


def test_data_that_cannot_occur_and_a_density_without_bound():
    bounded = mf.distribution("uniform", low=1, high=5)
    for data in ([0.5, 2], mf.LifeData([2, 6], [1, 0]), mf.LifeData([2, 7], [1, 0], entry=[0, 6])):
        assert mf.loglik(data, bounded) == -np.inf
    assert [mf.loglik([0, 1], weibull(shape, 1)) for shape in (0.5, 1, 2)] == [np.inf, pytest.approx(-1), -np.inf]


def test_an_entry_so_late_that_the_cumulative_hazard_cancels():
    data = mf.LifeData([2.0**40 + 1], entry=2.0**40)
    assert mf.loglik(data, mf.distribution("exponential", rate=0.3)) == pytest.approx(np.log(0.3) - 0.3, abs=1e-9)


def test_a_faulty_formula_is_an_error_and_not_impossible_data():
    with pytest.raises(mf.FormulaError, match="must be a number"):
        mf.loglik([1, 9], mf.from_cumhazard(lambda t: np.where(t < 5, t, np.nan)))


def test_too_few_digits_warn():
    @attrs.frozen
    class Blunt:
        rate: float = positive(time_power=-1)

        def cumhazard(self, t):
            return self.rate * t

        def cumhazard_error(self, t):
            return np.where(t > 8, 0.1, 0.0)

    for ask in (lambda data: mf.fit(data, Blunt), lambda data: mf.loglik(data, Blunt(0.2))):
        ask([1, 2, 3])
        with pytest.warns(mf.AccuracyWarning, match="too few digits"):
            ask([1, 2, 9])
