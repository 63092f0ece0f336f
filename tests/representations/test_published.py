"""Published families, typed as their papers print them, against the same formulas in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import mrlframe as mf
from exact import NUMPY, SPECIAL
from mrlframe.lifetime.evaluation.evaluator import evaluator_of

G = "(1 - np.exp(-((t / s) ** c)))"
"""The Weibull baseline of the generated families."""
CDFS = {
    "Maxwell": "special.erf(t / (s * np.sqrt(2))) - np.sqrt(2 / np.pi) * t / s * np.exp(-(t**2) / (2 * s**2))",
    "Erlang": "1 - (1 + t / s + (t / s) ** 2 / 2) * np.exp(-t / s)",
    "hypoexponential": "1 - (a * np.exp(-b * t / s) - b * np.exp(-a * t / s)) / (a - b)",
    "Muth": "1 - np.exp(b * t / s - (np.exp(b * t / s) - 1) / b)",
    "half-logistic": "(np.exp(t / s) - 1) / (np.exp(t / s) + 1)",
    "half-Cauchy power": "1 - (1 - 2 / np.pi * np.arctan(t / s)) ** (20 * a)",
    "Dagum": "(t ** (20 * c) / (s ** (20 * c) + t ** (20 * c))) ** (b / 10)",
    "truncated normal": "(special.ndtr(t / s - a) - special.ndtr(-a)) / (1 - special.ndtr(-a))",
    "folded normal": "special.ndtr(t / s - b) + special.ndtr(t / s + b) - 1",
    "sinh-normal": "special.ndtr(2 / a * np.sinh(np.log(t / s) / b))",
    "power lognormal": "np.exp(a * special.log_ndtr(np.log(t / s) / b))",
    "inverse gamma": "special.gammaincc(8 * a, s / t)",
    "Zografos-Balakrishnan Weibull": f"special.gammainc(b, -np.log(1 - {G}))",
    "Ristic-Balakrishnan Weibull": f"1 - special.gammainc(b, -np.log({G}))",
    "McDonald Weibull": f"special.betainc(b, a, {G} ** c)",
    "sine Weibull": f"np.sin(np.pi / 2 * {G})",
    "tangent Weibull": f"np.tan(np.pi / 4 * {G})",
    "arcsine Weibull": f"2 / np.pi * np.arcsin(np.sqrt({G}))",
    "odd log-logistic Weibull": f"{G} ** (3 * a) / ({G} ** (3 * a) + (1 - {G}) ** (3 * a))",
    "Topp-Leone Weibull": f"{G} ** a * (2 - {G}) ** a",
    "Kavya-Manoharan Weibull": f"np.e / (np.e - 1) * (1 - np.exp(-{G}))",
    "exponential-logarithmic": "1 - np.log(1 - (1 - b) * np.exp(-t / s)) / np.log(b)",
    "flexible Weibull": "1 - np.exp(-np.exp(b * t / s - a * s / t))",
    "logistic-exponential": "special.expit(a * np.log(np.expm1(t / s)))",
    "hyperbolic tangent": "np.tanh(np.power(t / s, c))",
    "exponential integral": "1 - special.exp1(b / 10 + t / s) / special.exp1(b / 10)",
    "K": "1 - 2 / special.gamma(a) * (t / s) ** (a / 2) * special.kv(a, 2 * np.sqrt(t / s))",
    "Bessel": "1 - 1 / special.i0(t / s)",
}
ROOTS_OF_TAILS = ("Ristic-Balakrishnan Weibull", "arcsine Weibull")
"""Their tails are about the square root of the baseline's, so that mpmath needs twice the digits."""
LEVELS = np.array([1e-290, 1e-40, 1e-9, 0.02, 8, 45, 800, 1e4])
FORMS = {"cdf": "{}", "sf": "1 - ({})", "cumhazard": "-np.log(1 - ({}))"}


def parameters(i):
    return {"a": 2.3, "b": 0.6, "c": 1.7, "s": (3e-5, 1.0, 8760.0)[i % 3]}


def exact_survival(text, params, cumhazard):
    """Return S as a function of age, and the digits that it needs around this level of H."""
    code, names = compile(f"1 - ({text})", "cdf", "eval"), {key: mp.mpf(x) for key, x in params.items()}
    digits = 60 + int(cumhazard / 2.3 if cumhazard > 1 else -np.log10(cumhazard))
    return lambda t: eval(code, {"np": NUMPY, "special": SPECIAL, "t": t, **names}), digits


def exact_mrl(survival, age, guess):
    """Use the exp-sinh rule, centred on a guess."""
    total = 0
    for u in np.arange(-3.7, 3.7, 1 / 14):
        extra = guess * np.exp(np.pi / 2 * np.sinh(u))
        term = survival(mp.mpf(age) + extra) * extra * np.pi / 2 * np.cosh(u) / 14
        total += term
        if u > 0 and term < 1e-13 * total:
            break
    return float(total / survival(mp.mpf(age)))


@pytest.mark.parametrize(("i", "name"), list(enumerate(CDFS)), ids=CDFS)
def test_both_tails_hold_the_promise(i, name):
    form, params = list(FORMS)[i // 3 % 3], parameters(i)
    code = compile(FORMS[form].format(CDFS[name]), form, "eval")
    life = getattr(mf, f"from_{form}")(lambda t: eval(code, {"np": np, "special": special, "t": t, **params}))
    with np.errstate(all="ignore"):
        reached = evaluator_of(life).cumhazard(np.array([1e-270, 1e270]))
        # Bessel functions to 300 digits take mpmath seconds.
        levels = LEVELS[(max(reached[0], 1e-100 * (name == "K")) < LEVELS) & (reached[1] > LEVELS)]
        ages = evaluator_of(life).inverse_cumhazard(levels)
    assert levels.size >= len(LEVELS) - 1

    found = zip(levels, ages, life.cumhazard(ages), life.hazard(ages), life.mrl(ages), strict=True)
    for level, age, cumhazard, hazard, mrl in found:
        survival, digits = exact_survival(CDFS[name], params, level)
        with mp.workdps(2 * digits if name in ROOTS_OF_TAILS else digits):
            step = mp.mpf(age) * 1e-16
            now, later = survival(mp.mpf(age)), survival(age + step)
            expected = [float(-mp.log(now)), float((1 - later / now) / step)]
            assert [cumhazard, hazard] == pytest.approx(expected, rel=1e-9, abs=0), level
            if level == 45:
                assert mrl == pytest.approx(exact_mrl(survival, age, mrl), rel=1e-9, abs=0)
