"""Run the benchmarks and print one table: python tests/benchmarks/run.py [TOPIC ...]. Exits 1 if a target is missed."""

import importlib
import importlib.metadata
import os
import platform
import sys
from pathlib import Path

# Idle BLAS threads spin, which would count as processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

TOPICS = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
PACKAGES = ["numpy", "scipy", "surpyval", "repyability", "reliability"]


def duration(seconds):
    unit, size = next(((u, s) for u, s in (("s", 1), ("ms", 1e-3)) if seconds >= s), ("µs", 1e-6))
    return f"{seconds / size:.3g} {unit}"


def main(topics):
    if unknown := set(topics) - set(TOPICS):
        sys.exit(f"unknown topic {', '.join(unknown)}; the topics are {', '.join(TOPICS)}")
    try:
        versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PACKAGES)
    except importlib.metadata.PackageNotFoundError:
        sys.exit('the benchmarks need the peers: pip install ".[bench]"')
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores; {versions}\n")
    print("| work | beside | mrlframe | peer | peer ÷ mrlframe | target | note |\n" + "| --- " * 7 + "|")
    missed = False
    for topic in topics or TOPICS:
        for row in importlib.import_module(f"bench_{topic}").rows():
            target = "" if row.target is None else f"≥ {row.target:.3g}" + ("" if row.met else " MISSED")
            times = f"{duration(row.seconds)} | {duration(row.peer_seconds)} | {row.ratio:.3g}"
            print(f"| {row.work} | {row.peer} | {times} | {target} | {row.note} |", flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "support"))
    sys.exit(main(sys.argv[1:]))
