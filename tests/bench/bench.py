"""Times the tools beside their peers. Prints a Markdown table, and saves it and a CSV file."""

import argparse
import csv
import operator
import os
import platform
import re
import sys
import tempfile
import time
from importlib.metadata import distributions
from pathlib import Path

from fits import FIT_ROWS
from measure import Bench, Cost
from rows import TOOL_ROWS, Line

ROWS = TOOL_ROWS | FIT_ROWS
COLUMNS = "row,work,seconds,mb,beside,beside_seconds,beside_mb,ratio,target,met,note".split(",")


def figure(value: float | None) -> str:
    return "" if value is None else f"{float(f'{value:.3g}'):g}"


def seconds(cost: Cost) -> str:
    return (">" if cost.stopped else "") + figure(cost.seconds)


def cells(row: str, line: Line) -> list[str]:
    ours, other = line.ours, line.other
    ratio = other.seconds / ours.seconds if other else None
    targets = [
        (text.format(limit), holds(value, limit))
        for text, value, holds, limit in (
            ("ratio >= {:.3g}", ratio, operator.ge, line.least_ratio),
            ("ratio <= {:g}", ratio, operator.le, line.most_ratio),
            ("< {:g} s", ours.seconds, operator.lt, line.most_seconds),
            ("< {:g} MB", ours.megabytes, operator.lt, line.most_megabytes),
        )
        if limit is not None and value is not None
    ]
    met = all(reached for _, reached in targets) and not ours.stopped
    return [
        row,
        line.work,
        seconds(ours),
        figure(ours.megabytes or None),
        line.beside,
        seconds(other) if other else "",
        figure(other.megabytes if other else None),
        figure(ratio),
        ", ".join(text for text, _ in targets),
        "NO" if not met else "yes" if targets else "",
        line.note,
    ]


def describe_machine(bench: Bench) -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    peaks = ", ".join(f"{name} {rate / 1e9:.3g}" for name, rate in bench.peak_rates.items())
    packages = "torch", "numpy", "scipy", "gstools", "pyamg", "gpboost"
    versions = {package.name: package.version for package in distributions()}
    peers = ", ".join(f"{name} {versions[name]}" for name in packages if name in versions)
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores. "
        f"Peak Gflop/s of one core in single precision: {peaks}.\n"
        f"Peers: {peers}; OpenBLAS kernel: {bench.blas_kernel.get('OPENBLAS_CORETYPE', 'its own')}."
        f" Medians of {bench.repeats}, on one thread unless stated."
        " The fit rows are single runs, in CPU seconds."
        + (" Tiny sizes: the numbers mean nothing." if bench.tiny else "")
    )


def run_rows(bench: Bench, names: list[str], stem: Path) -> bool:
    """Writes each line as it comes. A row that fails is reported, and the others still run."""
    ok = True
    with (
        open(f"{stem}.csv", "w", newline="", encoding="utf-8", buffering=1) as table,
        open(f"{stem}.md", "w", encoding="utf-8", buffering=1) as page,
    ):

        def show(text: str) -> None:
            print(text, flush=True)
            print(text, file=page)

        def record(row: list[str]) -> None:
            csv.writer(table, lineterminator="\n").writerow(row)
            show(f"| {' | '.join(cell.replace('|', '/') for cell in row)} |")

        show(describe_machine(bench) + "\n")
        record(COLUMNS)
        show("|---" * len(COLUMNS) + "|")
        for name in names:
            try:
                for line in ROWS[name](bench):
                    record(cells(name, line))
            except RuntimeError as error:
                record([name, "failed", *[""] * (len(COLUMNS) - 4), "NO", str(error)])
                ok = False
    return ok


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of: {' '.join(ROWS)}")
    parser.add_argument("--build", type=Path, default=Path("build"))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--data", type=Path, help="folder of the real records")
    parser.add_argument("--baseline", type=Path, help="folder of another build's tools")
    parser.add_argument("--limit", type=float, default=0, help="seconds for a command of a fit row")
    parser.add_argument("--tiny", action="store_true", help="only check that the rows run")
    args = parser.parse_args()
    names = " ".join(args.rows).replace(",", " ").split() or list(ROWS)
    if not set(names) <= set(ROWS):
        parser.error(f"the rows are: {' '.join(ROWS)}")
    if args.repeats < 1:
        parser.error("repeats must be at least 1")
    build, start = args.build.resolve(), time.perf_counter()
    stem = build / "bench" / ("tiny" if args.tiny else "results")
    with tempfile.TemporaryDirectory(dir=stem.parent) as scratch:
        data, baseline = (path.resolve() if path else None for path in (args.data, args.baseline))
        bench = Bench(build, Path(scratch), args.repeats, args.tiny, data, baseline, args.limit)
        ok = run_rows(bench, names, stem)
    print(f"Wrote {stem}.md and .csv in {time.perf_counter() - start:.0f} s.", file=sys.stderr)
    return 0 if ok else 1


if __name__ == "__main__":
    sys.exit(main())
