"""Regressions and failure modes in model files."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import mrlframe as mf

FIXTURES = Path(__file__).with_name("model_files")
RNG = np.random.default_rng(0)
TABLE = {"shape": RNG.uniform(1, 2, 40), "note": RNG.choice(["a", "b", "c"], 40)}
LIVES = RNG.weibull(2, 40) * TABLE["shape"]


def limits(value, error):
    return pytest.approx(value * np.exp(1.959963985 * error * np.array([-1, 1])), rel=1e-5, abs=0)


def test_the_fixtures_stay_readable():
    regression, modes = (mf.load(FIXTURES / f"{name}.v2.json") for name in ("regression", "modes"))
    error = math.hypot(0.1, 0.2 * math.log(2), 0.4 * 0.5)
    assert list(regression.mrl_interval(7, {"volts": 2, "site": "quay"})) == limits(25 * math.exp(0.5), error)
    assert list(modes.mrl_interval(7)) == limits(40, 0.2)
    assert list(modes.cautions) == ["leak"]


@pytest.mark.parametrize("options", [{}, {"effect": "hazard", "fixed": {"shape": 2}}])
def test_a_regression_comes_back_equal(options, tmp_path):
    model = mf.regress(LIVES, "weibull", TABLE, terms=["shape", "note", "shape:note"], **options)
    mf.save(model, tmp_path / "model.json")
    loaded = mf.load(tmp_path / "model.json")
    assert (loaded, loaded.aic) == (model, model.aic)
    with pytest.raises(mf.ParameterError, match="needs the data"):
        loaded.term_tests()


def test_modes_come_back_equal(tmp_path):
    modes = mf.fit_modes(LIVES, TABLE["note"], {"a": "weibull", "b": "lognormal", "c": "exponential"})
    mf.save(modes, tmp_path / "model.json")
    assert mf.load(tmp_path / "model.json") == modes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"regression": "tme"}, "did you mean 'time'"),
        ({"terms": ["__import__('os').getcwd()", "site"]}, "at model.terms: .* there is no column"),
        ({"terms": ["log(volts)"]}, "no term uses 'site'"),
        ({"terms": ["log(volts)", "log(site)"]}, "site is a category"),
        ({"coefficients": {"log(volts)": 1}}, r"at model.coefficients: the keys must be log\(volts\), site\[quay\]"),
        ({"covariance": {"names": ["baseline.rate"], "matrix": [[1]]}}, "must end with the coefficients"),
        ({"baseline": {"scipy": "expon", "params": {}}}, "must be a family"),
    ],
)
def test_mistakes_are_placed(change, message, tmp_path):
    document = json.loads((FIXTURES / "regression.v2.json").read_text())
    document["model"] |= change
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(mf.MrlframeError, match=message):
        mf.load(tmp_path / "model.json")
