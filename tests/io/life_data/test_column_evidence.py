"""However columns are named and ordered, the data are the same or we are told, with flags that do as they say."""

import argparse
import re
import shlex

import numpy as np
import pytest

import mrlframe as mf
from life_files import rows, rows_of, stream
from mrlframe.cli import reading
from mrlframe.io.life_data import reader
from mrlframe.io.life_data.options import Options

FOREIGN = {"hours": "Käyttö", "status": "Tila", "count": "Kpl", "entry": "Alussa"}
_OFFER = re.compile(r"(?:Python\): |\n  |; )(--.*?) \(([\d,]+) units, ([\d,]+) failed")


def study(rng):
    """Return the columns of a made-up study, and its life data."""
    size = int(rng.integers(12, 80))
    life = np.ceil(10 ** rng.uniform(3, 5) * rng.weibull(rng.uniform(1.5, 4), size)) + 200
    end = np.quantile(life, rng.uniform(0.6, 0.9)) * (rng.uniform(0.5, 1.2, size) if rng.random() < 0.5 else 1)
    failed, hours = life <= end, np.minimum(life, np.ceil(end))
    yes, no = [("F", "S"), ("1", "0"), ("Failed", "Running")][rng.integers(3)]
    columns = {"hours": hours, "status": np.where(failed, yes, no)}
    if rng.random() < 0.5:
        columns["count"] = np.where(failed, rng.geometric(0.85, size), rng.integers(5, 60, size))
    if rng.random() < 0.5:
        columns["entry"] = np.floor(hours * rng.uniform(0, 0.95, size) * (rng.random(size) < 0.8))
    return columns, mf.LifeData(hours, failed, count=columns.get("count"), entry=columns.get("entry"))


def covariates(rng, size):
    plain = {
        "Serial": [f"SN{number}" for number in rng.permutation(10**4)[:size]],
        "Tunnus": 10**5 + rng.permutation(10**4)[:size],
        "rivi": np.arange(1, size + 1),
        "Lämpö": rng.choice([60, 85, 125], size),
        "Paine": rng.normal(5, 1, size).round(2),
        "Kosteus": rng.uniform(20, 90, size).round(),
        "Site": rng.choice(["Oulu", "Pori"], size),
        "Linja": rng.choice(["Linja1", "Linja2", "Linja3"], size),
        "Poikkeama": rng.normal(0, 1, size).round(3),
    }
    return {name: plain[name] for name in rng.permutation(list(plain))[: rng.integers(5)]}


def as_text(columns, rng):
    names = rng.permutation(list(columns))
    return "\n".join(",".join(map(str, row)) for row in [names, *zip(*(columns[name] for name in names), strict=True)])


def attempt(text, options=None):
    """Return the data, if there are any, and all that was said against them."""
    try:
        found = reader.read(stream(text), options or Options())
    except mf.DataError as error:
        return None, str(error)
    return found.data, "\n".join(found.account.warnings)


@pytest.mark.parametrize("seed", range(40))
def test_plain_covariates_change_nothing_and_cause_no_noise(seed):
    rng = np.random.default_rng(seed)
    columns, data = study(rng)
    assert attempt(as_text(columns | covariates(rng, data.lower.size), rng)) == (data, "")


@pytest.mark.parametrize("seed", range(60))
def test_a_renamed_column_is_used_or_named(seed):
    rng = np.random.default_rng(seed)
    columns, data = study(rng)
    role = rng.choice(list(columns))
    if role == "status" and rng.random() < 0.7:
        yes, no = [("vika", "ehjä"), ("7", "4"), ("x", "")][rng.integers(3)]
        columns[role] = np.where(data.upper < np.inf, yes, no)
    columns[FOREIGN[role]] = columns.pop(role)
    text = as_text(columns | covariates(rng, data.lower.size), rng)
    found, said = attempt(text)
    assert found == data or f"'{FOREIGN[role]}'" in said

    reading.add_options(parser := argparse.ArgumentParser())
    readings = []
    for flags, *counts in _OFFER.findall(said):
        settled, _ = attempt(text, reading.options(parser.parse_args(shlex.split(flags))))
        assert [f"{settled.units:,}", f"{settled.failures:,}"] == counts
        readings.append(settled)
    assert data in [found, *readings]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Removal Reason\n12,Worn\n40,Due\n21,Worn\n40,Due\n", "every unit was taken to have failed.*'Removal"),
        ("Hours,Batch\n12,A\n40,B\n21,A\n40,B\n", "'Batch' might say otherwise"),
        ("Hours,Huom\n12,\n40,poistettu\n21,\n", "'Huom' might say otherwise"),
        ("week,event,age\n12,1,31\n40,0,24\n27,1,45\n", "from 'age', but column 'week'"),
        ("Hours,Age,Status\n12,3,F\n40,9,S\n27,5,F\n", "from 'Hours', but column 'Age'"),
        ("Time,Age,Status\n45120.5,3,F\n45133,9,S\n45160,5,F\n", "from 'Time', but column 'Age'"),
        ("Zq,status,age\n8,1,48\n160,1,55\n23,0,61\n447,1,52\n", "from 'age', but column 'Zq'"),
        ("Hours,Failure mode\n12,\n30,\n", "'Failure mode' might say otherwise"),
        ("a,b,time,event\n5,17,12,1\n20,50,30,0\n9,54,45,1\n", "run from 'a' to 'b'"),
        ("x,r,d\n5,10,2\n7,8,3\n12,4,1\n", "'r' might hold how many"),
        ("Hours,TrunTime\n12,100\n30,100\n", "only left truncation"),
        ("Lower,Upper,Kpl\n0,5,11\n5,10,26\n10,20,17\n20,,40\n", "'Kpl' might hold how many"),
        ("Hours,Viat,Poistot\n100,2,0\n200,3,1\n300,1,4\n400,5,20\n", "--failures-column Viat --suspensions-column"),
        ("id,time,status\n" + "".join(f"{i},{i + 5},1\n{i},{50 - i},0\n" for i in range(9)), "repaired"),
        ("Hours,z\n" + "12,aa\n" * 2000 + "30,bb\n" * 9, "'z' might say otherwise"),
    ],
    ids=lambda value: value[:20],
)
def test_warnings(text, message):
    with pytest.warns(UserWarning, match=message):
        rows(text)


def test_an_entry_age_is_used_if_its_header_and_its_values_agree():
    assert mf.read_life_data(stream("death,ageentry,age\n1,10,12\n0,5,30\n")) == mf.LifeData(
        [12, 30], [1, 0], entry=[10, 5]
    )


def test_all_that_is_needed_is_offered_at_once():
    text = "week,arrest,fin,age,race,paro\n20,1,0,27,1,1\n52,0,1,18,1,0\n25,1,0,19,0,1\n52,0,0,23,1,1\n52,0,1,30,1,0\n"
    _, said = attempt(text)
    assert "\n  --status-column arrest --failed 1 --time-column week (5 units, 2 failed, ages up to 52)" in said
    assert "\n  --all-failed --time-column week (5 units, 5 failed" in said


def test_a_flag_that_does_not_work_is_not_offered():
    _, said = attempt("time,status\n12,2\n30,1\n45,2\n50,2\n" + "7,1\n" * 20_000 + "4o,1\n")
    assert "no flag alone settles it: with --failed 2, line 20006, column 'time': '4o' is not a number" in said


def test_a_wide_table_is_read():
    names = ",".join(f"x{i}" for i in range(3000))
    found, _ = attempt(f"Hours,Status,{names}\n12,F{',2.5' * 3000}\n30,S{',3.5' * 3000}\n")
    assert rows_of(found) == [(12, 12, 1), (30, np.inf, 1)]
