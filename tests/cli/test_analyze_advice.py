"""`analyze` from an average of families, and its options for one family."""

import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize, stats

import mrlframe as mf
from mrlframe.cli import outputs, progress
from mrlframe.cli.main import main

THREE = ["--family", "exponential", "--family", "weibull", "--family", "lognormal"]
FLEET = mf.LifeData([230, 334, 423, 990, 1009, 1510, 400, 900, 2000], [1] * 6 + [0] * 3, count=[1] * 6 + [900, 700, 9])
SURVIVORS = mf.LifeData([500, 800, 1000], [0, 0, 0], count=[2, 3, 5])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(data, *argv, status=0):
        rows = zip(data.lower, data.upper, data.count, strict=True)
        lines = [f"{age:.17g},{'F' if age == upper else 'S'},{count:g}\n" for age, upper, count in rows]
        (tmp_path / "data.csv").write_text("".join(["hours,status,count\n", *lines]))
        found, (out, err) = main(["analyze", "data.csv", *map(str, argv)]), capsys.readouterr()
        assert found == status, err
        return json.loads(out) if "--json" in argv else out + err

    return command


def ideal(life, units):
    return mf.LifeData(life.ppf((np.arange(units) + 0.5) / units))


def numbers(cell):
    return [float(cell[key]) for key in ("value", "low", "high")]


def test_the_answers_are_those_of_the_average_and_survive_saving(run, capsys):
    result = run(FLEET, *THREE, "--at", 500, "--save", "m.json", "--json")
    average, (row,) = mf.average(FLEET, THREE[1::2]), result["remaining_life"]
    assert (result["family"], result["intervals"]["method"]) == (average.leader.family, "average")
    assert {fit["family"]: fit["answer_weight"] for fit in result["fits"]} == pytest.approx(average.weights)
    for cell, interval in [
        (result["life"]["mttf"], average.mrl_interval(0)),
        (result["life"]["b1"], average.residual_quantile_interval(0, 0.01)),
        (row["p90"], average.residual_quantile_interval(500, 0.9)),
        (row["survives_within"], average.sf_interval(500 + result["within"], given=500)),
        (row["mrl_to_horizon"], average.mrl_interval(500, horizon=2000)),
    ]:
        assert numbers(cell) == pytest.approx([interval.estimate, *interval], rel=1e-5, abs=0)
    assert main(["describe", "m.json", "--at", "500", "--json"]) == 0
    described = json.loads(capsys.readouterr().out)
    for key in ("life", "ageing", "burn_in", "replacement", "support"):
        assert described[key] == result[key]


def test_an_unseen_tail_comes_after_what_the_data_fix(run):
    out = run(FLEET, *THREE, "--family", "gompertz", "--family", "chen", "--family", "gamma")
    words = ["B10", "MTTF (mostly beyond the data)", "survives 400 more", "MRL up to age 2000", "mean (MRL)"]
    assert sorted(map(out.index, words)) == list(map(out.index, words))
    assert {"weibull", "lognormal"} <= {line.split()[0] for line in out.split("Parameters")[0].splitlines() if line}


def test_slight_wear_is_not_advised_on_but_the_old_rule_does(run):
    data, pair = ideal(mf.distribution("weibull", shape=1.4, scale=100), 20), THREE[:4]
    result = run(data, *pair, "--json")
    assert (result["ageing"]["hazard_shape"], result["replacement"], result["useful_period"]) == (None, None, None)
    weibull = mf.fit(data, "weibull")
    weight = mf.average(data, pair[1::2]).weights["weibull"]
    rises = stats.norm.cdf((weibull.params["shape"] - 1) / weibull.standard_errors["shape"])
    assert result["support"]["hazard_shape"] == pytest.approx({"increasing": weight * rises, "constant": 1 - weight})
    assert "the data cannot tell whether it pays" in run(data, *pair)
    assert run(data, *pair, "--choose", "aic", "--json")["replacement"]["age"] < math.inf


def test_clear_wear_has_its_age_with_limits(run):
    data = ideal(mf.distribution("weibull", shape=3, scale=100), 60)
    fit = mf.fit(data, "weibull")
    expected = fit.delta_interval(lambda life: mf.age_replacement(life, planned_cost=1, failure_cost=5).age)
    for families in (THREE[:4], THREE[2:4]):
        result = run(data, *families, "--json")
        advice = [result["replacement"][key] for key in ("age", "age_low", "age_high")]
        assert advice == pytest.approx([expected.estimate, *expected], rel=1e-3, abs=0)
        assert (result["ageing"]["hazard_shape"], result["burn_in"]["age"]) == ("increasing", 0)


def test_a_bathtub_has_its_change_points_with_limits(run):
    data = mf.example_data("aarset")
    result, fit = run(data, "--family", "ubmrl", "--family", "weibull", "--json"), mf.fit(data, "ubmrl")
    peak = fit.delta_interval(lambda life: 1 / life.model.gamma - life.model.beta / life.model.alpha)
    trough = fit.delta_interval(lambda life: mf.change_points(life).hazard[0].age)
    for part, key, expected in [
        ("burn_in", "age", peak),
        ("useful_period", "start", peak),
        ("useful_period", "end", trough),
    ]:
        found = [result[part][key + side] for side in ("", "_low", "_high")]
        assert found == pytest.approx([expected.estimate, *expected], rel=1e-3, abs=0)


def test_infant_mortality_calls_for_burn_in_and_never_for_replacement(run):
    result = run(ideal(mf.distribution("weibull", shape=0.5, scale=100), 80), *THREE[:4], "--json")
    assert (result["burn_in"]["age"], result["replacement"]["age"]) == ("inf", "inf")


def test_the_exponential_alone_tells_no_shape(run):
    result = run(mf.LifeData([150, 340, 800], [1, 1, 0], count=[1, 1, 17]), *THREE, "--json")
    assert (result["ageing"]["hazard_shape"], result["burn_in"], result["replacement"]) == (None, None, None)


def test_few_failures_of_one_family_get_likelihood_ratio_limits(run):
    result = run(mf.LifeData([50, 100, 150, 200, 500], [1, 1, 1, 1, 0]), *THREE[:2], "--json")

    def excess(mean):
        return 4 * (math.log(mean / 250) + 250 / mean - 1) - stats.chi2.ppf(0.95, 1) / 2

    expected = [250, optimize.brentq(excess, 10, 250), optimize.brentq(excess, 250, 1e4)]
    assert numbers(result["life"]["mttf"]) == pytest.approx(expected, rel=1e-6, abs=0)
    assert [1 / rate for rate in numbers(result["parameters"][0])] == pytest.approx([250, *expected[:0:-1]])
    hazard = result["remaining_life"][1]["age"] / 250 * np.exp(stats.norm.ppf([0.5, 0.975, 0.025]) / 2)
    assert numbers(result["remaining_life"][1]["reliability"]) == pytest.approx(np.exp(-hazard), rel=1e-4, abs=0)


def test_one_family_warns_of_a_shape_that_may_be_chance(run):
    assert "Even if weibull is the right family" in run(mf.example_data("air_conditioners"), *THREE[2:4])


@pytest.mark.parametrize(
    ("argv", "options"),
    [
        (["--fixed", "shape=2"], {"fixed": {"shape": 2}}),
        (["--threshold"], {"threshold": True}),
        (["--never-fails", "--fixed", "shape=3"], {"never_fails": True, "fixed": {"shape": 3}}),
    ],
)
def test_fixed_and_added_parameters(argv, options, run):
    lives = mf.distribution("weibull", shape=3, scale=50).shifted(40).ppf(np.arange(1, 31) / 31)
    data = mf.LifeData([*lives, 150], [1] * 30 + [0], count=[1] * 30 + [20 * ("never_fails" in options)])
    result, fit = run(data, *argv, "--json"), mf.fit(data, "weibull", **options)
    assert {each["name"]: each["value"] for each in result["parameters"]} == pytest.approx(
        {name: fit.params[name] for name in fit.estimated}, rel=1e-5, abs=0
    )
    assert all(each["high"] <= lives[0] * (1 + 1e-12) for each in result["parameters"] if each["name"] == "threshold")


def test_weibayes(run):
    result = run(SURVIVORS, "--fixed", "shape=2", "--at", 1000, "--save", "m.json", "--json")
    scale = math.sqrt(7.42e6 / -math.log(0.05))
    assert result["life"]["mttf"] == {"value": None, "low": pytest.approx(scale * math.gamma(1.5)), "high": "inf"}
    assert result["remaining_life"][0]["reliability"]["low"] == pytest.approx(math.exp(-((1000 / scale) ** 2)))
    assert (result["fits"], result["replacement"], mf.load("m.json").params["scale"]) == (
        [],
        None,
        pytest.approx(scale),
    )
    assert "over 1395" in run(SURVIVORS, "--fixed", "shape=2")
    assert "--fixed shape=2" in run(SURVIVORS, status=2)


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("--fixed shape", "a name and a number"),
        ("--fixed shap=2", "did you mean 'shape'"),
        ("--fixed shape=-1", "must be positive"),
        ("--fixed shape=1 --fixed shape=2", "twice"),
        ("--within 0", "must be positive"),
        ("--horizon nan", "got nan"),
    ],
)
def test_refusals(argv, message, run):
    assert message in run(FLEET, *argv.split(), status=2)


def test_the_report_ignores_a_notebooks_backend_and_the_users_settings(run, tmp_path):
    run(SURVIVORS, "--fixed", "shape=2")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    argv = [sys.executable, "-m", "mrlframe", "analyze", "data.csv", "--fixed", "shape=2", "--report", "out.html"]
    subprocess.run(argv, env=os.environ | {"MPLBACKEND": "notebook_inline"}, check=True, capture_output=True)
    page = (tmp_path / "out.html").read_text("utf-8")
    assert (
        page.index("<img") < page.index("<table") < page.index("<p>Weibayes") < page.index(mf.__version__ + ".</footer")
    )


def test_names_and_pools_that_windows_refuses(monkeypatch):
    assert list(outputs.for_groups("{group}.json", ["CON", "lpt1", "cone"]).values()) == [
        "CON_.json",
        "lpt1_.json",
        "cone.json",
    ]
    sizes = []
    monkeypatch.setattr(
        "concurrent.futures.ProcessPoolExecutor", lambda jobs, *_: sizes.append(jobs) or memoryview(b"")
    )
    monkeypatch.setattr(progress, "sys", type("Windows", (), {"platform": "win32"}))
    with progress.workers(100):
        assert sizes == [61]
