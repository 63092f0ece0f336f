"""The manual's Topp-Leone family is the real one, and passes the kit as the manual says."""

import doctest
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import mrlframe as mf
from mrlframe.testing import cases

PAGE = Path(__file__).parents[2] / "docs" / "writing-a-plugin.md"


@pytest.fixture
def topp_leone(monkeypatch):
    examples = [example.source for example in doctest.DocTestParser().get_examples(PAGE.read_text("utf-8"))]
    imports = [source for source in examples if source.startswith(("import", "from"))]
    first = next(source for source in examples if "class ToppLeone" in source)
    monkeypatch.setitem(sys.modules, "tutorial", module := types.ModuleType("tutorial"))
    exec("".join([*imports, first]), vars(module))
    return module.ToppLeone


def test_it_is_the_textbook_family(topp_leone):
    x = np.array([1e-100, 0.2, 0.9])
    np.testing.assert_allclose(mf.Lifetime(topp_leone(0.7, 4)).cdf(4 * x), (x * (2 - x)) ** 0.7, rtol=1e-13)


def test_it_passes_the_kit(topp_leone):
    every = cases(topp_leone)
    assert {"left_tail", "right_tail", "recovery"} <= {case.check for case in every}
    for case in every:
        case.run()
