"""The plugin author's commands: plugins, check and new-plugin."""

import importlib.metadata
import importlib.util
import json
import math
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

import mrlframe as mf
from mrlframe import registry
from mrlframe.cli.main import main

SLIPPED = """
import attrs
from mrlframe.plugin import hookimpl, positive

@attrs.frozen
class Slipped:
    rate: float = positive()

    def cumhazard(self, t):
        return self.rate * t

    def hazard(self, t):
        return 3 * self.rate

@hookimpl
def mrlframe_families():
    return {"slipped": Slipped, "gamma": Slipped}
"""


@pytest.fixture
def outsiders(tmp_path, monkeypatch):
    """Install a plugin that fails to load, and one with a wrong hazard that also claims a bundled name."""
    for name, source in [("kit_broken", "raise RuntimeError('no [b]licence')"), ("kit_slipped", SLIPPED)]:
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.5.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.5\n")
        (info / "entry_points.txt").write_text(f"[mrlframe]\n{name} = {name}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_installed", None)
    yield
    sys.modules.pop("kit_slipped", None)


@pytest.mark.usefixtures("outsiders")
def test_plugins_lists_families_and_failures(capsys):
    assert main(["plugins"]) == 0
    out, err = capsys.readouterr()
    assert re.search(r"^slipped +rate +kit_slipped 1\.5 +yes +hazard$", out, re.MULTILINE)
    assert "FAILED kit_broken (kit_broken): RuntimeError: no [b]licence" in out
    assert re.search(r"^kit_slipped:gamma +rate", out, re.MULTILINE)
    assert re.search(r"^FAILED gamma .* claimed by", out, re.MULTILINE)
    assert err == ""


@pytest.mark.usefixtures("outsiders")
def test_plugins_as_json(capsys):
    assert main(["plugins", "--json"]) == 0
    listing = json.loads(capsys.readouterr().out)
    entry = {"name": "slipped", "parameters": ["rate"], "package": "kit_slipped", "version": "1.5"}
    assert entry | {"broadcasts": True, "fast_paths": ["hazard"]} in listing["families"]
    assert [failure["plugin"] for failure in listing["failures"]] == ["kit_broken", "gamma"]


def test_check_passes_a_sound_family(capsys):
    assert main(["check", "weibull", "--draws", "0", "--params", "shape=40", "scale=1e5"]) == 0
    assert re.search(r"ok +right_tail\n.*weibull: all \d+ cases passed", capsys.readouterr().out, re.DOTALL)


@pytest.mark.usefixtures("outsiders")
@pytest.mark.filterwarnings("default")
def test_check_says_what_to_change(capsys):
    assert main(["check", "slipped"]) == 1
    out, err = capsys.readouterr()
    assert re.search(r"FAILED +hazard, for 6 of 6 parameter sets\n +slipped\(rate=.*3 times that", out)
    assert "mrlframe: warning: the plugin kit_broken" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["weibul"], "did you mean 'weibull'"),
        (["weibull", "--params", "shape"], "expected KEY=VALUE"),
        (["weibull", "--params", "shape=2"], "missing scale"),
        (["weibull", "--seed", "-1"], "seed must be"),
    ],
)
def test_check_refuses_bad_input(arguments, message, capsys):
    assert main(["check", *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["", "2nd", "a b", "../up", "a_", "naïve", "x\n", "weibull", "classic"])
def test_new_plugin_refuses_a_name_that_cannot_work(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new-plugin", name]) == 2
    assert repr(name) in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["none", "array", "class", "My-Life2"])
def test_an_awkward_name_gives_working_code(name, tmp_path):
    assert main(["new-plugin", name, "--directory", str(tmp_path)]) == 0
    (source,), module = tmp_path.glob("src/*/__init__.py"), {"__name__": "generated"}
    exec(source.read_text(), module)
    family = module["mrlframe_families"]()[name.lower().replace("-", "_")]
    assert mf.Lifetime(family(shape=1, scale=3)).mean() == pytest.approx(3 * math.log(4))


@pytest.mark.parametrize("existing", ["README.md", "tests/test_mine.py", "src"])
def test_new_plugin_writes_nothing_if_anything_is_in_the_way(existing, tmp_path, capsys):
    (path := tmp_path / existing).parent.mkdir(exist_ok=True)
    path.write_text("my work")
    assert main(["new-plugin", "mine", "--directory", str(tmp_path)]) == 2
    assert f"{path} already exists" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.rglob("*") if file.is_file()] == ["my work"]


def test_a_generated_package_installs_and_works(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new-plugin", "brand_new"]) == 0
    # The scratch environment borrows this one's packages, so nothing is downloaded.
    venv.create("scratch", with_pip=importlib.util.find_spec("pip") is None, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", {"base": str(tmp_path / "scratch")})
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(sys.path))

    def run(*arguments):
        done = subprocess.run([Path(paths["scripts"], "python"), "-m", *arguments], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run("pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir", "./mrlframe-brand-new")
    assert re.search(
        r"^brand_new +shape, scale +mrlframe-brand-new 0\.1\.0 +yes +logcdf$", run("mrlframe", "plugins"), re.MULTILINE
    )
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    assert int(re.search(r"(\d+) passed", run("pytest", "-q", "-W", "error", "mrlframe-brand-new"))[1]) >= 73
    report = json.loads(run("mrlframe", "analyze", "--example", "aarset", "--family", "brand_new", "--json"))
    assert [(fit["family"], list(fit["params"])) for fit in report["fits"]] == [("brand_new", ["shape", "scale"])]
    assert not list(importlib.metadata.distributions(name="mrlframe-brand-new"))


DRAFTS = """
import math
import attrs
import numpy as np
from mrlframe.plugin import positive
from mrlframe_weibull.weibull import Weibull

@attrs.frozen
class Sound:
    rate: float = positive(time_power=-1)

    def cumhazard(self, t):
        return self.rate * t

@attrs.frozen
class Scalar(Sound):
    def cumhazard(self, t):
        return math.expm1(self.rate * t)

@attrs.frozen
class Typo(Sound):
    def cumhazard(self, t):
        return self.rate(t + 1)

@attrs.frozen
class Heir(Weibull):
    def cumhazard(self, t):
        return 2 * (t / self.scale) ** self.shape

@attrs.frozen
class Baseless:
    def pdf(self, t):
        return np.exp(-t)

@attrs.frozen
class Doubling:
    def cumhazard(self, cumhazard, logcdf):
        return 2 * cumhazard
"""


@pytest.fixture
def drafts(tmp_path, monkeypatch):
    (tmp_path / "drafts.py").write_text(DRAFTS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("drafts", None)


@pytest.mark.usefixtures("drafts")
@pytest.mark.parametrize(
    "target", ["drafts.py:Sound", "drafts:Sound", "drafts.Sound", "drafts.py:Doubling", "exponentiated"]
)
def test_check_takes_a_class_path_or_a_generator(target, capsys):
    assert main(["check", target, "--draws", "0"]) == 0
    assert re.search(r"^(Sound|\w+\(exponential\)): all \d+ cases passed", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.usefixtures("drafts")
def test_check_takes_a_whole_file_and_its_advice_fits_each_cause(capsys):
    assert main(["check", "drafts.py", "--draws", "0"]) == 1
    out = capsys.readouterr().out
    assert re.search(r"Sound: all \d+ cases passed", out)
    assert re.search(r"Baseless: .*mrlframe.plugin.FromPdf", out)
    assert re.search(r"Scalar\(.*must take an array", out)
    assert re.search(r"Typo\(.*not callable.* in drafts.py, line 23", out)
    assert not re.search(r"Typo\(.*array", out)
    assert re.search(r"Heir\(.*inherited from Weibull.*loghazard = None", out)
    assert "delete" not in out


@pytest.mark.usefixtures("drafts")
@pytest.mark.parametrize(
    ("target", "source", "message"),
    [
        ("absent.py", "", "absent.py: No such file"),
        ("drafts.py:Sond", "", "did you mean 'Sound'"),
        ("my.draft.py", "x = 1", "defines no family"),
        ("my.draft.py", "x = 1\ny = x / 0", "line 2: importing it raised ZeroDivisionError"),
    ],
)
def test_check_refuses_a_file_without_a_family(target, source, message, capsys):
    Path("my.draft.py").write_text(source)
    assert main(["check", target]) == 2
    assert message in capsys.readouterr().err
