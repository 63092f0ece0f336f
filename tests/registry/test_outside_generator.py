"""A package with a printed family and a printed generator, used from the command line as its readers would."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import optimize

import mrlframe as mf

PACKAGE = """
import attrs
import numpy as np
from mrlframe.plugin import FromCdf, between, hookimpl, positive

print("Please cite our paper")

@attrs.frozen
class Rayleigh(FromCdf):
    sigma: float = positive(time_power=1)

    def cdf(self, t):
        return 1 - np.exp(-(t**2) / (2 * self.sigma**2))

@attrs.frozen
class Transmuted:
    lam: float = between(-1, 1, closed="both")

    def cdf(self, g):
        return (1 + self.lam) * g - self.lam * g**2

@hookimpl
def mrlframe_families():
    return {"rayleigh": Rayleigh}

@hookimpl
def mrlframe_generators():
    return {"transmuted": Transmuted}
"""


def install(site, version, source):
    (info := site / f"new_paper-{version}.dist-info").mkdir(parents=True)
    (site / "new_paper.py").write_text(source)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: new-paper\nVersion: {version}\n")
    (info / "entry_points.txt").write_text("[mrlframe]\nnew_paper = new_paper\n")

    def run(*arguments):
        command = [sys.executable, "-m", "mrlframe", *map(str, arguments)]
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True, text=True)

    return run


def test_from_checking_to_a_changed_formula(tmp_path):
    run, model = install(tmp_path / "first", "1.0", PACKAGE), tmp_path / "model.json"
    checked = run("check", "transmuted", "--draws", "0")
    assert checked.returncode == 0, checked.stdout

    families = ["--family", "transmuted(exponential)", "--family", "rayleigh"]
    done = run("analyze", "--example", "aarset", *families, "--jobs", 2, "--json", "--save", model)
    best = json.loads(done.stdout)["fits"][0]
    times = mf.example_data("aarset").lower.repeat(mf.example_data("aarset").count.astype(int))

    def deviance(x):
        rate, lam = x
        return -np.sum(np.log(rate * (1 - lam + 2 * lam * np.exp(-rate * times))) - rate * times)

    expected = optimize.minimize(deviance, [0.02, 0], method="Nelder-Mead", tol=1e-10)
    assert best["family"] == "transmuted(exponential)"
    assert list(best["params"].values()) == pytest.approx(expected.x, rel=1e-4, abs=0)

    with pytest.raises(mf.FamilyError, match="needs the plugin new-paper; install it"):
        mf.load(model)
    run = install(tmp_path / "second", "2.0", PACKAGE.replace("(1 + self.lam) * g - ", "(1 - self.lam) * g + "))
    described = run("describe", model, "--json")
    assert json.loads(described.stdout)
    assert "has changed since this model was saved (saved with new-paper 1.0" in described.stderr
    assert "now new-paper 2.0" in described.stderr
