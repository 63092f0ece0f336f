import json
from pathlib import Path

import attrs
import pytest

import mrlframe as mf
from mrlframe import plugin, registry


@attrs.frozen
class ByScale:
    theta: float = plugin.positive()

    def cumhazard(self, t):
        return (t / self.theta) ** 2


@attrs.frozen
class ByRate(ByScale):
    def cumhazard(self, t):
        return (t * self.theta) ** 2


@attrs.frozen
class Rearranged(ByScale):
    def cumhazard(self, t):
        return t * t / self.theta / self.theta


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_installed", None)
    mf.register("draft", ByScale)
    return tmp_path / "model.json"


@pytest.mark.parametrize(
    "make",
    [
        lambda: mf.distribution("draft", theta=10),
        lambda: mf.distribution("exponentiated(draft)", theta=10, power=2),
        lambda: mf.series([mf.distribution("draft", theta=theta).shifted(1) for theta in (1, 2, 3, 4)]),
        lambda: mf.fit([3, 5, 9], "draft"),
    ],
)
def test_a_new_meaning_of_a_parameter_is_warned_of_once(make, path):
    mf.save(make(), path)
    mf.register("draft", Rearranged)
    mf.load(path)
    mf.register("draft", ByRate)
    with pytest.warns(mf.PluginWarning, match="the formula of .*draft.* has changed") as caught:
        mf.load(path)
    assert len(caught) == 1


def test_the_parameters_may_be_edited(path):
    mf.save(mf.distribution("draft", theta=10), path)
    document = json.loads(path.read_text())
    document["model"]["params"]["theta"] = 20
    path.write_text(json.dumps(document))
    assert mf.load(path).params == {"theta": 20}


def test_the_stored_file_opens():
    assert mf.load(Path(__file__).parent / "model_files" / "checks.v2.json").mean() == pytest.approx(
        15, rel=1e-9, abs=0
    )
