"""Shapes, classes and decisions of every family at extreme parameters, against a dense grid.

Run it as python tests/benchmarks/ageing_sweep.py [SETS], for SETS parameter sets of each family.
Exits 1 if any answer is wrong without a warning.
"""

import collections
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "support"))

import dense
import mrlframe as mf


def main(sets):
    tally = collections.Counter()
    for family in sorted(mf.families()):
        for index in range(sets):
            life = dense.extreme(family, index)
            for check, fault, warning in dense.outcomes(life):
                refused = fault and "no unit fails" in fault
                verdict = "refused" if refused else "warned" if warning else "wrong" if fault else "right"
                tally[verdict] += 1
                if verdict == "wrong":
                    print(f"{life!r}, set {index}, {check}: {fault}")
    print(f"{sets * len(mf.families())} lifetimes:", ", ".join(f"{count} {name}" for name, count in tally.items()))
    return bool(tally["wrong"])


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 30))
