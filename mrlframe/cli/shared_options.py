"""What `analyze` and `describe` share: the options that put the question, and printing the answer."""

import argparse
import shutil
import sys
import textwrap
from collections.abc import Iterable

from mrlframe.cli import terminal
from mrlframe.report.outlook import Question
from mrlframe.report.summary import Summary, TextTable

_WIDEST = 100
"""Longer lines of prose are hard to read, however wide the terminal."""


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the question and the forms of the answer."""
    add, default = parser.add_argument, Question()
    add("--at", type=float, nargs="+", action="extend", metavar="AGE", help="the ages at which to give remaining life")
    add("--within", type=float, metavar="TIME", help="add the chance of surviving this much more time")
    add("--horizon", type=float, metavar="AGE", help="add the mean life that remains up to this age")
    add("--level", type=float, default=default.level, help="the intervals' confidence level (default: %(default)g)")
    add(
        "--cost-ratio",
        type=float,
        default=default.cost_ratio,
        metavar="RATIO",
        help="the cost of a failure over that of a planned replacement (default: %(default)g)",
    )
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--report", metavar="FILE", help='write an HTML page with plots; needs the "plot" extra')


def question(arguments: argparse.Namespace) -> Question:
    """Return the question that the options put."""
    ages = tuple(dict.fromkeys(arguments.at or ()))
    return Question(ages, arguments.level, arguments.cost_ratio, arguments.within, arguments.horizon)


def show(summary: Summary) -> None:
    """Print a summary, with an empty line before each of its parts."""
    for table in summary.tables:
        show_table(table)
    width = max(map(len, summary.findings), default=0) + 2
    for lines in (
        [(f"{subject}:".ljust(width), finding) for subject, finding in summary.findings.items()],
        [("Warning: ", caution.message) for caution in summary.cautions],
    ):
        if lines:
            terminal.say()
        for label, text in lines:
            say_wrapped(text, label)


def show_table(table: TextTable) -> None:
    """Print a table under its title."""
    terminal.say()
    say_wrapped(table.title)
    width = sum(max(map(len, column)) + 2 for column in zip(table.headings, *table.rows, strict=True)) - 2
    cramped = table.narrow_rows and sys.stdout.isatty() and width > shutil.get_terminal_size().columns
    terminal.show_table(table.headings, table.narrow_rows if cramped else table.rows, right=table.numeric)


def say_written(paths: Iterable[str | None]) -> None:
    """Name the files that were written, if any."""
    if written := [path for path in paths if path is not None]:
        terminal.say()
        say_wrapped(", ".join(written), "Wrote ")


def say_wrapped(text: str, label: str = "") -> None:
    """Print text after a label: wrapped between words on a terminal, and on one line in a pipe."""
    text = terminal.printable(text, sys.stdout)
    if not sys.stdout.isatty():
        terminal.say(label + text)
        return
    wrapper = textwrap.TextWrapper(min(shutil.get_terminal_size().columns, _WIDEST), label, " " * (len(label) or 2))
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    for line in wrapper.wrap(text):
        terminal.say(line)
