"""What the bundled families' docstrings claim. Run this file to write their table into the manual."""

import inspect
import re
from pathlib import Path

from mrlframe.protocol import domains
from mrlframe.registry import installed

PAGE = Path(__file__).parents[2] / "docs" / "families.md"
BUNDLED = {name: claim.cls for name, claim in installed().families.claims.items() if claim.is_bundled}
TABLE = re.compile(r"^\| Family \|.*\n(?:\|.*\n)*", re.MULTILINE)


def note(name, topic):
    """Return the note that starts "Topic: " in a family's docstring, or nothing."""
    found = re.search(rf"^{topic}: (.*?)(?=\n\n|\n\w+: |\Z)", inspect.getdoc(BUNDLED[name]), re.MULTILINE | re.DOTALL)
    return " ".join(found[1].split()).removesuffix(".") if found else ""


def row(name):
    family = BUNDLED[name]
    formula = inspect.getdoc(family).partition("\n")[0].removesuffix(".")
    parameters = ", ".join(
        f"`{key}`" + {"positive": "", "zero or positive": " ≥ 0", "a real number": " real"}[domain.rule]
        for key, domain in domains(family).items()
    )
    words = [text.replace(" * ", "·") for text in (formula, parameters, note(name, "Hazard"))]
    return f"| `{name}` | {' | '.join(words)} | {note(name, 'SciPy').replace('``', '`')} |\n"


def table():
    heading = "| Family | Formula | Parameters | Hazard | `scipy.stats` |\n|---|---|---|---|---|\n"
    return heading + "".join(map(row, BUNDLED))


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(lambda _: table(), PAGE.read_text("utf-8")), "utf-8")
