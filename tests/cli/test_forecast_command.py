"""`forecast` must give what `mf.forecast` does for the fitted model and the file's running units."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest

import mrlframe as mf
from mrlframe.cli.main import main

FAILED, RUNNING = [110, 260, 340, 480, 590, 700, 820, 950], [150, 400, 900]
RECORDS = "pump,hours,status,qty\n" + "".join(
    [*(f"f{age},{age},Failed,1\n" for age in FAILED), *(f"r{age},{age},Running,20\n" for age in RUNNING)]
)
DATA = mf.LifeData(FAILED + RUNNING, [True] * 8 + [False] * 3, count=[1] * 8 + [20] * 3)
WEIBULL = ["--family", "weibull", "--periods", "1"]


@pytest.fixture
def forecast(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, file="data.csv"):
        Path("data.csv").write_text(text)
        assert main(["forecast", file, "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def figures(result):
    return [result[key] for key in ("expected_failures", "failures_low", "failures_high", "spares")]


def expected(*arguments, **options):
    found = mf.forecast(*arguments, **options)
    return pytest.approx([found.expected, found.low, found.high, found.spares()], rel=1e-6, abs=0)


def test_the_average_answers(forecast):
    result = forecast(RECORDS, "--within", "200", "--family", "weibull", "--family", "lognormal", "-o", "out.csv")
    model = mf.average(DATA, ["weibull", "lognormal"])
    assert figures(result) == expected(model, RUNNING, 200, count=20)
    assert result["model"]["weights"] == pytest.approx(model.weights)
    assert [period["until"] for period in result["periods"]] == list(range(20, 201, 20))
    assert [row["name"] for row in result["at_risk"]] == ["r900", "r400", "r150"]
    assert [warning["code"] for warning in result["warnings"]] == ["few_failures"]
    assert len(Path("out.csv").read_text().splitlines()) == 12


def test_a_pipe_is_read_twice(forecast, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO(RECORDS))
    result = forecast("", "--within", "5000", "--replace", *WEIBULL, file="-")
    assert figures(result) == expected(mf.fit(DATA, "weibull"), RUNNING, 5000, count=20, replace=True)
    assert "extrapolated" in [warning["code"] for warning in result["warnings"]]


@pytest.mark.parametrize(
    "chart",
    [
        "Ship month,Quantity,Month 1,Month 2,Month 3\n2024-01,500,3,6,8\n2024-02,400,2,5,\n2024-03,600,4,,\n",
        "Month,Jan,Feb,Mar\nShipped,500,400,600\nMonth 1,3,2,4\nMonth 2,6,5,\nMonth 3,8,,\n",
    ],
)
def test_warranty_returns(forecast, chart):
    result = forecast(chart, "--within", "6", "--warranty", "8", *WEIBULL)
    data = mf.LifeData.intervals([0, 1, 2, 3, 2, 1], [1, 2, 3, *[np.inf] * 3], count=[9, 11, 8, 483, 393, 596])
    assert figures(result) == expected(mf.fit(data, "weibull"), [3, 2, 1], 6, count=[483, 393, 596], warranty=8)
    assert (result["data"]["units"], result["data"]["working"]) == (1500, 1472)


def test_a_unit_that_was_removed_is_not_running(forecast):
    rows = ["2024-02-01,F", "2024-03-11,F", "2024-05-20,F", "2024-04-01,S", ",S", "2025-01-01,F"]
    text = "installed,removed,status\n" + "".join(f"2024-01-01,{row}\n" for row in rows)
    result = forecast(text, "--within", "30", "--as-of", "2024-06-30", *WEIBULL)
    assert sorted(row["line"] for row in result["at_risk"]) == [6, 7]


def test_survivors_of_two_kinds(forecast):
    text = RECORDS + "old,300,Suspended,5\n"
    both = forecast(text, "--within", "10", *WEIBULL)
    assert both["data"]["working"] == 65
    assert "--running" in both["data"]["notes"][-1]
    assert forecast(text, "--within", "10", "--running", "Running", *WEIBULL)["data"]["working"] == 60


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("hours\n5\n7\n9\n12\n", [], "every unit has failed"),
        (RECORDS, ["--running", "runing"], "did you mean 'running'"),
        (RECORDS, ["--warranty", "-1"], "warranty must be positive"),
        (RECORDS, ["--spares", "95"], "--spares must be"),
        (RECORDS, ["-o", "data.csv"], "would overwrite the input"),
    ],
)
def test_refusals(text, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("data.csv").write_text(text)
    assert main(["forecast", "data.csv", "--within", "5", *WEIBULL, *flags]) == 2
    assert message in capsys.readouterr().err
