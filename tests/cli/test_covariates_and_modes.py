"""From an engineer's file to a regression or failure modes, their report and their saved model."""

import csv
import json
import math
import signal
from pathlib import Path

import numpy as np
import pytest

import mrlframe as mf
from mrlframe.cli.main import main

RNG = np.random.default_rng(2)
CELSIUS = np.repeat([80, 100, 120], 16)
HOURS = (RNG.weibull(2.5, 48) * np.exp(0.6 * 11604.518 / (CELSIUS + 273.15) - 12)).round(1)
FAILED = HOURS < 2400
MODES = np.where(FAILED, RNG.choice(["short", "open"], 48), "")
ARRHENIUS = ["--term", "arrhenius(Temp)"]


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = zip(np.minimum(HOURS, 2400), np.where(FAILED, "F", "S"), CELSIUS, MODES, strict=True)
    lines = ["Hours;Status;Temp (°C);Cause", *(";".join(map(str, row)).replace(".", ",") for row in rows)]
    Path("test.csv").write_text("\n".join(lines), "utf-8")


def answer(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0)


def test_an_accelerated_test_end_to_end(capsys):
    model = mf.regress(mf.LifeData(np.minimum(HOURS, 2400), FAILED), "weibull", {"Temp": CELSIUS}, terms=ARRHENIUS[1:])
    with pytest.warns(mf.ExtrapolationWarning):
        expected = model.mrl_interval(5000, {"Temp": 50})
    question = ["--use", "temp=50", "--at", "5000"]
    fitted = answer(capsys, "analyze", "test.csv", *ARRHENIUS, "--family", "weibull", "--save", "m.json", *question)
    for found in (fitted, answer(capsys, "describe", "m.json", *question)):
        assert list(found["remaining_life"][0]["mrl"].values()) == close([expected.estimate, *expected])
        assert len(found["extrapolation"]) == 1
    factor = math.exp(model.coefficients[ARRHENIUS[1]] * 11604.518 * (1 / 323.15 - 1 / 393.15))
    assert fitted["conditions"][-1]["acceleration_factor"]["value"] == close(factor)
    assert "poor_fit" not in [warning["code"] for warning in fitted["warnings"]]


def test_a_law_that_the_conditions_contradict(capsys):
    lives = HOURS * np.where(CELSIUS == 100, 4, 1)
    with open("bent.csv", "w", newline="") as stream:
        csv.writer(stream).writerows([("hours", "Temp"), *zip(lives, CELSIUS, strict=True)])
    assert "poor_fit" in [each["code"] for each in answer(capsys, "analyze", "bent.csv", *ARRHENIUS)["warnings"]]


def test_failure_modes_end_to_end(capsys):
    modes = mf.fit_modes(mf.LifeData(np.minimum(HOURS, 2400), FAILED), MODES, "weibull")
    fitted = answer(capsys, "analyze", "test.csv", "--mode-column", "Cause", "--save", "m.json", "--at", "0")
    for found in (fitted, answer(capsys, "describe", "m.json", "--at", "0")):
        by_name = {each["mode"]: each for each in found["modes"]}
        assert found["life"]["mttf"]["value"] == close(modes.lifetime.mean())
        assert by_name["open"]["without"]["mttf"]["value"] == close(modes.lifetimes["short"].mean())
        assert sum(each["shares"][0]["value"] for each in found["modes"]) == close(1)


@pytest.mark.parametrize(
    ("options", "pictures"), [([*ARRHENIUS, "--use", "Temp=50"], 5), (["--mode-column", "Cause"], 4)]
)
def test_the_report_has_every_picture(options, pictures, capsys):
    pytest.importorskip("matplotlib")
    assert main(["analyze", "test.csv", *options, "--at", "0", "--report", "page.html"]) == 0
    assert Path("page.html").read_text("utf-8").count("<img") == pictures


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--term", "Cause"], f"line {FAILED.argmin() + 2}: Cause is missing"),
        (["--term", "Tmp"], "there is no column 'Tmp'"),
        ([*ARRHENIUS, "--use", "volts=3"], "the form is --use Temp=..."),
        ([*ARRHENIUS, "--use", "Temp=hot"], "Temp must be a finite number, got 'hot'"),
        ([*ARRHENIUS, "--at", "5"], "depends on the covariates"),
        ([*ARRHENIUS, "--by", "Cause"], "cannot be combined with --by"),
        (["--use", "Temp=3"], "need a regression"),
    ],
)
def test_refusals(options, message, capsys):
    assert main(["analyze", "test.csv", *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="there is no timer for processor time")
@pytest.mark.parametrize("command", [["describe", "m.json"], ["predict", "m.json", "test.csv"]])
def test_a_model_that_takes_too_long_is_refused(command, capsys):
    kinds = [mf.distribution("weibull", shape=2, scale=scale) for scale in (100, 150)]
    mf.save(mf.k_of_n(50_000, [kinds[0]] * 50_000 + [kinds[1]] * 50_000), "m.json")
    assert main([*command, "--time-limit", "0.1"]) == 2
    assert "takes more than 0.1 seconds" in capsys.readouterr().err
