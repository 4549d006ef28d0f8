"""The rows that fit records of many shapes. Each command runs once, and is timed in CPU seconds."""

import csv
import gzip
import hashlib
import json
import shlex
import statistics
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

from made_up import Shape, write_dated, write_long
from measure import Bench, Cost, Job
from rows import Line, Lines, network

MOST_READINGS = 2_000_000
OUTLIER_RATIO, OUTLIER_SECONDS = 10, 5


@dataclass(frozen=True)
class Record:
    flags: str
    test: str
    least_ratio: float  # over the first release


RECORDS = {
    "gamma": Record("", "new", 50),
    "colorado": Record("--lonlat", "gap", 10),
    "beijing": Record("--lower 0 --lonlat", "gap", 10),
    "wind": Record("--lower 0 --lonlat", "gap", 3),
    "pm10": Record("--lower 0", "gap", 3),
}


def plain_table(bench: Bench, name: str) -> str:
    """A copy of a real table that every side can read: not compressed, and with no covariate."""
    plain, packed = (Path(f"{bench.data}/{name}.{ending}") for ending in ("csv", "csv.gz"))
    if not plain.exists() and not packed.exists():
        raise RuntimeError(f"there is no {plain}")
    with (
        plain.open() if plain.exists() else gzip.open(packed, "rt") as source,
        (bench.scratch / plain.name).open("w") as copy,
    ):
        columns = ["snapshot", "x", "y", "value"]
        writer = csv.DictWriter(copy, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(csv.DictReader(source))
    return plain.name


def beside(bench: Bench, line: Line, name: str, job: Job, least_ratio: float | None) -> Line:
    """The other side's failure is a note, not a failure of the row."""
    try:
        other = bench.cpu(job)
    except RuntimeError as error:
        return replace(line, note="; ".join(filter(None, [line.note, f"{name} failed: {error}"])))
    note = "; ".join(filter(None, [line.note, other.remark and f"{name}: {other.remark}"]))
    return replace(line, beside=name, other=other, least_ratio=least_ratio, note=note)


def fit(bench: Bench, work: str, arguments: str, least_ratio: float | None = None) -> Line:
    """Fits model.nff with the snapshots taken as independent, as a baseline takes them."""
    line = Line(work, bench.cpu(Job(f"nff-fit --time no {arguments} -o model.nff")))
    if not bench.baseline:
        return line
    tool = shlex.quote(str(bench.baseline / "nff-fit"))
    has_time = b"--time" in bench.run(Job(f"{tool} --help"))
    job = Job(f"{tool} {'--time no' if has_time else ''} {arguments}")
    return beside(bench, line, "baseline", job, least_ratio)


def predict(bench: Bench, fitted: Cost, given: str, test: str, draws: int) -> Cost:
    """The cost of draws from model.nff, with their scores as its remark."""
    if fitted.stopped:
        raise RuntimeError("the fit was stopped, so there is no model to draw from")
    cost = bench.cpu(Job(f"nff-sample model.nff -n {draws} --given {given} --at {test} -o draws"))
    if cost.stopped:
        return cost
    [score] = csv.DictReader(bench.run(Job(f"stats --score {test} draws")).decode().splitlines())
    crps, covered = float(score["crps"]), float(score["cover90"])
    return replace(cost, remark=f"CRPS {crps:.4g}, {covered:.1%} covered")


def in_all(work: str, fitted: Cost, drawn: Cost) -> Line:
    megabytes = max(fitted.megabytes, drawn.megabytes)
    cost = Cost(fitted.seconds + drawn.seconds, megabytes, stopped=drawn.stopped)
    return Line(work, cost, note=drawn.remark)


def real_record(bench: Bench, name: str) -> Lines:
    if not bench.data:
        return
    record = RECORDS[name]
    parts = "train", "given", record.test
    train, given, test = (plain_table(bench, f"{name}-{part}") for part in parts)
    fitted = fit(bench, f"fit {name}", f"{record.flags} {train}", record.least_ratio)
    yield fitted
    drawn = predict(bench, fitted.ours, given, test, 100)
    line = in_all(f"fit {name}, and 100 draws of its {record.test} test", fitted.ours, drawn)
    script = shlex.quote(str(Path(__file__).resolve().with_name("gstat.R")))
    lonlat = "--lonlat" if "--lonlat" in record.flags else ""
    job = Job(f"Rscript {script} {train} {given} {test} {lonlat}", env=bench.blas_kernel, scale=1)
    yield beside(bench, line, "gstat", job, None)


def modis(bench: Bench) -> Lines:
    if not bench.data:
        return
    train, test = plain_table(bench, "modis-train"), plain_table(bench, "modis-new")
    fitted = fit(bench, "fit modis", f"--lonlat {train}")
    yield fitted
    drawn = predict(bench, fitted.ours, train, test, 50)
    yield Line("50 draws of modis's hidden pixels", drawn, note=drawn.remark)
    line = replace(in_all("fit modis, and the draws", fitted.ours, drawn), most_megabytes=2000)
    yield beside(bench, line, "GPBoost", bench.peer(f"gpboost_peer.py {train} {test}"), 5)


def rain(bench: Bench) -> Lines:
    shape = Shape(bench.size(300, 20), bench.size(120, 12), zeros=2 / 3)
    write_long(shape, bench.scratch / "rain.csv")
    yield fit(bench, f"fit rain, {shape}", "--lower 0 rain.csv", 10)


def many_sensors(bench: Bench) -> Lines:
    size = bench.size(1000, 25)
    yield fit(bench, f"fit {size:,} x {size:,}, 8% missing", network(bench, size, size), 4)


def one_snapshot(bench: Bench) -> Lines:
    """Each size stands beside the one before it, so the least ratio is a fifteenth."""
    before: list[Cost] = []
    for count in (bench.size(10_000, 100) * 10**power for power in range(3)):
        shape = Shape(1, count + count // 10)
        write_long(shape, bench.scratch / "one.csv", bench.scratch / "hidden.csv")
        fitted = bench.cpu(Job("nff-fit one.csv -o model.nff"))
        drawn = predict(bench, fitted, "one.csv", "hidden.csv", 10)
        works = f"fit one snapshot of {count:,}", f"10 draws at {count // 10:,} sites, given it"
        for i, (work, cost) in enumerate(zip(works, (fitted, drawn))):
            line = Line(work, cost, note=cost.remark)
            if before:
                line = replace(line, beside="a tenth as many", other=before[i], least_ratio=1 / 15)
            yield line
        if not before:
            line = in_all(f"fit {count:,}, and the draws", fitted, drawn)
            job = bench.peer("gpboost_peer.py one.csv hidden.csv")
            yield beside(bench, line, "GPBoost", job, None)
        before = [fitted, drawn]


def dated(bench: Bench) -> Lines:
    size = bench.size(1000, 30)
    shape = Shape(size, size, persistence=0.8)
    write_dated(shape, bench.scratch / "days.csv", bench.scratch / "stations.csv", gaps=0.1)
    table = "--sites stations.csv days.csv"
    fitted = bench.cpu(Job(f"nff-fit {table} -o model.nff"))
    yield Line(f"fit {size:,} stations x {size:,} days, with time", fitted)
    if not fitted.stopped:
        yield Line("fill its 10% of gaps", bench.cpu(Job(f"nff-fill --model model.nff {table}")))


def shapes(bench: Bench, snapshots: int) -> Lines:
    """One part of the grid. Cells are kept on disk, so that the median is over all parts so far."""
    tool = hashlib.sha256((bench.build / "bin" / "nff-fit").read_bytes()).hexdigest()[:12]
    store = bench.build / "bench" / f"shapes-{'tiny' if bench.tiny else tool}.json"
    cells: dict[str, tuple[float, float]] = json.loads(store.read_text()) if store.exists() else {}
    failures = []
    sensors = (20,) if bench.tiny else (20, 200, 2000)
    for choice in product(sensors, (False, True), (True, False), (0, 0.65)):
        shape = Shape(min(snapshots, bench.size(snapshots, 20)), *choice)
        if shape.readings > MOST_READINGS:
            continue
        write_long(shape, bench.scratch / "cell.csv")
        try:
            line = fit(bench, f"fit {shape}", f"{'--lower 0' if shape.zeros else ''} cell.csv")
        except RuntimeError as error:
            failures.append(f"{shape}: {error}")
            continue
        each = 1e6 * line.ours.seconds / shape.readings
        cells[str(shape)] = line.ours.seconds, each
        store.write_text(json.dumps(cells))
        yield replace(line, note="; ".join(filter(None, [f"{each:.0f} us a reading", line.note])))
    if cells:
        yield outliers(cells)
    if failures:
        raise RuntimeError("; ".join(failures))


def outliers(cells: dict[str, tuple[float, float]]) -> Line:
    """A cell has its seconds, and its microseconds per reading."""
    median = statistics.median(each for _, each in cells.values())
    found = [
        f"{name} ({seconds:.3g} s, {each / median:.0f} times)"
        for name, (seconds, each) in cells.items()
        if each > OUTLIER_RATIO * median and seconds > OUTLIER_SECONDS
    ]
    note = f"median {median:.0f} us a reading; outliers: {'; '.join(found) or 'none'}"
    total = Cost(sum(seconds for seconds, _ in cells.values()), megabytes=0)
    return Line(f"the {len(cells)} cells so far", total, note=note)


FIT_ROWS: dict[str, Callable[[Bench], Lines]] = {
    **{name: partial(real_record, name=name) for name in RECORDS},
    "modis": modis,
    "rain": rain,
    "many-sensors": many_sensors,
    "one-snapshot": one_snapshot,
    "dated": dated,
    **{f"shapes-{count}": partial(shapes, snapshots=count) for count in (1, 10, 100, 5000)},
}
