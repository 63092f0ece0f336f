import dataclasses
import importlib
import importlib.metadata
import sys

import attrs
import numpy as np
import pytest

import mrlframe as mf
from mrlframe import plugin, registry

PLUGIN = """
from mrlframe.plugin import hookimpl

class Family:
    def cumhazard(self, t):
        return t

@hookimpl
def mrlframe_families():
    return {returns}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Return a function that installs a one-module package, to be found by a registry that starts afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_installed", None)

    def write(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[mrlframe]\n{name} = {name}\n")
        importlib.invalidate_caches()

    return write


def test_each_bundled_family_has_its_own_entry_point_and_module():
    entries = importlib.metadata.distribution("mrlframe").entry_points.select(group="mrlframe")
    classes = {**mf.families(), **mf.generators()}
    assert len(entries) == 29 + 4
    assert all(classes[entry.name].__module__ == entry.module for entry in entries)


@pytest.mark.parametrize(
    ("name", "source", "reason"),
    [
        ("raises", "raise RuntimeError('no licence')", "no licence"),
        ("exits", "raise SystemExit(3)", "SystemExit"),
        ("garbled", "def (", "SyntaxError"),
        ("hookless", "x = 1", "mrlframe_families"),
        ("misspelt", PLUGIN.format(returns="{}").replace("mrlframe_families", "mrlframe_family"), "mrlframe_family"),
        ("hook_raises", PLUGIN.format(returns="1 / 0"), "ZeroDivisionError"),
        ("returns_list", PLUGIN.format(returns="[Family]"), "name: class"),
        ("returns_instance", PLUGIN.format(returns="{'x': Family()}"), "must be a class"),
    ],
)
def test_a_broken_plugin_warns_once_and_takes_nothing_down(install, name, source, reason):
    install(name, source)
    install(f"sound_beside_{name}", PLUGIN.format(returns="{'sound': Family}"))
    with pytest.warns(mf.PluginWarning, match=f"{name}.*{reason}") as caught:
        assert {"weibull", "sound"} <= set(mf.families())
    assert len(caught) == 1
    assert mf.distribution("sound").mean() == pytest.approx(1)


def test_a_name_claimed_twice_is_settled_only_by_the_user(install):
    install("one_rival", PLUGIN.format(returns="{'prize': Family, 'own': Family}"))
    install("Other_Rival", PLUGIN.format(returns="{'prize': Family}").replace("return t", "return 2 * t"))
    with pytest.warns(mf.PluginWarning, match="'prize' is claimed by"), pytest.raises(mf.FamilyError, match="claimed"):
        mf.distribution("prize")
    assert "prize" not in mf.families()
    assert mf.distribution("one_rival:prize").mean() == mf.distribution("own").mean() == pytest.approx(1)
    assert mf.distribution("other-rival:prize").mean() == pytest.approx(0.5)


def test_a_bundled_family_keeps_its_name(install):
    install("rival", PLUGIN.format(returns="{'gamma': Family}"))
    with pytest.warns(mf.PluginWarning, match="'gamma' is claimed by mrlframe .* and rival .* 'rival:gamma'"):
        assert "gamma" in mf.families()
    assert mf.distribution("gamma", shape=3, scale=1) == mf.distribution("mrlframe:gamma", shape=3, scale=1)
    assert mf.distribution("rival:gamma").mean() == pytest.approx(1)


def test_a_bundled_family_imports_no_other_plugin(install, tmp_path):
    install("slow_to_import", PLUGIN.format(returns="{'slow': Family}"))
    for family in ("weibull", "exponentiated(exponential)", type(mf.distribution("gamma", shape=1, scale=1).model)):
        mf.save(mf.fit([12, 31, 45, 58, 77, 104], family), tmp_path / "model.json")
        mf.load(tmp_path / "model.json")
    assert "slow_to_import" not in sys.modules
    assert "slow" in mf.families()


@pytest.mark.parametrize(
    ("name", "more", "reason"),
    [
        ("only_cdf", "class Bad:\n    def cdf(self, t): ...", "bad: the class has cdf .* mrlframe.plugin.FromCdf"),
        ("only_hazard", "class Bad:\n    def hazard(self, t): ...", "mrlframe.plugin.FromHazard"),
        ("new_hook", "Bad = Family\n@hookimpl\ndef mrlframe_future(): ...", "no hook mrlframe_future"),
        ("bad_hook", "Bad = Family\n@hookimpl\ndef mrlframe_generators(): 1 / 0", "ZeroDivisionError"),
        ("no_map", "Bad = Family\n@hookimpl\ndef mrlframe_generators(): return {'g': Bad}", "g: this is a family"),
    ],
)
def test_one_fault_drops_nothing_else_of_its_package(install, name, more, reason):
    install(name, PLUGIN.format(returns="{'bad': Bad, 'good': Family}") + more)
    with pytest.warns(mf.PluginWarning, match=f"{reason}.*the rest of it works"):
        assert mf.distribution("good").mean() == pytest.approx(1)


def test_what_a_plugin_prints_is_kept_out_of_the_output(install, capfd):
    install("talker", "import os\nprint('hello')\nos.write(1, b'again')" + PLUGIN.format(returns="{'talk': Family}"))
    assert "talk" in mf.families()
    assert capfd.readouterr() == ("", "hello\nagain")


def test_register(install):
    for power in (1, 2):

        @attrs.frozen
        class Draft:
            share: float = plugin.between(0, 1)

            def cumhazard(self, t, power=power):
                return self.share * t**power

        mf.register("draft", Draft)
    assert mf.distribution("draft", share=0.5).cumhazard(4) == 8
    with pytest.raises(mf.ParameterError, match="draft: share must be between 0 and 1, got 1"):
        mf.distribution("draft", share=1)
    with pytest.raises(mf.FamilyError, match="belongs to mrlframe"):
        mf.register("weibull", Draft)
    mf.register("weibull", Draft, replace=True)
    assert mf.families()["weibull"] is Draft
    with pytest.raises(mf.FamilyError, match="cumhazard"):
        mf.register("empty", object)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"shape": -2, "scale": 1}, "shape must be positive, got -2"),
        ({"shape": 0.0, "scale": 1}, "shape must be positive, got 0.0"),
        ({"shape": np.nan, "scale": 1}, "shape must be a number, got nan"),
        ({"shape": 1, "scale": np.inf}, "scale must be finite, got inf"),
        ({"shape": [1, 2], "scale": 1}, r"shape must be a single real number, got \[1, 2\]"),
        ({"shape": np.ones(1), "scale": 1}, "shape must be a single real number, got array"),
        ({"shape": "2", "scale": 1}, "shape must be a single real number, got '2'"),
        ({"shape": True, "scale": 1}, "shape must be a single real number, got True"),
        ({"shape": 2}, "missing scale"),
        ({"shape": 2, "scael": 1}, r"unknown parameter scael=1 \(did you mean 'scale'\?\)"),
    ],
)
def test_a_bad_parameter_names_the_family_the_rule_and_the_value(params, message):
    with pytest.raises(mf.ParameterError, match=f"^weibull: {message}"):
        mf.distribution("weibull", **params)


def test_a_rule_across_parameters_is_given_in_the_familys_name():
    with pytest.raises(mf.ParameterError, match=r"^ubmrl: the MRL's slope must not be below -1"):
        mf.distribution("ubmrl", alpha=10, beta=1, gamma=1)


def test_an_unknown_family_suggests_the_nearest_and_lists_the_rest():
    with pytest.raises(mf.FamilyError, match=r"did you mean 'weibull'.*lognormal"):
        mf.distribution("Wiebull", shape=1, scale=1)


USES_A_FAMILY = "import mrlframe as mf\nassert mf.distribution('weibull', shape=1, scale=2).mean() > 1\n"


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_use_other_families_while_it_is_imported(install, imported_first):
    names = [f"eager_{i}_{imported_first}" for i in range(2)]
    for name in names:
        install(name, USES_A_FAMILY + PLUGIN.format(returns=f"{{{name!r}: Family}}"))
    if imported_first:
        importlib.import_module(names[0])
    assert set(names) <= set(mf.families())
    assert not registry.installed().failures


def test_a_plugin_may_build_on_one_that_uses_families_while_it_is_imported(install):
    install("founder", USES_A_FAMILY + PLUGIN.format(returns="{'founder': Family}"))
    for name in ("an_heir", "other_heir"):
        install(name, "from founder import Family" + PLUGIN.format(returns=f"{{{name!r}: Family}}"))
    assert {"founder", "an_heir", "other_heir"} <= set(mf.families())


def test_a_hook_may_list_and_register_families(install):
    returns = "mf.register('aside', Family) or {'wrapped_' + name: Family for name in mf.families() if name == 'chen'}"
    install("wrapper", "import mrlframe as mf" + PLUGIN.format(returns=returns))
    assert {"wrapped_chen", "aside"} <= set(mf.families())


def test_a_name_claimed_three_times_is_reported_once(install):
    for name in ("second", "third"):
        install(name, PLUGIN.format(returns="{'gamma': Family}"))
    with pytest.warns(mf.PluginWarning) as caught:
        mf.families()
    assert len(caught) == 1
    assert all(name in str(caught[0].message) for name in ("mrlframe", "second", "third"))


@dataclasses.dataclass
class Plain:
    rate: float
    power: float = 2.0

    def cumhazard(self, t):
        return self.rate * t**self.power


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "missing rate"),
        ({"rate": np.nan}, "rate must be a number"),
        ({"rate": np.ones(2)}, "rate must be a single real number"),
    ],
)
def test_a_class_without_fields_has_its_parameters_checked(params, message):
    with pytest.raises(mf.ParameterError, match=f"^Plain: {message}"):
        mf.distribution(Plain, **params)


def test_a_class_may_take_any_keywords():
    class Open(Plain):
        def __init__(self, rate, **options):
            super().__init__(rate, **options)

    assert mf.distribution(Open, rate=2).cumhazard(3) == 18
    assert mf.distribution(Open, rate=2, power=1).cumhazard(3) == 6


def test_a_repr_shows_undeclared_parameters_too():
    @attrs.frozen
    class Partly:
        rate: float = plugin.positive()
        power: float = 2.0
        cumhazard = Plain.cumhazard

    assert repr(mf.distribution(Partly, rate=1, power=3)) == "Partly(rate=1, power=3)"
    assert repr(mf.distribution(Plain, rate=1)) == "Plain(rate=1, power=2.0)"


def test_a_field_outside_an_attrs_class_is_refused_as_it_would_check_nothing():
    @dataclasses.dataclass
    class Mistaken(Plain):
        rate: float = plugin.positive()

    with pytest.raises(mf.FamilyError, match=r"rate .*@attrs.frozen"):
        mf.register("mistaken", Mistaken)
