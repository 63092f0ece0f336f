import numpy as np
import pytest
import scipy.stats

import mrlframe as mf

KEVLAR = mf.example_data("kevlar").lower


@pytest.mark.parametrize(
    ("name", "family", "shape", "rate", "threshold"),
    [
        ("bulbs", "weibull", "1.55", "0.0013", 750),
        ("bulbs", "gamma", "2.29", "0.0033", 750),
        ("kevlar", "weibull", "1.75", "0.000115", 1051),
        ("kevlar", "gamma", "2.9", "0.000374", 1051),
    ],
)
def test_caglars_table_5_4_to_one_unit_of_its_last_digit(name, family, shape, rate, threshold):
    estimate = mf.fit_by_moments(mf.example_data(name), family, threshold=True)
    for ours, printed in ((estimate.params["shape"], shape), (1 / estimate.params["scale"], rate)):
        assert ours == pytest.approx(float(printed), abs=10.0 ** -len(printed.partition(".")[2]))
    assert estimate.threshold == estimate.lifetime.support()[0] == threshold


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_closed_forms_in_any_unit(unit):
    times = KEVLAR * unit
    mean, var = times.mean(), times.var(ddof=1)
    spread = np.log1p(var / mean**2)
    expected = {
        "exponential": {"rate": 1 / mean},
        "gamma": {"shape": mean**2 / var, "scale": var / mean},
        "lognormal": {"mu": np.log(mean) - spread / 2, "sigma": np.sqrt(spread)},
    }
    for family, params in expected.items():
        assert mf.fit_by_moments(times, family).params == pytest.approx(params, rel=1e-8, abs=0)


def test_a_third_parameter_matches_the_skewness():
    ages, count = np.unique(mf.example_data("air_conditioners").lower, return_counts=True)
    params = mf.fit_by_moments(mf.LifeData(ages, count=count), "generalized_gamma").params
    times = ages.repeat(count)
    moments = scipy.stats.gengamma(params["k"], params["shape"], scale=params["scale"]).stats("mvs")
    assert moments == pytest.approx((times.mean(), times.var(ddof=1), scipy.stats.skew(times)), rel=1e-7, abs=0)


def test_refusals():
    with pytest.raises(mf.FitError, match=r"no .*lomax"):  # its variance exceeds its squared mean
        mf.fit_by_moments(KEVLAR, "lomax")
    with pytest.raises(mf.DataError, match="got a survivor at 3"):
        mf.fit_by_moments(mf.LifeData([1, 2, 3], [1, 1, 0]), "weibull")
    with pytest.raises(mf.FitError, match="2 different ages"):
        mf.fit_by_moments([4, 4, 4], "weibull")
    with pytest.raises(mf.ParameterError, match="not be after the first failure, 1051, got 2000"):
        mf.fit_by_moments(KEVLAR, "weibull", threshold=2000)
