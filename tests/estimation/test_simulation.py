import concurrent.futures
import math
import multiprocessing
import operator

import pytest
from scipy import stats

import mrlframe as mf

EXPONENTIAL = mf.distribution("exponential", rate=2)


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def test_against_the_exact_distribution_of_an_exponential_rate():
    n, samples = 12, 600
    rate, mean = records(
        mf.simulation_study(EXPONENTIAL, [n], samples=samples, quantities={"MTTF": mf.Lifetime.mean}, level=0.8)
    )
    assert abs(rate["bias"] - 2 / (n - 1)) < 3 * rate["SE of bias"]
    assert abs(mean["bias"]) < 3 * mean["SE of bias"]
    assert mean["SE of bias"] == pytest.approx(0.5 / math.sqrt(n * samples), rel=0.1, abs=0)
    assert mean["MSE"] == pytest.approx(0.25 / n, rel=0.2, abs=0)
    factor, ratio = math.exp(stats.norm.ppf(0.9) / math.sqrt(n)), stats.gamma(n, scale=1 / n)
    assert rate["coverage"] == mean["coverage"] == pytest.approx(ratio.cdf(factor) - ratio.cdf(1 / factor), abs=0.05)
    assert rate["width"] == pytest.approx(2 / ratio.median() * (factor - 1 / factor), rel=0.05, abs=0)


@pytest.mark.parametrize("censoring", [math.log(4 / 3) / 2, mf.distribution("exponential", rate=6)])
def test_a_quarter_of_the_failures_doubles_the_width(censoring):
    (width,) = mf.simulation_study(EXPONENTIAL, [2000], samples=10, censoring=censoring)["width"]
    assert width == pytest.approx(2 * 1.96 * 2 / math.sqrt(500), rel=0.05, abs=0)


def test_the_same_on_any_executor_and_with_any_other_sizes():
    life = mf.distribution("exponentiated(weibull)", shape=1, scale=3, power=2)
    options = {"samples": 4, "known": ["shape"], "quantities": {"MRL": operator.methodcaller("mrl", 5)}}
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        shared = mf.simulation_study(life, [20, 50], executor=pool, **options)
    assert shared["parameter"] == ("scale", "power", "MRL") * 2
    assert shared.rows[3:] == mf.simulation_study(life, [50], **options).rows
    assert shared.rows[3:] != mf.simulation_study(life, [50], rng=1, **options).rows


def test_samples_without_a_fit_are_counted_and_warned_of():
    with pytest.warns(mf.AccuracyWarning, match="of the 100 samples of 3 units have no converged fit"):
        (fits,) = mf.simulation_study(EXPONENTIAL, [3], samples=100, censoring=math.log(2) / 6)["fits"]
    assert 35 < fits < 65


@pytest.mark.parametrize(
    ("life", "options", "message"),
    [
        (mf.exponentiated(EXPONENTIAL, 2), {}, "must be a family's member"),
        (EXPONENTIAL, {"known": ["rat"]}, "did you mean 'rate'"),
        (EXPONENTIAL, {"known": ["rate"]}, "nothing to estimate"),
        (EXPONENTIAL, {"quantities": {"q": lambda life: life.mrl([1, 2])}}, "one finite number"),
        (EXPONENTIAL, {"interval": "bayes"}, "wald or profile"),
        (mf.mixture([EXPONENTIAL], [0.1], never_fails=0.9), {}, "give a censoring age"),
    ],
)
def test_refusals(life, options, message):
    with pytest.raises(mf.ParameterError, match=message):
        mf.simulation_study(life, [10], **options)
