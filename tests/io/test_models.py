"""Model files: round trips, the version-1 fixtures, and the mistakes that people make by hand."""

import json
import math
import pickle
from pathlib import Path

import attrs
import numpy as np
import pytest
import scipy.stats

import mrlframe as mf
from mrlframe import registry
from mrlframe.io.models import read_model
from mrlframe.io.models.kinds import KINDS
from mrlframe.plugin import positive
from mrlframe.protocol import domains

FIXTURES = Path(__file__).with_name("model_files")
A = mf.distribution("weibull", shape=1 / 0.7, scale=100 / 3)
B = mf.distribution("gamma", shape=2.5, scale=1e-1 + 20)
EXP = {"family": "exponential", "params": {"rate": 1}}
LIVES = {
    "shifted": lambda: A.shifted(3.3),
    "scaled": lambda: A.scaled(1e-9),
    "residual": lambda: A.residual(12),
    "truncated": lambda: A.truncated(2, 70),
    "truncated below": lambda: A.truncated(2),
    "proportional_hazards": lambda: mf.proportional_hazards(A, 2),
    "proportional_mrl": lambda: mf.proportional_mrl(A, 0.5),
    "added_hazard": lambda: mf.added_hazard(A, 0.01),
    "exponentiated": lambda: mf.exponentiated(A, 2),
    "marshall_olkin": lambda: mf.marshall_olkin(A, 2),
    "kumaraswamy": lambda: mf.kumaraswamy(A, 2, 3),
    "mixture": lambda: mf.mixture([A, A, B], [0.1, 0.2, 0.6], never_fails=0.1),
    "series": lambda: mf.series([A, B, A, A]),
    "parallel": lambda: mf.parallel({"bomba nº 1": A, "copies": B, "note": A}),
    "k_of_n": lambda: mf.k_of_n(2, [A.shifted(1), mf.series([A, B]), B]),
    "path_sets": lambda: mf.from_path_sets([["a", "b"], ["b", "c"]], {"a": A, "b": B, "c": A}),
    "cut_sets": lambda: mf.from_cut_sets([[0, 1], [1, 2]], [A, A, B]),
    "given failed": lambda: mf.k_of_n(2, [A, B, A, B]).given(failed=[0], replaced={1: 2}).residual(5),
    "given at least": lambda: mf.k_of_n(2, [A, B, A, B]).given(at_least=3).residual(5),
    "given the last failure": lambda: mf.k_of_n(2, [A, B, A]).given_last_tolerable_failure().residual(5),
    "standby": lambda: mf.standby([A, A, B]),
    "load_sharing": lambda: mf.load_sharing(1, 3, A, factor=[1.5, 2]),
    "even load_sharing": lambda: mf.load_sharing(1, 3, A, factor=2),
    "no load_sharing": lambda: mf.load_sharing(3, 3, A, factor=2),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def written(path, model, **more):
    path.write_text(json.dumps({"format": "mrlframe-model", "version": 1, "model": model} | more))
    return path


@pytest.mark.parametrize("name", LIVES)
def test_round_trip(name, path):
    mf.save(life := LIVES[name](), path)
    assert (mf.load(path), type(mf.load(path))) == (life, type(life))


@pytest.mark.parametrize("name", mf.families())
def test_every_family(name, path):
    rng = np.random.default_rng(0)
    for _ in range(100):
        try:
            life = mf.distribution(
                name, **{k: rng.uniform(*d.typical) for k, d in domains(mf.families()[name]).items()}
            )
            break
        except mf.ParameterError:
            continue
    mf.save(life, path)
    assert mf.load(path) == life


def test_scipy(path):
    mf.save(scipy.stats.weibull_min(2, 1, scale=np.float64(10)), path)
    assert mf.load(path).sf(11) == pytest.approx(math.exp(-1), rel=1e-9, abs=0)
    with pytest.raises(mf.ParameterError, match="only its frozen ones"):
        mf.save(scipy.stats.Uniform(a=0, b=1), path)


# Each fixture is built on exponential lives with a rate of 1, unless it says otherwise, so its mean is known exactly.
MEANS = {
    "family": 50 * math.sqrt(math.pi),
    "fit": 100,
    "scipy": 6,
    "mixture": 0.25 + 0.75 * 2,
    "shifted": 3,
    "scaled": 3,
    "residual": 3,
    # At age log 2, all 3 work with chance 1/8, and exactly 2 with chance 3/8.
    "residual_given_at_least": 1 / 4 * (1 / 3 + 1 / 2 + 1) + 3 / 4 * (1 / 2 + 1),
    "residual_given_last_tolerable_failure": 1 / 2,
    "truncated": 2 - 1 / (math.e - 1),
    "proportional_hazards": 1 / 4,
    "proportional_mrl": 1 / 2,
    "added_hazard": 1 / 5,
    "exponentiated": 1 + 1 / 2 + 1 / 3,
    "marshall_olkin": 2 * math.log(2),
    "kumaraswamy": 2 - 4 / 3 + 1 / 4,
    "series": 1 / 4,
    "parallel": 1 + 1 / 2 - 1 / 3,
    "k_of_n": math.fsum(1 / i for i in range(2700, 3001)),
    "path_sets": 49 / 60,
    "cut_sets": 1 + 1 / 2 - 1 / 3,
    "standby": 3,
    "load_sharing": 1 / 3 + 1 / 4 + 1 / 6,
}


@pytest.mark.parametrize("name", MEANS)
def test_version_1_stays_readable(name):
    assert mf.load(FIXTURES / f"{name}.v1.json").mean() == pytest.approx(MEANS[name], rel=1e-9, abs=0)


def test_every_kind_has_a_fixture():
    assert {*KINDS["transform"], *KINDS["system"]} <= MEANS.keys()


@pytest.mark.parametrize("options", [{}, {"threshold": True}, {"fixed": {"shape": 2}}])
def test_a_fit_keeps_its_covariance(options, path):
    fit = mf.fit(mf.example_data("bulbs"), "weibull", **options)
    mf.save(fit, path)
    first, life = path.read_text(), pickle.loads(pickle.dumps(mf.load(path)))
    assert life == fit.lifetime
    assert fit.lifetime == life
    assert (hash(life), life.covariance) == (hash(fit.lifetime), fit.covariance)
    mf.save(life, path)
    assert path.read_text() == first


def test_a_fit_without_an_estimate_is_refused(path):
    with pytest.warns(mf.AccuracyWarning):
        fit = mf.fit(mf.example_data("tyres"), "lomax")
    with pytest.raises(mf.FitError, match="no estimate"):
        mf.save(fit, path)


def test_words_are_kept(path):
    mf.save(A, path, time_unit="Stunden", note="Größe \udcff")
    assert (read_model(path).time_unit, read_model(path).note) == ("Stunden", "Größe \udcff")


def test_like_parts_are_written_once(path):
    mf.save(mf.k_of_n(2700, [mf.distribution("weibull", shape=2, scale=9) for _ in range(3000)]), path)
    assert path.stat().st_size < 400
    mf.save(mf.parallel([A, B] * 1500), path)
    assert path.read_text().count("weibull") == 1


@attrs.frozen
class Rayleigh:
    scale: float = positive()

    def cumhazard(self, t):
        return (t / self.scale) ** 2


@pytest.mark.parametrize(
    "life",
    [
        lambda: mf.from_cumhazard(lambda t: t),
        lambda: mf.series([A, mf.from_hazard(np.sqrt).shifted(1)]),
        lambda: mf.added_hazard(A, np.sqrt),
        lambda: Rayleigh(1),
    ],
)
def test_code_is_refused_and_the_old_file_kept(life, path):
    path.write_text("old")
    with pytest.raises(mf.ParameterError, match="made from Python code"):
        mf.save(life(), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_registered_family(path, monkeypatch):
    monkeypatch.setattr(registry, "_installed", None)
    mf.register("rayleigh", Rayleigh)
    mf.save(Rayleigh(2), path)
    assert mf.load(path) == mf.distribution("rayleigh", scale=2)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"family": "weibul", "params": {}}, "at model: unknown family 'weibul' (did you mean 'weibull'?)"),
        ({"family": "odd", "params": {}, "package": "mrlframe-odd"}, "needs the plugin mrlframe-odd; install it"),
        (EXP | {"package": "other"}, "leave out the package"),
        ({"famly": "weibull"}, "did you mean 'family'"),
        (EXP | {"system": "series"}, "a lifetime has one of the keys"),
        ({"family": "exponential", "param": {}}, "unknown key 'param' (did you mean 'params'?)"),
        ({"family": "exponential"}, "the key 'params' is missing"),
        (EXP | {"params": {"rate": "1"}}, 'at model.params.rate: expected a finite number, got "1"'),
        (EXP | {"params": {"rate": math.nan}}, "at model.params.rate: expected a finite number, got NaN"),
        (EXP | {"params": {"rate": True}}, "got true"),
        (EXP | {"params": {"rate": 10**400}}, "expected a finite number"),
        (EXP | {"copies": 2}, "unknown key 'copies'"),
        ({"system": "series", "parts": [EXP, EXP | {"params": {"rate": -1}}]}, "at model.parts[1]: exponential: rate"),
        ({"system": "series", "parts": [EXP | {"copies": 1.5}]}, "at model.parts[0].copies: expected a whole number"),
        ({"system": "series", "parts": [EXP | {"copies": math.inf}]}, "expected a whole number"),
        ({"system": "series", "parts": [EXP | {"copies": 1e300}]}, "2,000,000 parts"),
        ({"system": "series", "parts": [3]}, "expected a lifetime"),
        ({"system": "paralel", "parts": [EXP]}, "at model.system: unknown system 'paralel' (did you mean"),
        ({"system": "k_of_n", "k": 2, "parts": [EXP]}, "k must be a whole number from 1 to 1"),
        ({"system": "path_sets", "sets": [["a"], ["x"]], "parts": {"a": EXP}}, "no part is named 'x'"),
        ({"mixture": [EXP], "weights": [0.5]}, "must sum to 1"),
        ({"scipy": "describe", "params": {}}, "no continuous distribution 'describe'"),
        ({"scipy": "gamma", "params": {"k": 2}}, "its parameters are a, loc, scale"),
        ({"transform": "residual_given_at_least", "age": 1, "working": 1, "of": EXP}, "only a system"),
        ("pump", "unknown definition 'pump'"),
    ],
)
def test_mistakes_are_placed(model, message, path):
    with pytest.raises(mf.MrlframeError) as caught:
        mf.load(written(path, model))
    assert str(caught.value).startswith(str(path))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"version": 3, "novelty": 1}, "version is 3.*upgrade"),
        ({"format": "other"}, "not a model file"),
        ({"definitions": {"a": {"transform": "scaled", "factor": 2, "of": "a"}}}, "'a' uses itself"),
        ({"covariance": {"names": ["rat"], "matrix": [[1]]}}, r"covariance.names\[0\]: unknown parameter 'rat'"),
        ({"covariance": {"names": ["rate"], "matrix": [[1, 2]]}}, "expected 1 rows"),
        ({"covariance": {"names": ["rate"], "matrix": [[-1]]}}, "positive semidefinite"),
        ({"model": {"system": "series", "parts": [EXP]}, "covariance": {"names": [], "matrix": []}}, "only a family"),
    ],
)
def test_mistakes_around_the_model(more, message, path):
    with pytest.raises(mf.MrlframeError, match=message):
        mf.load(written(path, **{"model": EXP} | more))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"format": "mrlframe-model",\n "version": 1,}', "line 2, column"),
        (b'{"format": "mrlframe-model", "version": 1, "version": 1}', "'version' is given twice"),
        (b"", "not valid JSON"),
        (b"[1]", "not a model file"),
        (b"\x80\x04\x95", "UTF-8"),
        (b"[" * 100_000, "too deep"),
    ],
    ids=range(6),
)
def test_broken_text(content, message, path):
    path.write_bytes(content)
    with pytest.raises(mf.DataError, match=message):
        mf.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_editors_save_it(encoding, path):
    path.write_text(written(path, EXP).read_text(), encoding=encoding)
    assert mf.load(path).mean() == 1


def test_nesting_is_limited_through_definitions_too(path):
    chain = {"d0": EXP} | {f"d{i}": {"transform": "shifted", "by": 1, "of": f"d{i - 1}"} for i in range(1, 32)}
    assert mf.load(written(path, "d31", definitions=chain)).mean() == pytest.approx(32)
    with pytest.raises(mf.DataError, match="nested 32 deep"):
        mf.load(written(path, {"system": "series", "parts": ["d20", "d31"]}, definitions=chain))
    with pytest.raises(mf.ParameterError, match="nested 32 deep"):
        mf.save(mf.load(written(path, "d31", definitions=chain)).shifted(1), path)


def test_a_small_file_cannot_expand_without_limit(path):
    doubling = {"d0": EXP} | {f"d{i}": {"system": "series", "parts": [f"d{i - 1}"] * 200} for i in range(1, 12)}
    with pytest.raises(mf.DataError, match="2,000,000 parts"):
        mf.load(written(path, "d11", definitions=doubling))


@pytest.mark.parametrize("kind", [{"transform": "residual", "age": 1}, {"transform": "truncated", "high": 9}])
def test_nesting_that_doubles_the_work_opens_with_a_warning(kind, path):
    chain = {"d0": EXP}
    for i in range(1, 14):
        chain[f"d{i}"] = kind | {"of": {"system": "series", "parts": [f"d{i - 1}", EXP]}}
    wide = {"system": "series", "parts": [chain["d1"]] * 20}
    assert len(mf.load(written(path, wide, definitions={"d0": EXP})).parts) == 20
    with pytest.warns(RuntimeWarning, match="repeat the work 8,192 times"):
        assert mf.load(written(path, "d13", definitions=chain)).support()[0] == 0


def test_a_file_has_the_oldest_version_that_can_hold_it(path):
    lives = [12, 31, 45, 58, 77, 104]
    for model, version in ((mf.fit(lives, "weibull"), 1), (mf.average(lives, ["weibull", "lognormal"]), 2)):
        mf.save(model, path)
        assert json.loads(path.read_text())["version"] == version
