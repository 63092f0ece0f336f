"""The arithmetic of printed formulas, on random expressions against mpmath and on NumPy's ways with arrays."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from exact import NUMPY, SPECIAL
from mrlframe.numerics.arithmetic.dual import with_slope
from mrlframe.numerics.arithmetic.evaluation import evaluate, in_expansions, in_floats
from mrlframe.numerics.arithmetic.tracked import Untracked

ALL_AGES = (0.0, np.inf)
STEPS = (
    *("1 - {x}", "{x} - 1", "1 + {x}", "{k} + {x}", "{k} * {x}", "1 / {x}", "{x} ** {k}", "{k} ** {x}"),
    *(
        "{x} + {y}",
        "{x} - {y}",
        "{x} * {y}",
        "{x} / {y}",
        "{x} / (1 + {x})",
        "{x} / ({x} + {y})",
        "np.maximum({x}, {y})",
    ),
    *("np.exp(-{x})", "1 - np.exp(-{x})", "np.expm1({x})", "np.log({x})", "np.log1p({x})", "np.sqrt({x})"),
    *(
        "np.sin({x})",
        "np.cos({x})",
        "np.arctan({x})",
        "np.sinh({x})",
        "np.cosh({x})",
        "np.tanh({x})",
        "np.arcsinh({x})",
    ),
    *("special.erf({x})", "special.ndtr(-{x})", "special.expit({x})"),
)
MODERATE = mp.mpf(10) ** 70


@pytest.fixture(autouse=True)
def _as_the_engine_calls_it():
    with np.errstate(all="ignore"):
        yield


def random_steps(rng):
    """Return a few assignments, of which each uses the last and perhaps any other."""
    return [
        rng.choice(STEPS).format(x=f"x[{i}]", y=f"x[{rng.integers(i + 1)}]", k=rng.choice([0.25, 0.5, 1.5, 2.0, 3.0]))
        for i in range(rng.integers(2, 7))
    ]


def run(steps, t, numpy=np, functions=special, allowed=lambda _: True):
    x = [t]
    for step in steps:
        x.append(eval(step, {"np": numpy, "special": functions, "x": x}))
        if not allowed(x[-1]):
            raise ArithmeticError
    return x[-1]


def exactly(steps, t):
    """Return the value, or NaN if a step is not real, or is too extreme for these digits or for mpmath's patience."""

    def allowed(x):
        return mp.im(x) == 0 and 1 / MODERATE < abs(x) < MODERATE

    def moderate(function):
        return lambda x: function(x) if abs(x) < 1e4 else mp.nan

    numpy = type(NUMPY)(
        **vars(NUMPY) | {name: moderate(vars(NUMPY)[name]) for name in ("exp", "expm1", "sinh", "cosh")}
    )
    try:
        with mp.workdps(300):
            return float(run(steps, mp.mpf(t), numpy, SPECIAL, allowed))
    except (ArithmeticError, ValueError):
        return np.nan


@pytest.mark.parametrize("seed", range(4))
def test_a_random_expression_is_within_its_bound_and_nearly_always_has_its_digits(seed):
    rng, sharp = np.random.default_rng(seed), []
    for _ in range(40):
        steps, t = random_steps(rng), 10 ** np.r_[rng.uniform(-20, 20, 3), rng.uniform(-3, 2, 3)]
        true = np.array([exactly(steps, age) for age in t])
        known = ~np.isnan(true)
        best = evaluate(lambda t, steps=steps: run(steps, t), t, ends=ALL_AGES)
        each = [in_expansions(lambda t, steps=steps: run(steps, t), t, ALL_AGES, depth) for depth in (1, 2)]
        for value, error in (best, *each):
            assert not (np.abs(value - true) > error + 2e-16 * np.abs(true))[known].any(), (steps, t)
        sharp += (best.error < 1e-10 * np.abs(true))[known].tolist()
    assert len(sharp) > 100
    assert np.mean(sharp) > 0.9


def test_a_slope_by_the_chain_rule_is_the_derivative():
    rng, compared = np.random.default_rng(7), 0
    for _ in range(60):
        steps, t = random_steps(rng), rng.uniform(0.3, 2)
        slope = evaluate(
            lambda t, steps=steps: with_slope(lambda t: run(steps, t), t).rate, np.array([t]), ends=ALL_AGES
        )
        if not np.isnan(exactly(steps, t)):
            with mp.workdps(120):
                true = mp.diff(lambda t, steps=steps: run(steps, t, NUMPY, SPECIAL), t, h=mp.mpf(1e-12))
            assert slope.value[0] == pytest.approx(float(true), rel=1e-9, abs=1e-13), steps
            compared += 1
    assert compared > 30


def masked(t):
    result, early = np.zeros_like(t), t < 1
    result[early] = 1 - np.exp(-t[early])
    result[~early] += 1 - np.exp(-t[~early])
    return result


def in_place(t):
    t *= -1
    return 1 - np.exp(t)


WEIGHTS, RATES = np.array([0.3, 0.7]), np.ones(2)


@pytest.mark.parametrize(
    "cdf",
    [
        masked,
        in_place,
        lambda t: np.clip(1 - np.exp(-t), 0, 1),
        lambda t: np.piecewise(t, [t < 0], [0, lambda t: 1 - np.exp(-t)]),
        lambda t: np.select([t < 0, t < 5], [0, 1 - np.exp(-t)], 1 - 1 / np.exp(t)),
        lambda t: 1 - (WEIGHTS * np.exp(-t[:, None] * RATES)).sum(axis=1),
        lambda t: WEIGHTS @ (1 - np.exp(-np.outer(RATES, t))),
        lambda t: np.polyval([-1, 1], np.exp(-t)),
        lambda t: np.sign(t) * (1 - 2 ** (-t / np.log(2))),
        lambda t: 2 * np.tanh(t / 2) / (1 + np.tanh(t / 2)),
        lambda t: special.chdtr(2, 2 * t),
        lambda t: special.pdtrc(0, t),
        lambda t: special.betainc(1, 2, 1 - np.exp(-t / 2)),
        lambda t: special.fdtr(2, 2, np.expm1(t)),
        lambda t: special.ndtr(special.ndtri(1 - np.exp(-t))),
        lambda t: special.gammainc(0.4, special.gammaincinv(0.4, 1 - np.exp(-t))),
        lambda t: special.betainc(0.4, 3, special.betaincinv(0.4, 3, 1 - np.exp(-t))),
        lambda t: 1 - np.exp(-special.lambertw(t * np.exp(t)).real),
        lambda t: 1 - np.sqrt(2 * t / np.pi) * special.kv(0.5, t),
        lambda t: 1 - np.exp(-np.arcsinh(np.sqrt(np.pi * t / 2) * special.iv(0.5, t))),
        lambda t: 1 - np.exp(special.gammaln(t + 1) - special.gammaln(t + 2) - t) * (1 + t) ** 1.0,
        lambda t: 1 - np.e * (2 * special.expn(3, t + 1) + (t + 1) * special.expn(2, t + 1)),
        lambda t: 1 - np.exp(-special.boxcox(1 + t, 1.0)),
        lambda t: special.expit(special.logit(1 - np.exp(-t))),
    ],
)
def test_each_spelling_of_an_exponential_keeps_both_tails(cdf):
    t = np.array([1e-200, 1e-17, 1e-5, 0.7, 40, 5000])
    value, error = evaluate(lambda t: -np.log(1 - cdf(t)), t.copy(), ends=ALL_AGES)
    assert value == pytest.approx(t, rel=1e-10, abs=0)
    assert (error < 1e-10 * t).all()


def test_unlike_terms_do_not_cancel_unnoticed():
    value, error = evaluate(
        lambda t: 1 - 2 * (1 - np.exp(-t)) + 1 - 2 * np.exp(-t / 2) ** 2 + t**40, np.array([0.5]), ends=ALL_AGES
    )
    assert abs(value[0] - 0.5**40) <= error[0]
    value, error = evaluate(lambda t: special.j0(t) - 1, np.array([1e-12]), ends=ALL_AGES)
    assert abs(value[0] + 2.5e-25) <= error[0] < 1e-14


def test_a_small_constant_in_passing_is_kept():
    t = np.array([0.9, 1.0, 1.001])
    value, _ = evaluate(lambda t: -np.log(1 - special.ndtr(np.log(t) - 12)), t, ends=ALL_AGES)
    assert value == pytest.approx(special.ndtr(np.log(t) - 12), rel=1e-12, abs=0)


def test_a_value_does_not_depend_on_its_company():
    def cumhazard(t):
        return -np.log(1 - (1 - np.exp(-t)) ** 1.8 * (1 + np.exp(-t)) ** 1.8)

    t = np.geomspace(1e-30, 1e4, 25)
    alone = [evaluate(cumhazard, np.array([age]), ends=ALL_AGES).value[0] for age in t]
    assert evaluate(cumhazard, t, ends=ALL_AGES).value == pytest.approx(alone, rel=1e-15, abs=0)


def through_a_view(t):
    t[:1][:] = 0
    return t


@pytest.mark.parametrize("formula", [np.asarray, stats.norm.cdf, np.vectorize(abs), np.cumsum, through_a_view])
def test_what_needs_floats_says_so(formula):
    with pytest.raises(Untracked):
        in_floats(formula, np.array([1.0, 2.0]))
