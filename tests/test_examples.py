"""Every example in a docstring, the README or the manual is run."""

import doctest
import importlib
import pkgutil
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import mrlframe as mf
from mrlframe import registry

ROOT = Path(__file__).parents[1]
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MODULES = [m.name for m in pkgutil.walk_packages(mf.__path__, "mrlframe.") if not m.name.endswith("__main__")]
DOCSTRINGS = [t for name in MODULES for t in doctest.DocTestFinder().find(importlib.import_module(name)) if t.examples]
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if ">>>" in page.read_text("utf-8")]


def failures_of(example):
    report = []
    doctest.DocTestRunner(optionflags=OPTIONS).run(example, out=report.append)
    return "".join(report)


@pytest.mark.parametrize("example", DOCSTRINGS, ids=lambda example: example.name)
def test_docstring(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # What an example registers must not reach other tests.
    monkeypatch.setattr(registry, "_installed", None)
    example.globs.update(mf=mf, np=np)
    assert not (report := failures_of(example)), report


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for sample in ROOT.glob("docs/*.csv"):
        folder = tmp_path / "docs" if page.parent == ROOT else tmp_path
        folder.mkdir(exist_ok=True)
        shutil.copy(sample, folder)
    text = re.sub(r"^```.*$", "", page.read_text("utf-8"), flags=re.MULTILINE)
    example = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert not (report := failures_of(example)), report
