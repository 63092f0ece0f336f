"""What the docstrings and the manual say of each family is true: its SciPy equivalent and its hazard's shapes."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from documented import BUNDLED, PAGE, TABLE, note, table
from mrlframe.lifetime.evaluation.evaluator import evaluator_of
from mrlframe.protocol import domains


def test_the_manual_lists_the_registry():
    assert TABLE.search(PAGE.read_text("utf-8"))[0] == table(), "run python tests/support/documented.py"


def members(name, count, spread):
    """Yield lifetimes with parameters within a factor of `spread` of 1, on either side."""
    rng = np.random.default_rng(0)
    while count:
        draws = {key: (rng.uniform(-1, 1), domain) for key, domain in domains(BUNDLED[name]).items()}
        try:
            yield mf.distribution(name, **{key: x if d.low < 0 else spread**x for key, (x, d) in draws.items()})
        except mf.ParameterError:
            continue
        count -= 1


@pytest.mark.parametrize("name", [name for name in BUNDLED if note(name, "SciPy")])
def test_scipy_equivalent(name):
    call, key, value = re.fullmatch(r"``(.+?)``(?: where ``(\w+) = (.+)``)?", note(name, "SciPy")).groups()
    for member in members(name, 5, spread=3):
        params = member.params | ({key: eval(value, {}, member.params)} if key else {})
        life, peer = mf.distribution(name, **params), eval(f"stats.{call}", {"stats": stats, "exp": math.exp}, params)
        # SciPy's own formulas lose digits further out than this.
        shares = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.99])
        ages = peer.ppf(shares)
        np.testing.assert_allclose(life.support(), peer.support(), rtol=1e-15)
        np.testing.assert_allclose(life.ppf(shares), ages, rtol=1e-9)
        for function in ("cdf", "sf", "pdf"):
            np.testing.assert_allclose(getattr(life, function)(ages), getattr(peer, function)(ages), rtol=1e-9)


RISING, FALLING, BATHTUB, HUMP = "+", "-", "-+", "+-"


def ends(first, last):
    """Return the simplest shape that rises at first if `first` exceeds 1, and in the end if `last` does."""
    return [[FALLING, BATHTUB], [HUMP, RISING]][first > 1][last > 1]


def wavering(first, last):
    """Return that shape, or the same with two more turns."""
    return ends(first, last) + ("(-\\+)?" if last > 1 else "(\\+-)?")


def additive(shape1, shape2, **_):
    return ends(min(shape1, shape2), max(shape1, shape2))


SHAPES = {
    "additive_weibull": additive,
    "burr12": lambda c, **_: ends(c, 0),
    "chen": lambda beta, **_: ends(beta, 2),
    "exponential": lambda **_: "",
    "exponentiated_exponential": lambda power, **_: ends(power, power),
    "exponentiated_gamma": lambda k, power, **_: ends(k * power, k),
    "exponentiated_generalized_gamma": lambda k, shape, power, **_: wavering(k * shape * power, shape),
    "exponentiated_weibull": lambda shape, power, **_: ends(shape * power, shape),
    "gamma": lambda shape, **_: ends(shape, shape),
    "generalized_additive_weibull": additive,
    "generalized_gamma": lambda k, shape, **_: ends(k * shape, shape),
    "generalized_pareto": lambda xi, **_: RISING if xi < 0 else FALLING,
    "generalized_rayleigh": lambda power, **_: ends(2 * power, 2),
    "gompertz": lambda **_: RISING,
    "gompertz_makeham": lambda **_: RISING,
    "inverse_gaussian": lambda **_: HUMP,
    "kumaraswamy_generalized_gamma": lambda k, shape, power, **_: wavering(k * shape * power, shape),
    "loglogistic": lambda shape, **_: ends(shape, 0),
    "lognormal": lambda **_: HUMP,
    "lomax": lambda **_: FALLING,
    "marshall_olkin_weibull": lambda shape, tilt, **_: (ends if (shape > 1) == (tilt > 1) else wavering)(shape, shape),
    "modified_weibull": lambda b, **_: ends(b, 2),
    "odd_weibull": lambda shape, power, **_: wavering(shape * power, shape),
    "power": lambda **_: RISING,
    "sectional_weibull": lambda shape1, shape2, **_: ends(shape1, shape2),
    "ubmrl": lambda alpha, beta, gamma: BATHTUB if beta * gamma < alpha * (1 + alpha) else RISING,
    "uniform": lambda **_: RISING,
    "weibull": lambda shape, **_: ends(shape, shape),
    "weibull_extension": lambda beta, **_: ends(beta, 2),
}
WORDS = {"": "constant", RISING: "increasing", FALLING: "decreasing", BATHTUB: "(?<!down )bathtub", HUMP: "upside-down"}


def directions(life):
    """Return the signs of the hazard's successive runs, by brute force, from its first digits to H = 1e7."""
    with np.errstate(all="ignore"):
        scan = evaluator_of(life).scan
        u = scan.axis.coordinate(scan.ages[(scan.cumhazard < 1e7) & (np.abs(np.log(scan.ages)) < 500)])
        ages = scan.axis.age(np.interp(np.arange(0, u.size - 1, 1 / 16), np.arange(u.size), u))
        steps = np.diff(evaluator_of(life).loghazard(ages))
    signs = "".join(np.where(steps[np.abs(steps) > 1e-9] > 0, "+", "-"))
    return re.sub(r"(.)\1+", r"\1", signs)


@pytest.mark.parametrize("name", BUNDLED)
def test_hazard_shapes(name):
    for life in members(name, 60, spread=5):
        if name == "sectional_weibull" and not (1e-200 < life.cumhazard(life.model.kinks()[0]) < 1e6):
            continue
        found = directions(life)
        assert re.fullmatch(re.sub(r"(?<!\\)\+", r"\\+", SHAPES[name](**life.params)), found), (life, found)
        assert re.search(WORDS.get(found, "roller coaster"), note(name, "Hazard")), (life, found)


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("marshall_olkin_weibull", {"shape": 2, "tilt": 0.05}, "+-+"),
        ("marshall_olkin_weibull", {"shape": 0.87, "tilt": 6.5}, "-+-"),
        ("odd_weibull", {"shape": 2.9, "power": 0.35}, "+-+"),
        ("exponentiated_generalized_gamma", {"k": 3.65, "shape": 0.916, "power": 0.128}, "-+-"),
        ("kumaraswamy_generalized_gamma", {"k": 2.92, "shape": 0.839, "power": 0.415, "phi": 0.258}, "+-+-"),
    ],
)
def test_the_roller_coasters_exist(name, params, expected):
    assert directions(mf.distribution(name, scale=1, **params)) == expected
