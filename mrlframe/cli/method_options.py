"""The options that say which models to fit to life data, which `analyze` and `forecast` share."""

import argparse

from mrlframe.errors import ParameterError
from mrlframe.report.analysis import Method


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("--family", action="append", default=[], metavar="NAME", help="fit only this family; may be repeated")
    add(
        "--choose",
        choices=["average", "aic"],
        default="average",
        help="answer from a weighted average of the families (the default), or from the best by AIC alone",
    )
    add(
        "--fixed",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold a parameter; may be repeated. With no failures, --fixed shape=2 gives Weibayes",
    )
    add("--threshold", action="store_true", help="also estimate an age before which nothing fails")
    add("--never-fails", action="store_true", help="also estimate a share of the units that never fails")


def method(arguments: argparse.Namespace) -> Method:
    """Return the method that the options describe."""
    fixed = {}
    for setting in arguments.fixed:
        name, _, value = setting.partition("=")
        try:
            fixed[name.strip()] = float(value)
        except ValueError:
            raise ParameterError(f"--fixed needs a name and a number, as in shape=2, got {setting!r}") from None
    if len(fixed) < len(arguments.fixed):
        raise ParameterError(f"--fixed names a parameter twice, in {' '.join(arguments.fixed)}")
    averaged = arguments.choose == "average"
    return Method(tuple(arguments.family), fixed, arguments.threshold, arguments.never_fails, averaged)
