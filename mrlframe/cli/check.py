"""Run the conformance kit on a family or a generator, installed or in a file."""

import argparse
import itertools
from typing import TYPE_CHECKING

import attrs

from mrlframe.cli import terminal
from mrlframe.errors import ParameterError

if TYPE_CHECKING:
    from mrlframe.testing import Case

_FAILED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "name",
        metavar="NAME",
        help="a family or generator that mrlframe plugins lists, or FILE.py, FILE.py:Class or module:Class",
    )
    parser.add_argument(
        "--params",
        nargs="+",
        action="append",
        type=_assignment,
        default=[],
        metavar="KEY=VALUE",
        help="one more parameter set to check; may be repeated",
    )
    parser.add_argument("--draws", type=int, default=3, metavar="N", help="random parameter sets (default: 3)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the draws (default: 0)")


def _assignment(text: str) -> tuple[str, float]:
    key, _, value = text.partition("=")
    try:
        return key, float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE with a number, as in shape=2, got {text!r}") from None


def run(arguments: argparse.Namespace) -> int:
    """Print each check's result as it ends, with its first failure. The status is 1 if any failed."""
    from mrlframe import testing
    from mrlframe.cli.check_targets import targets

    found, given = targets(arguments.name), [dict(pairs) for pairs in arguments.params]
    if given and len(found.families) > 1:
        raise ParameterError(
            f"--params needs one family, as in {arguments.name}:Class, got {', '.join(found.families)}"
        )
    passed = not found.faults
    for fault in found.faults:
        terminal.say(f"FAILED  {fault}")
    for name, family in found.families.items():
        cases = testing.cases(family, params=given, draws=arguments.draws, seed=arguments.seed)
        passed &= _report(name, [attrs.evolve(case, name=name) for case in cases])
    return 0 if passed else _FAILED


def _report(name: str, cases: "list[Case]") -> bool:
    """Run one family's cases, and tell whether all passed."""
    first_seen_in: dict[str, str] = {}
    failed = 0
    for check, group in itertools.groupby(cases, key=lambda case: case.check):
        if failed and check == "recovery":
            # Fitting a faulty formula is slow, and would only blame the search.
            terminal.say(f"skipped {check}, until the failures above are mended")
            continue
        sets = list(group)
        failures = [failure for case in sets if (failure := _failure(case))]
        failed += len(failures)
        if not failures:
            terminal.say(f"ok      {check}")
            continue
        terminal.say(f"FAILED  {check}, for {len(failures)} of {len(sets)} parameter sets")
        # One fault, such as an exception, can fail every check in the same words.
        origin = first_seen_in.setdefault(failures[0], check)
        terminal.say(f"        {failures[0] if origin == check else f'As for {origin}.'}")
    terminal.say(f"{name}: {f'{failed} of {len(cases)} cases failed' if failed else f'all {len(cases)} cases passed'}")
    return not failed


def _failure(case: "Case") -> str | None:
    try:
        case.run()
    except AssertionError as error:
        return str(error)
    return None
