"""Predictions are checked against the closed forms of a Weibull life with shape 2."""

import csv
import io
import math

import pytest

import mrlframe as mf
from mrlframe.io.fleet import predict_fleet
from mrlframe.io.life_data.options import Options

SCALE = 1000
LIFE = mf.distribution("weibull", shape=2, scale=SCALE)


def mrl(t):
    return SCALE * math.sqrt(math.pi) / 2 * math.erfc(t / SCALE) * math.exp((t / SCALE) ** 2)


def percentile(t, p):
    return math.sqrt(t * t - SCALE**2 * math.log1p(-p)) - t


def chance(t, extra):
    return -math.expm1(-extra * (2 * t + extra) / SCALE**2)


def predict(text, life=LIFE, **keywords):
    forecast = predict_fleet(life, io.StringIO(text), output := io.BytesIO(), **keywords)
    return forecast, list(csv.DictReader(io.StringIO(output.getvalue().decode(), newline="")))


def test_rows_and_sums():
    forecast, rows = predict("id,hours,qty,status\n007,0,1,S\nb,1500,3,Running\nc,900,2,Failed\n", within=100)
    for row, t, count in zip(rows, (0, 1500), (1, 3), strict=False):
        expected = [mrl(t), *(percentile(t, p) for p in (0.1, 0.5, 0.9)), chance(t, 100), count * chance(t, 100)]
        assert [float(cell) for cell in list(row.values())[4:]] == pytest.approx(expected, rel=1e-8, abs=0)
    assert rows[0]["id"] == "007"
    assert list(rows[2].values()) == ["c", "900", "2", "Failed", *[""] * 6]
    p, q = chance(0, 100), chance(1500, 100)
    assert (forecast.units, forecast.working) == (6, 4)
    assert forecast.expected_failures == pytest.approx(p + 3 * q, rel=1e-12, abs=0)
    assert forecast.failures_std == pytest.approx(math.sqrt(p * (1 - p) + 3 * q * (1 - q)), rel=1e-12, abs=0)


@pytest.mark.parametrize(("age", "within"), [(1e5, 1e-3), (500, 1e-12)])
def test_a_chance_keeps_its_digits_where_survival_underflows_or_barely_changes(age, within):
    forecast, _ = predict(f"age\n{age}\n", within=within)
    assert forecast.expected_failures == pytest.approx(chance(age, within), rel=1e-9, abs=0)


def test_ages_from_dates():
    text = "installed,removed\n2024-01-01,\n2024-01-01,2024-01-05\n2024-01-06,2024-02-01\n2024-03-01,\n"
    forecast, rows = predict(text, unit="hours", options=Options(as_of="2024-01-11"))
    assert [row["age_hours"] for row in rows] == ["240", "", "120", ""]
    assert float(rows[2]["mrl"]) == pytest.approx(mrl(120), rel=1e-8, abs=0)
    assert (forecast.working, forecast.account.time_unit) == (2, "hours")


def test_a_blank_status_is_a_unit_at_work():
    forecast, _ = predict("age,failed\n" + "5,\n" * 600 + "6,yes\n")
    assert (forecast.units, forecast.working) == (601, 600)


def test_the_end_of_a_warranty_is_not_a_removal():
    forecast, _ = predict("Installed,Warranty end\n2020-01-01,2022-01-01\n", options=Options(as_of="2024-01-01"))
    assert forecast.working == 1


def test_the_model_and_the_ages_share_a_unit():
    assert predict("Age (hrs)\n5\n", unit="h")[0].account.time_unit == "hours"
    with pytest.raises(mf.DataError, match="in days, but the model is in hours"):
        predict("Age (days)\n5\n", unit="hours")
    with pytest.raises(mf.DataError, match="cycles, which dates do not give"):
        predict("installed\n2024-01-01\n", unit="cycles", options=Options(as_of="2024-01-11"))


def test_no_unit_at_work():
    forecast, rows = predict("age,status\n5,F\n", within=1)
    assert (forecast.expected_failures, rows[0]["mrl"]) == (0, "")


def test_a_unit_past_the_greatest_age_is_noted():
    forecast, rows = predict("age\n2000\n", LIFE.truncated(high=1500))
    assert rows[0]["mrl"] == "0"
    assert "greatest age, 1500" in forecast.account.notes[0]


def test_no_forecast_rests_on_a_unit_past_the_greatest_age():
    with pytest.raises(mf.DataError, match="line 4: the age 2000 is past the model's support"):
        predict("age,status\n5,F\n5,S\n2000,S\n", LIFE.truncated(high=1500), within=1)


def test_no_cell_is_a_formula():
    cells = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1", "-5", "-1.5e3", "+7", 'a,"b"\n=c', "-"]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([["age", "=note"], *(["5", cell] for cell in cells)])
    forecast, rows = predict(text.getvalue())
    assert [row["'=note"] for row in rows] == [f"'{cell}" for cell in cells[:8]] + cells[8:]
    assert "(9 in all)" in forecast.account.notes[0]


@pytest.mark.parametrize(("encoding", "mark"), [("cp1252", ""), ("utf-8", "\ufeff"), ("utf-16-le", "\ufeff")])
def test_the_dialect_is_kept(encoding, mark):
    life, rows = mf.distribution("exponential", rate=0.4), 12_000
    source = io.BytesIO((f"{mark}Ort;Stunden\r\n" + '"Köln; Süd";1.234,5\r\n' * rows).encode(encoding))
    predict_fleet(life, source, output := io.BytesIO(), percentiles=[])
    assert output.getvalue() == (f"{mark}Ort;Stunden;mrl\r\n" + '"Köln; Süd";1.234,5;2,5\r\n' * rows).encode(encoding)


def test_its_own_output_can_be_read_again():
    predict_fleet(LIFE, io.StringIO("hours,qty\n5,2\n50,1\n"), first := io.BytesIO(), within=10)
    _, rows = predict(first.getvalue().decode(), within=10)
    assert [row["expected_failures_2"] for row in rows] == [row["expected_failures"] for row in rows]


def test_a_doubtful_column_is_noted():
    forecast, _ = predict("age,spare\n5,0\n6,1\n")
    assert forecast.working == 2
    assert "'spare' might hold" in forecast.account.notes[0]


def test_an_old_output_outlives_a_bad_cell(tmp_path):
    text = "age\n" + "5\n" * 25_000 + "4o\n"
    (source := tmp_path / "fleet.csv").write_text(text)
    (output := tmp_path / "out.csv").write_text("old")
    with pytest.raises(mf.DataError, match="line 25002"):
        predict_fleet(LIFE, source, output)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fleet.csv": text, "out.csv": "old"}


@pytest.mark.parametrize("keywords", [{"within": 0}, {"within": math.nan}, {"percentiles": [100]}])
def test_bad_arguments(keywords):
    with pytest.raises(mf.ParameterError):
        predict("age\n5\n", **keywords)
