"""`analyze` from end to end. Exponential fits give expected values by hand."""

import base64
import html.parser
import io
import json
import math
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import mrlframe as mf
from mrlframe.cli import analyze
from mrlframe.cli.main import main
from mrlframe.report import findings

# 4 failures in 1,000 hours on test: an exponential with a mean of 250, and a standard error of 1/2 in its logarithm.
FOUR = "hours,status\n50,F\n100,F\n150,F\n200,F\n250,S\n250,S\n"
GROUPS = "site,hours,status\n<b>$x^$,10,F\n<b>$x^$,30,F\nidle,9,S\n../Up\x1b[0m,50,F\n../up\x1b[0m,70,F\n"
EXPONENTIAL = ["--family", "exponential"]
DELTA, AIC = ["--intervals", "delta"], ["--choose", "aic"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "four.csv").write_text(FOUR)
    (tmp_path / "groups.csv").write_text(GROUPS)
    return tmp_path


@pytest.fixture
def text(capsys):
    def run(*argv):
        status, (out, err) = main(argv), capsys.readouterr()
        assert (status, err) == (0, "")
        return out

    return run


@pytest.fixture
def answer(text):
    return lambda *argv: json.loads(text(*argv, "--json"), parse_constant=pytest.fail)


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


def test_the_main_job(answer):
    result = answer("analyze", "--example", "aarset")
    fits = {fit["family"]: fit for fit in result["fits"]}
    assert result["fits"] == sorted(result["fits"], key=lambda fit: fit["aic"])
    assert {*fits, *(entry["family"] for entry in result["not_fitted"])} == set(mf.families())
    assert list(fits["ubmrl"]["params"].values()) == pytest.approx([3.3097, 44.1388, 0.044282], rel=2e-5, abs=0)
    assert fits["ubmrl"]["aic"] == pytest.approx(447.760, abs=1e-3)
    assert "exponentiated_weibull" not in fits
    assert result["family"] == result["fits"][0]["family"]
    assert [row["age"] for row in result["remaining_life"]] == [0, 20, 40, 60, 80]


def test_two_forms_of_one_model_are_in_order_too(answer, folder):
    (folder / "few.txt").write_text("3 8 15 24 40 70 130 600")
    for pair in (["lomax", "generalized_pareto"], ["generalized_pareto", "lomax"]):
        result = answer("analyze", "few.txt", "--family", pair[0], "--family", pair[1])
        first, second = (fit["aic"] for fit in result["fits"])
        assert first <= second < first + 1e-6


def test_the_keys_are_kept(answer):
    result = answer("analyze", "--example", "aarset", "--family", "ubmrl")
    keys = {
        "data fits not_fitted family model intervals remaining_life": result,
        "ageing useful_period burn_in replacement warnings": result,
        "units failures survivors source time_unit": result["data"],
        "family params loglik aic aicc bic weight": result["fits"][0],
        "age survival mrl p10 median p90 extrapolated": result["remaining_life"][0],
        "hazard_shape mrl_shape hazard_change_points mrl_change_points": result["ageing"],
        "start end length relative": result["useful_period"],
        "age lost mrl gain": result["burn_in"],
        "age failed saving cost_ratio": result["replacement"],
    }
    for names, part in keys.items():
        assert set(names.split()) <= part.keys()
    # Shen's burn-in age, from parameters printed to five digits.
    assert result["burn_in"]["age"] == result["useful_period"]["start"] == pytest.approx(9.247, abs=2e-3)


def test_remaining_life_and_its_limits(answer):
    result = answer("analyze", "four.csv", *EXPONENTIAL, "--at", "100", "--at", "0", "--level", "0.9", *DELTA)
    row, stretch = result["remaining_life"][0], math.exp(1.6448536 / 2)
    for name, value in {"mrl": 250, "p10": -250 * math.log(0.9), "median": 250 * math.log(2)}.items():
        assert row[name] == pytest.approx(
            {"value": value, "low": value / stretch, "high": value * stretch}, rel=1e-4, abs=0
        )
    assert (row["survival"], row["extrapolated"]) == pytest.approx((math.exp(-0.4), math.exp(-0.6)))
    assert codes(result) == {"few_failures", "extrapolated"}
    assert (result["burn_in"]["age"], result["replacement"]["age"], result["useful_period"]) == (0, "inf", None)


def test_a_page_of_plain_text(text):
    out = text("analyze", "--example", "aarset", "--family", "ubmrl", "--family", "weibull", "--family", "lomax")
    assert len(out.splitlines()) < 45
    assert out.isascii()
    for words in ("50 failed", "447.760", "1 with no estimate", "bathtub", "Useful period", "Burn-in", "Replacement"):
        assert words in out
    assert "edge" in text("analyze", "--example", "aarset", "--family", "weibull", "--family", "lomax", "--all")


@pytest.mark.parametrize(
    ("argv", "expected"),
    [
        ("--example kevlar --family weibull", set()),
        ("--example kevlar --family exponential --at 0", {"poor_fit"}),
        ("--example tyres --family uniform --at 300", {"bounded", "no_intervals", "past_the_end", "extrapolated"}),
        (
            "four.csv --family weibull --family lognormal --choose aic",
            {"few_failures", "extrapolated", "models_disagree", "advice_disputed"},
        ),
    ],
)
def test_warnings(argv, expected, answer):
    assert codes(answer("analyze", *argv.split())) == expected


def test_a_narrow_lead_with_ends_on_the_data_gives_no_advice(answer):
    result = answer("analyze", "--example", "tyres", "--family", "uniform", "--family", "weibull", "--save", "m.json")
    assert [fit["family"] for fit in result["fits"]] == ["uniform", "weibull"]
    assert (result["family"], codes(result)) == ("weibull", {"passed_over"})
    assert result["remaining_life"][0]["mrl"]["low"] is not None
    assert repr(mf.load("m.json")) == result["model"]


def test_a_decisive_lead_stands(answer, folder):
    (folder / "even.csv").write_text("\n".join(map(str, range(100, 300))))
    result = answer("analyze", "even.csv", "--family", "uniform", "--family", "weibull", "--at", "0")
    assert (result["family"], codes(result)) == ("uniform", {"bounded", "no_intervals"})
    assert "fail before age 100.0 or outlive age 299.0" in result["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("ages", "code"),
    [("5 5 5 5", "no_rival"), ("0 12 30 45 80", "failures_at_zero"), ("12 31 45 58 77 104", "advice_disputed")],
)
def test_advice_that_the_data_do_not_carry(ages, code, answer, folder):
    (folder / "few.txt").write_text(ages)
    assert code in codes(answer("analyze", "few.txt", *EXPONENTIAL, "--family", "weibull", *AIC))


def test_endless_burn_in_is_disputed_by_a_constant_hazard(answer, folder):
    (folder / "few.txt").write_text("1 3 9 20 55 130 290")
    result = answer("analyze", "few.txt", *EXPONENTIAL, "--family", "weibull", *AIC)
    assert result["burn_in"]["age"] == "inf"
    assert "under exponential burn-in does not help" in result["warnings"][-1]["message"]


def test_a_fault_in_one_part_is_a_warning(answer, monkeypatch):
    monkeypatch.setattr(findings, "change_points", lambda life: 1 / 0)
    result = answer("analyze", "four.csv", *EXPONENTIAL)
    assert (result["ageing"], result["burn_in"]["age"]) == (None, 0)
    assert "ZeroDivisionError" in result["warnings"][-1]["message"]


def test_standard_input(answer, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1e-9\n5e-9\n"))
    rows = answer("analyze", "-", *EXPONENTIAL)["remaining_life"]
    assert [row["age"] for row in rows] == [0, 1e-9, 2e-9, 3e-9, 4e-9]
    assert rows[1]["mrl"]["value"] == pytest.approx(3e-9, rel=1e-9, abs=0)


def test_a_bad_group_stops_no_other(answer, text):
    argv = ["analyze", "groups.csv", "--by", "site", *EXPONENTIAL]
    result = answer(*argv, "--save", "m-{group}.json")
    assert "no failures" in result["groups"][1]["error"]
    assert [fit["params"]["rate"] for g in result["groups"] for fit in g["fits"]] == pytest.approx([0.05, 0.02, 1 / 70])
    saved = {name: mf.load(name).mean() for name in os.listdir() if name.endswith(".json")}
    assert saved == pytest.approx({"m-_b_x_.json": 20, "m-_Up_0m.json": 50, "m-_up_0m-2.json": 70})
    assert answer(*argv, "--jobs", "2") == result
    assert "\x1b" not in text(*argv)


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        ("", "give either a FILE"),
        ("four.csv --example aarset", "give either a FILE"),
        ("--example arset", "did you mean 'aarset'"),
        ("--example aarset --failed 2", "do not apply"),
        ("missing.csv", "missing.csv"),
        ("four.csv --family weibul", "did you mean 'weibull'"),
        ("four.csv --at -1", "zero or positive"),
        ("four.csv --at nan", "got nan"),
        ("four.csv --level 95", "between 0 and 1"),
        ("four.csv --cost-ratio 1", "greater than 1"),
        ("four.csv --jobs 0", "1 or more"),
        ("four.csv --save ./four.csv", "would overwrite the input"),
        ("four.csv --report link.csv", "would overwrite the input"),
        ("four.csv --save out --report out", "would overwrite the file of --save"),
        ("four.csv --save nowhere/model.json", "cannot be written"),
        ("four.csv --report .", "cannot be written"),
        ("four.csv --save -", "name of a file"),
        ("groups.csv --by site --save model.json", "{group}"),
    ],
)
def test_refused_before_the_work(argv, message, folder, capsys, monkeypatch):
    monkeypatch.setattr(analyze, "analyze", pytest.fail)
    monkeypatch.setattr(analyze, "analyze_groups", pytest.fail)
    os.link("four.csv", "link.csv")
    assert main(["analyze", *argv.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), (folder / "four.csv").read_text()) == ("", 1, FOUR)
    assert message in err


def test_a_named_family_without_an_estimate(capsys):
    assert main(["analyze", "--example", "tyres", "--family", "lomax"]) == 2
    assert "lomax has no estimate" in capsys.readouterr().err


def test_without_the_plot_extra():
    script = (
        "import sys; sys.modules.update(matplotlib=None, jinja2=None); from mrlframe.cli.main import main;"
        "argv = ['analyze', 'four.csv', '--family', 'weibull']; sys.exit(main(argv) or main([*argv, '--report', 'x']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("Remaining life")) == (2, 1)
    assert 'pip install ".[plot]"' in done.stderr


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def pictures(self):
        encoded = [re.fullmatch(r"data:image/svg\+xml;base64,(.*)", link)[1] for link in self.links]
        return ["".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in encoded]


def test_the_report_stands_alone(text, folder):
    text("analyze", "four.csv", *EXPONENTIAL, "--family", "lognormal", "--report", "out.html")
    page = Page(folder / "out.html")
    assert len(page.pictures()) == 6
    assert "Age (hours)" in page.pictures()[0]
    assert "Only 4 failures" in page.text


def test_names_stay_text_in_the_report(text, folder):
    (folder / "groups.csv").write_text(GROUPS.partition("../")[0] + "\x1b,5,S\n")
    text("analyze", "groups.csv", "--by", "site", *EXPONENTIAL, "--report", "out.html")
    page = Page(folder / "out.html")
    assert "b" not in page.tags
    assert "\x1b" not in page.text
    assert "<b>$x^$" in page.text
    assert "<b>$x^$" in page.pictures()[0]


def test_describe_repeats_what_was_saved(answer, text, folder):
    question = ["--at", "0", "90", "--within", "10", "--horizon", "200"]
    analysed = answer("analyze", "four.csv", "--family", "weibull", *question, *DELTA, "--save", "model.json")
    described = answer("describe", "model.json", *question, "--report", "out.html")
    assert described["file"]["time_unit"] == "hours"
    for before, after in zip(analysed["remaining_life"], described["remaining_life"], strict=True):
        assert after.items() <= before.items()
    assert "95% band" in Page(folder / "out.html").pictures()[0]
    assert main(["describe", "model.json", "--report", "model.json"]) == 2


def test_describe_a_system(answer):
    mf.save(mf.parallel([mf.distribution("exponential", rate=0.01)] * 2), "pair.json")
    result = answer("describe", "pair.json")
    assert result["remaining_life"][0]["mrl"] == {"value": pytest.approx(150), "low": None, "high": None}
    assert (result["intervals"], result["ageing"]["hazard_shape"], result["warnings"]) == (None, "increasing", [])


@pytest.mark.parametrize(
    ("family", "params", "mrl", "burn_in"),
    [
        ("lomax", {"shape": 0.5, "scale": 1}, "inf", None),
        ("weibull", {"shape": 0.5, "scale": 1}, pytest.approx(2), "inf"),
        ("lognormal", {"mu": 0, "sigma": 0.5}, pytest.approx(math.exp(1 / 8)), 0),
    ],
)
def test_heavy_tails(family, params, mrl, burn_in, answer, text):
    mf.save(mf.distribution(family, **params), "heavy.json")
    result = answer("describe", "heavy.json")
    assert result["remaining_life"][0]["mrl"]["value"] == mrl
    assert (result["burn_in"] and result["burn_in"]["age"], result["warnings"]) == (burn_in, [])
    assert ("infinite" in text("describe", "heavy.json")) == (mrl == "inf")
