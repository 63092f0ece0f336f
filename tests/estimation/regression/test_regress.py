"""Fitting a regression: against likelihoods written with SciPy, in any units, and what is refused."""

import math
import pickle

import attrs
import numpy as np
import pytest
import scipy.stats

import mrlframe as mf
from mrlframe.estimation.regression import blocks
from mrlframe.plugin import integer, positive

RNG = np.random.default_rng(5)
N = 120
TABLE = {
    "load": RNG.uniform(1, 3, N),
    "celsius": RNG.choice([60.0, 90.0, 120.0], N),
    "site": RNG.choice(["quay", "mill", "yard"], N),
}
LIVES = 100 * RNG.weibull(1.8, N) * TABLE["load"] ** -1.2 * np.where(TABLE["site"] == "yard", 2, 1)
DATA = mf.LifeData(np.minimum(LIVES, 90), LIVES < 90)
SCIPY = {
    "weibull": lambda a, b: scipy.stats.weibull_min(np.exp(a), scale=np.exp(b)),
    "gamma": lambda a, b: scipy.stats.gamma(np.exp(a), scale=np.exp(b)),
    "lognormal": lambda a, b: scipy.stats.lognorm(np.exp(a), scale=np.exp(b)),
}


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def every_kind():
    """Return exact, left-, right- and interval-censored rows, with counts and late entry."""
    kind, lower, upper = np.arange(N) % 4, DATA.lower.copy(), DATA.upper.copy()
    inspected = (kind == 1) & (upper < np.inf)
    lower[inspected] = 20 * np.floor(LIVES[inspected] / 20)
    upper[inspected] = lower[inspected] + 20
    return mf.LifeData.intervals(lower, upper, count=1 + kind % 3, entry=np.where(kind > 0, lower / 3, 0))


def reference_loglik(theta, data, family, effect, x):
    predictor = theta[2:] @ x
    base = SCIPY[family](*theta[:2])
    stretch, multiple = (np.exp(predictor), 1.0) if effect == "time" else (1.0, np.exp(predictor))
    lower, upper, entry = (multiple * base.logsf(t / stretch) for t in (data.lower, data.upper, data.entry))
    with np.errstate(all="ignore"):
        ages = data.lower / stretch
        exact = np.log(multiple / stretch) + base.logpdf(ages) - base.logsf(ages) + lower
        return data.count @ (np.where(data.lower == data.upper, exact, np.log(np.exp(lower) - np.exp(upper))) - entry)


@pytest.mark.parametrize("effect", ["time", "hazard"])
@pytest.mark.parametrize("family", SCIPY)
def test_every_kind_of_row_against_scipy(family, effect):
    data = every_kind()
    model = mf.regress(data, family, TABLE, terms=["log(load)", "site"], effect=effect)
    x = np.array([np.log(TABLE["load"]), TABLE["site"] == "quay", TABLE["site"] == "yard"])
    x -= np.average(x, axis=1, weights=data.count)[:, None]
    params = model.baseline.params
    first = [math.log(params["sigma"]), params["mu"]] if family == "lognormal" else np.log(list(params.values()))
    theta = np.array([*first, *model.coefficients.values()])

    def gradient(at):
        steps = 1e-4 * np.eye(5)
        sides = [[reference_loglik(at + s * step, data, family, effect, x) for s in (1, -1)] for step in steps]
        return np.subtract(*np.transpose(sides)) / 2e-4

    covariance = np.linalg.inv([(gradient(theta - h) - gradient(theta + h)) / 2e-4 for h in 1e-4 * np.eye(5)])
    assert list(model.coefficients) == ["log(load)", "site[quay]", "site[yard]"]
    assert model.loglik == close(reference_loglik(theta, data, family, effect, x), 1e-11)
    assert np.abs(covariance @ gradient(theta)).max() < 1e-6
    assert list(model.standard_errors.values()) == close(np.sqrt(covariance.diagonal()[2:]), 1e-4)


def test_complete_lognormal_lives_are_least_squares():
    model = mf.regress(LIVES, "lognormal", TABLE, terms=["arrhenius(celsius)", "load", "load^2", "load:site"])
    load, site = TABLE["load"], TABLE["site"]
    x = np.array(
        [11604.518 / (TABLE["celsius"] + 273.15), load, load**2, load * (site == "quay"), load * (site == "yard")]
    )
    x = np.vstack([x, np.ones(N)]).T
    slopes, squares, _, _ = np.linalg.lstsq(x, np.log(LIVES))
    assert list(model.coefficients.values()) == close(slopes[:-1], 1e-6)
    errors = np.sqrt(np.linalg.inv(x.T @ x).diagonal() * squares / N)
    assert list(model.standard_errors.values()) == close(errors[:-1], 1e-5)
    reduced = np.linalg.lstsq(x[:, [0, 1, 2, 5]], np.log(LIVES))[1]
    tests = model.term_tests()
    assert list(tests) == ["arrhenius(celsius)", "load^2", "load:site"]
    statistic = N * math.log(reduced[0] / squares[0])
    assert attrs.astuple(tests["load:site"])[:3] == close((statistic, 2, math.exp(-statistic / 2)), 1e-6)


def test_the_only_term_is_tested_against_the_plain_fit():
    model = mf.regress(DATA, "gamma", TABLE, terms="load")
    assert model.term_tests()["load"].statistic == close(2 * (model.loglik - mf.fit(DATA, "gamma").loglik), 1e-9)


@pytest.mark.parametrize(("factor", "offset", "unit"), [(1e6, 0, 1e-9), (1e-6, 0, 1e12), (1, 2000, 1), (1e3, 1.7e9, 1)])
@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_units_and_origins_change_nothing(factor, offset, unit, effect):
    terms = ["x", "x^2"] if offset < 1e9 else ["x"]
    plain = mf.regress(DATA, "gompertz", {"x": TABLE["load"]}, terms=terms, effect=effect)
    data = mf.LifeData(DATA.lower * unit, DATA.upper < np.inf)
    other = mf.regress(data, "gompertz", {"x": TABLE["load"] * factor + offset}, terms=terms, effect=effect)
    assert other.loglik + DATA.failures * math.log(unit) == pytest.approx(plain.loglik, abs=1e-6)
    expected, found = plain.mrl_interval(30, {"x": 1.5}), other.mrl_interval(30 * unit, {"x": 1.5 * factor + offset})
    assert np.array([found.estimate, *found]) / unit == close([expected.estimate, *expected], 1e-5)


@pytest.mark.parametrize("kept", [True, False])
def test_many_rows_give_what_their_counts_do(kept, monkeypatch):
    if not kept:
        monkeypatch.setattr(blocks, "_MOST_KEPT", 0)
    count = np.where(TABLE["site"] == "yard", 1, 120) * (np.arange(N) > 0)
    grouped = mf.regress(mf.LifeData(DATA.lower, LIVES < 90, count=count), "loglogistic", TABLE)
    rows = np.repeat(np.arange(N), count)
    data = mf.LifeData(DATA.lower[rows], LIVES[rows] < 90)
    each = mf.regress(data, "loglogistic", {name: column[rows] for name, column in TABLE.items()})
    assert each.loglik == close(grouped.loglik, 1e-11)
    assert each.coefficients == close(grouped.coefficients, 1e-5)
    assert each.standard_errors == close(grouped.standard_errors, 1e-4)


@attrs.frozen
class OneFormula:
    shape: float = positive()
    scale: float = positive()

    def cumhazard(self, t):
        return np.exp(self.shape * (np.log(t) - math.log(self.scale)))


@pytest.mark.parametrize("effect", ["time", "hazard"])
def test_one_formula_is_enough(effect):
    own, weibull = (mf.regress(DATA, family, TABLE, effect=effect) for family in (OneFormula, "weibull"))
    assert own.coefficients == close(weibull.coefficients, 1e-5)
    assert own.standard_errors == close(weibull.standard_errors, 1e-3)


@attrs.frozen
class WholeShape:
    shape: int = integer()
    scale: float = positive()

    def cumhazard(self, t):
        return (t / self.scale) ** self.shape


def test_a_fixed_or_whole_shape():
    fixed = mf.regress(DATA, "weibull", TABLE, fixed={"shape": 2})
    whole = mf.regress(DATA, WholeShape, TABLE)
    assert (whole.baseline.params["shape"], whole.aic) == (2, pytest.approx(fixed.aic + 2))
    assert mf.regress(DATA, "weibull", TABLE, fixed={"shape": 1}).loglik == close(
        mf.regress(DATA, "exponential", TABLE).loglik, 1e-11
    )
    with pytest.warns(mf.AccuracyWarning, match="take shape as known"):
        assert list(whole.wald_interval("load")) == close(list(fixed.wald_interval("load")), 1e-4)


def test_a_stress_without_failures_at_one_setting_fits():
    data = mf.LifeData([500, 500, 500, 310, 420, 500, 60, 90, 150], [0, 0, 0, 1, 1, 0, 1, 1, 1])
    model = mf.regress(data, "weibull", {"volts": np.repeat([100, 200, 400], 3)}, terms=["log(volts)"])
    assert model.wald_interval("log(volts)").high < 0


def test_a_family_without_a_maximum_says_so():
    with pytest.warns(mf.AccuracyWarning, match="not converged"):
        model = mf.regress(DATA, "lomax", TABLE, terms=["load"])
    assert "NOT CONVERGED" in repr(model)
    with pytest.raises(mf.FitError, match="no estimate"):
        model.mrl_interval(0, {"load": 2})


def test_families_are_ranked():
    ranking = mf.compare_regressions(DATA, ["exponential", "lomax", "weibull"], TABLE)
    assert ([fit.family for fit in ranking.fits], list(ranking.left_out)) == (["weibull", "exponential"], ["lomax"])
    assert ranking.weights[1] / ranking.weights[0] == close(math.exp((ranking[0].aic - ranking[1].aic) / 2), 1e-9)


def test_residuals_of_a_weibull_sum_to_the_failures():
    residuals = mf.regress(DATA, "weibull", TABLE).residuals()
    assert (residuals.lower.sum(), residuals.failures) == (close(DATA.failures, 1e-6), DATA.failures)


def test_the_result_is_its_own():
    table = {"load": TABLE["load"].copy()}
    model = mf.regress(DATA, "weibull", table)
    before = model.residuals()
    table["load"][:] = 0
    copy = pickle.loads(pickle.dumps(model))
    assert (copy, copy.residuals()) == (model, before)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(library):
    frame = pytest.importorskip(library).DataFrame(TABLE)
    assert mf.regress(DATA, "weibull", frame) == mf.regress(DATA, "weibull", TABLE)


SIX = mf.LifeData([5, 9, 14, 20, 25, 25], [1, 1, 1, 1, 0, 0])


@pytest.mark.parametrize(
    ("table", "terms", "message"),
    [
        ({"a": [1, 2, 3, 4, 5, 7], "b": [3, 5, 7, 9, 11, 15]}, None, "b is collinear with a"),
        ({"a": [0.1] * 6}, None, "a is the same for every unit"),
        ({"a": ["x"] * 6}, None, "a is 'x' for every unit"),
        ({"a": [1, 2, math.nan, 4, 5, 6]}, None, "row 2: a is missing"),
        ({"a": [1, 2, 3, None, 5, 6]}, None, "row 3: a is missing"),
        ({"a": np.ma.masked_equal([1, 2, 3, 4, 5, 6], 2)}, None, "row 1: a is missing"),
        ({"a": [1, 2, 3, 4, math.inf, 6]}, None, "row 4: a must be a finite number"),
        ({"a": ["1O", "2", "3", "4", "5", "6"]}, None, r"row 0: a must be a finite number, got '1O'.*category\(a\)"),
        ({"a": ["x", "y", " ", "x", "y", "x"]}, None, "row 2: a is missing"),
        ({"a": ["x", "y", math.nan, "x", "y", "x"]}, None, "row 2: a is missing"),
        ({"a": ["x", "N/A", "y", "x", "y", "x"]}, None, "row 1: a is missing, as 'N/A'"),
        ({"a": ["x", "y", "x", "y", "z", "z"]}, None, "row 4: no unit with a = 'z' has failed"),
        ({"a": [3, 3, 3, 3, 1, 2]}, None, "the effect of a has no estimate"),
        ({"a": [3, 3, 3, 3, 1, 2], "b": [1, 5, 2, 3, 3, 4]}, None, "the effect of a has no estimate"),
        ({"a": [1, 2, 0, 4, 5, 6]}, ["log(a)"], r"row 2: log\(a\) needs a above 0, got 0"),
        ({"a": [1, -300, 0, 4, 5, 6]}, ["arrhenius(a)"], "row 1: .* above -273.15"),
        ({"Temp (K)": [300, 400] * 3}, ["arrhenius(Temp (K))"], "takes degrees Celsius"),
        ({"a": [1, 1e200, 0, 4, 5, 6]}, ["a^2"], r"row 1: a\^2 overflows"),
        ({"a": ["x", "y"] * 3}, ["log(a)"], "a is a category"),
        ({"a": np.array([1, 2, 3, 1, 2, 3]) * 1e200}, None, "change its unit"),
        ({"a": list("wxyzwx"), "b": [1, 5, 2, 3, 3, 4]}, None, "4 coefficients need more failures"),
        ({"hours": SIX.lower}, None, "the ages themselves"),
        ({"a": [1, 2, 3]}, None, "each of the 6 rows"),
        ({"load": [1, 2] * 3}, ["laod"], "did you mean 'load'"),
        ({"a": [1, 2] * 3}, ["__import__('os')"], "there is no column"),
        ({"a": [1, 2] * 3}, ["a", " a"], "given twice"),
        ({"a": [1, 2] * 3}, [], "at least one term"),
        ({"a": [1, 2, 3, 4, 2, 3]}, ["a", "a^2", "a^3"], "need as many failures"),
        (np.ones((6, 2)), None, "a data frame or a dict"),
    ],
)
def test_refusals(table, terms, message):
    with pytest.raises(mf.MrlframeError, match=message):
        mf.regress(SIX, "weibull", table, terms=terms)


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        (["log(Load (kN))", "ratio a:b"], ("log(Load (kN))", "ratio a:b")),
        (["category(line)"], ("line[9]", "line[10]")),
        (["ratio a:b", "log( Load (kN) ) ^ 2 : line"], ("ratio a:b", "log(Load (kN))^2:line")),
        (["Load (kN):site"], ("Load (kN):site[mill]", "Load (kN):site[quay]", "Load (kN):site[yard]")),
    ],
)
def test_names_of_coefficients(terms, names):
    table = TABLE | {"Load (kN)": TABLE["load"], "ratio a:b": TABLE["celsius"], "line": 8 + np.arange(N) % 3}
    assert tuple(mf.regress(DATA, "exponential", table, terms=terms).coefficients) == names
