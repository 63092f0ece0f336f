"""List the installed families and generators, and each plugin that failed to load."""

import argparse
import warnings
from typing import Any

import attrs

from mrlframe import registry
from mrlframe.cli import terminal
from mrlframe.errors import PluginWarning
from mrlframe.lifetime.evaluation.parameter_sets import broadcasts
from mrlframe.protocol import FAST_PATHS, domains
from mrlframe.registry.names import Claim

_BROADCASTS = {True: "yes", False: "no", None: "-"}
"""A generator has no answer of its own: that depends on its baseline too."""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def run(arguments: argparse.Namespace) -> int:
    """Print the list. A plugin that failed is a part of the answer, not an error."""
    with warnings.catch_warnings(action="ignore", category=PluginWarning):
        installed = registry.installed()
    families = [_described(name, claim, is_family=True) for name, claim in installed.families.usable().items()]
    generators = [_described(name, claim, is_family=False) for name, claim in installed.generators.usable().items()]
    if arguments.json:
        failures = [attrs.asdict(failure) for failure in installed.failures]
        terminal.show_json({"families": families, "generators": generators, "failures": failures})
        return 0

    _show("family", families)
    terminal.say()
    _show("generator", generators)
    terminal.say("A generator makes a family of any baseline, which is named as in 'kumaraswamy(weibull)'.")
    if installed.failures:
        terminal.say()
    for failure in installed.failures:
        terminal.say(f"FAILED {failure.plugin} ({failure.package}): {failure.reason}")
    return 0


def _show(kind: str, entries: list[dict[str, Any]]) -> None:
    terminal.show_table(
        [kind, "parameters", "package", "broadcasts", "fast paths"],
        [
            [
                e["name"],
                ", ".join(e["parameters"]),
                f"{e['package']} {e['version']}",
                _BROADCASTS[e["broadcasts"]],
                ", ".join(e["fast_paths"]),
            ]
            for e in entries
        ],
    )


def _described(name: str, claim: Claim, *, is_family: bool) -> dict[str, Any]:
    return {
        "name": name,
        "parameters": list(domains(claim.cls)),
        "package": claim.package or claim.cls.__module__,
        "version": claim.version,
        "broadcasts": broadcasts(claim.cls) if is_family else None,
        "fast_paths": [path for path in (*FAST_PATHS, "estimate") if callable(getattr(claim.cls, path, None))],
    }
