import csv
import json
import math
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mrlframe as mf
from mrlframe.cli.main import main

COMMAND = ["predict", "model.json", "fleet.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mf.save(mf.distribution("exponential", rate=0.01), "model.json", time_unit="hours")
    Path("fleet.csv").write_bytes(b"pump,age,qty\nA\x1b[2J,50,10\n")


def test_a_pipe_gets_the_table_alone(capsysbinary):
    assert main([*COMMAND, "--within", "100", "--percentiles"]) == 0
    out, err = capsysbinary.readouterr()
    assert out == b"pump,age,qty,mrl,failure_probability,expected_failures\nA\x1b[2J,50,10,100,0.632120559,6.32120559\n"
    assert b"Expected failures within 100 hours: 6.321 (standard deviation 1.525" in err
    assert b"\x1b" not in err


def test_a_terminal_gets_no_control_characters(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert main([*COMMAND, "--percentiles"]) == 0
    assert capsys.readouterr().out == "pump,age,qty,mrl\nA\\x1b[2J,50,10,100\n"


def test_a_file_and_a_summary_in_json(capsys):
    assert main([*COMMAND, "--within", "100", "--output", "out.csv", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["expected_failures"] == pytest.approx(-10 * math.expm1(-1))
    assert (result["data"]["working"], result["data"]["time_unit"], result["within"]) == (10, "hours", 100)
    assert Path("out.csv").read_text().startswith("pump,age,qty,mrl,residual_p10,residual_p50,residual_p90,")


def test_the_model_and_the_fleet_share_a_unit(capsys):
    Path("fleet.csv").write_text("pump,days\nA,5\n")
    assert main(COMMAND) == 2
    assert "--time-unit 'days'" in capsys.readouterr().err
    assert main([*COMMAND, "--time-unit", "days"]) == 0


def test_the_table_is_not_appended_to_its_own_input(monkeypatch):
    before = Path("fleet.csv").read_bytes()
    with open("fleet.csv", "a") as appended:
        monkeypatch.setattr(sys, "stdout", appended)
        assert main(COMMAND) == 2
    assert Path("fleet.csv").read_bytes() == before


@pytest.mark.parametrize(
    "flags",
    [["-o", "./fleet.csv"], ["-o", "model.json"], ["-o", "out.xlsx"], ["--json"], ["--within", "-1"], ["--replace"]],
)
def test_a_refusal_changes_no_file(flags, capsys, tmp_path):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([*COMMAND, *flags]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def predicted(capsys, *flags):
    assert main([*COMMAND, "--output", "out.csv", "--json", *flags]) == 0
    with open("out.csv") as table:
        return json.loads(capsys.readouterr().out), list(csv.DictReader(table))


def column(rows, name):
    return pytest.approx([float(row[name]) for row in rows if row[name]], rel=1e-5, abs=0)


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_under_another_name_gets_no_control_characters():
    screen, device = os.openpty()
    try:
        assert main([*COMMAND, "--percentiles", "--output", os.ttyname(device)]) == 0
        assert b"\x1b" not in (shown := os.read(screen, 1000))
        assert shown.startswith(b"pump,age")
    finally:
        os.close(screen)
        os.close(device)


def test_periods_and_spares_with_replacement(capsys):
    result, rows = predicted(capsys, "--within", "300", "--periods", "3", "--replace", "--spares", "0.99")
    for number, period in enumerate(result["periods"], 1):
        limits = [period[key] for key in ("failures_low", "failures_high", "spares")]
        assert limits == stats.poisson(10 * number).ppf([0.025, 0.975, 0.99]).tolist()
        assert [period["low_in_period"], period["high_in_period"]] == stats.poisson(10).ppf([0.025, 0.975]).tolist()
    assert result["failures_std"] == pytest.approx(math.sqrt(30), rel=1e-3, abs=0)
    assert (rows[0]["expected_failures"], rows[0]["failure_probability"]) == ("30", "0.950212932")


def test_the_units_most_at_risk_are_found_in_any_block(capsys):
    mf.save(mf.distribution("weibull", shape=2, scale=1e5), "model.json")
    ages = np.random.default_rng(0).permutation(25_000)
    Path("fleet.csv").write_text("pump,age\n" + "".join(f"p{age},{age}\n" for age in ages))
    for flags in ([], ["--within", "10", "--periods", "1"]):
        result, _ = predicted(capsys, "--top", "3", "--percentiles", *flags)
        assert [row["name"] for row in result["at_risk"]] == ["p24999", "p24998", "p24997"]
        assert result["at_risk"][0]["line"] == ages.argmax() + 2


@pytest.mark.parametrize("families", [["weibull"], ["weibull", "lognormal"]])
def test_an_estimate_gives_limits_and_an_average_is_used_whole(families, capsys):
    lives, ages = [12, 31, 45, 58, 77, 104], np.linspace(0, 120, 400)
    model = mf.average(lives, families) if families[1:] else mf.fit(lives, *families)
    mf.save(model, "model.json")
    Path("fleet.csv").write_text("age\n" + "".join(f"{age}\n" for age in ages))
    result, rows = predicted(capsys, "--within", "5", "--periods", "1", "--level", "0.9")
    mrl, found = model.mrl_interval(ages, level=0.9), mf.forecast(model, ages, 5, level=0.9)
    for name, values in {"mrl": mrl.estimate, "mrl_low": mrl.low, "mrl_high": mrl.high}.items():
        assert values == column(rows, name)
    assert model.residual_quantile_interval(ages, 0.1).estimate == column(rows, "residual_p10")
    assert found.by_unit == column(rows, "failure_probability")
    assert (result["failures_low"], result["failures_high"]) == (found.low, found.high)


def test_a_regression_reads_the_covariates(capsys):
    table = {"load": [1, 1, 2, 2, 3, 3, 1, 3], "site": ["01", "b"] * 4}
    terms = ["load", "category(site)"]
    mf.save(model := mf.regress([90, 120, 50, 75, 20, 41, 70, 33], "weibull", table, terms=terms), "model.json")
    text = "age,status,site,load\n10,S,01,1.5\n5,F,?,\n20,S,b,4\n"
    Path("fleet.csv").write_text(text)
    result, rows = predicted(capsys, "--within", "10")
    with pytest.warns(mf.ExtrapolationWarning):
        mrl = model.mrl_interval([10, 20], {"load": [1.5, 4], "site": ["01", "b"]})
    assert mrl.high == column(rows, "mrl_high")
    assert [warning["message"][:22] for warning in result["warnings"]] == ["load = 4 is outside th"]
    Path("fleet.csv").write_text(text + "7,S,c,2\n")
    assert main(COMMAND) == 2
    assert "line 5: site is 'c'" in capsys.readouterr().err


def test_a_report(capsys):
    _, rows = predicted(capsys, "--within", "100", "--replace-at", "60", "--report", "page.html")
    assert [-math.expm1(-0.1)] == column(rows, "failure_probability")
    page = Path("page.html").read_text()
    assert page.count("<img") == 2
    assert "planned" in page
    assert "\x1b" not in page
