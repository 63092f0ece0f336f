"""The public interface only grows. After adding to it, run python tests/support/interface.py."""

import inspect
import subprocess
import sys

import pytest

import interface


def test_every_pinned_name_signature_and_flag_still_stands():
    pinned = set(interface.PINS.read_text("utf-8").splitlines())
    current = {line.partition("(")[0]: line for line in interface.lines()}
    assert [pin for pin in sorted(pinned) if not interface.keeps(pin, current.get(pin.partition("(")[0]))] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("f(a, *, b=1)", True),
        ("f(a, *, c=None, b=1)", True),
        ("f(a, c=None, *, b=1)", True),
        ("f(a=None, *, b=1)", True),
        ("f(a, *, b=2)", False),
        ("f(z, *, b=1)", False),
        ("f(a, c, *, b=1)", False),
        ("f(a)", False),
        (None, False),
    ],
)
def test_a_signature_may_only_gain_optional_arguments(now, kept):
    assert interface.keeps("f(a, *, b=1)", now) is kept


def test_nothing_becomes_public_without_being_pinned():
    pinned = set(interface.PINS.read_text("utf-8").splitlines())
    assert sorted(set(interface.lines()) - pinned) == []


def test_the_reference_is_in_step():
    assert interface.PAGE.read_text("utf-8") == interface.page()


@pytest.mark.parametrize("module", interface.MODULES)
def test_options_are_keyword_only(module):
    for name, thing in interface.exported(module).items():
        if inspect.isfunction(thing):
            for parameter in inspect.signature(thing).parameters.values():
                optional = parameter.default is not parameter.empty and parameter.default is not None
                assert not optional or parameter.kind is parameter.KEYWORD_ONLY, f"{name}({parameter})"


def test_a_first_mrl_loads_nothing_slow():
    code = "import sys, mrlframe as mf; mf.distribution('weibull', shape=2, scale=1).mrl(1); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy.stats", "scipy.integrate", "scipy.optimize", "matplotlib", "rich", "mrlframe.io"} & set(loaded)
