"""The rows that time each tool. Each yields lines of the table."""

import os
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import flops
from measure import Bench, Cost, Job

MIXED = "--map 'exp(0.3*(g + s*sin(pi*x/2)))'"
FORCING = "gen-gp - --field f --mean 0.5 --sigma 0.15 --length 0.1414214"
SQUARE = "--domain 0:1,0:1"
PUBLISHED = "nff-fit --preset paper --batch 128 --width 128 --layers 4 --blocks 6 --activation relu"
RECORDS = {"wind": "--lower 0 --lonlat", "pm10": "--lower 0", "cd4": "--lower 0"}


@dataclass(frozen=True)
class Line:
    work: str
    ours: Cost
    beside: str = ""
    other: Cost | None = None  # the ratio is its time over ours
    least_ratio: float | None = None
    most_ratio: float | None = None
    most_seconds: float | None = None
    most_megabytes: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Peer:
    name: str
    arguments: str
    scale: float = 1
    least_ratio: float | None = None


Lines = Iterator[Line]


def versus(bench: Bench, work: str, command: str, *peers: Peer) -> Lines:
    jobs = [bench.peer(peer.arguments, peer.scale) for peer in peers]
    ours, *costs = bench.in_turn(Job(command), *jobs)
    cores = os.cpu_count() or 1
    for peer, job, cost in zip(peers, jobs, costs):
        threaded = bench.once(replace(job, threads=cores)).seconds
        notes = [
            f"peer timed on 1/{peer.scale:g} of the work" if peer.scale != 1 else "",
            f"peer on {cores} threads: {threaded:.3g} s",
            cost.remark,
        ]
        note = "; ".join(filter(None, notes))
        yield Line(work, ours, peer.name, cost, peer.least_ratio, note=note)


def mixed_readings(bench: Bench, count: int | None = None) -> str:
    count = count or bench.size(1000, 128)
    return bench.file(f"mixed-{count}.nff", f"gen-gp -n {count} {MIXED} | mask-sensors")


def model(bench: Bench, preset: str) -> str:
    flags = f"--epochs {bench.size(400, 2)}" if preset == "paper" else ""
    return bench.file(f"{preset}.nff", f"nff-fit --preset {preset} {flags} {mixed_readings(bench)}")


def paths(bench: Bench, count: int) -> str:
    return bench.file(f"paths-{count}.nff", f"gen-gp -n {count}")


def conductivities(bench: Bench, count: int, side: int) -> str:
    pipeline = f"gen-gp -n {count} {SQUARE} --grid {side} --sigma 0.5 --map 'exp(g)'"
    return bench.file(f"k-{count}-{side}.nff", pipeline)


def network(bench: Bench, snapshots: int, sensors: int) -> str:
    """A skewed, rough and noisy record in the plane, with 8% of its readings missing."""
    return bench.file(
        f"network-{snapshots}-{sensors}.nff",
        f"gen-gp -n {snapshots} {SQUARE} --grid 129 --kernel matern32 --sigma 0.5 --map 'exp(g)' |"
        f" mask-sensors --sensors {sensors} --keep {round(0.92 * sensors)} --noise 0.05",
    )


def fit_record(bench: Bench, name: str) -> str:
    return f"nff-fit {RECORDS[name]} {shlex.quote(f'{bench.data}/{name}-train.csv')}"


def fit_published(bench: Bench, forward: bool) -> Lines:
    count, epochs = bench.size(1000, 128), bench.size(400, 2)
    readings, modes, flags = mixed_readings(bench), 30, ""
    work, target, timed = "published fit, mixed field", 25, bench.size(16, 1)
    per_epoch = flops.likelihood(count, 13, 7, modes)
    if forward:
        pipeline = f"gen-gp -n {count} {MIXED} | {FORCING} | mask-sensors --field k |"
        readings = bench.file("forward.nff", f"{pipeline} mask-sensors --field f --sensors 21")
        modes, flags = 40, "--pde elliptic --domain -1:1 --boxes 128"
        work, target, timed = "published fit, 1-D forward problem", 20, bench.size(5, 1)
        per_epoch = flops.likelihood(count, 13 + 21, 7 + 11, modes) + flops.weak_form(count, modes)
    table = bench.file(f"{readings}.csv", f"nff-cat --csv {readings}")
    torch = f"nff_torch.py --fit {table} --modes {modes} {timed}"
    first, second = versus(
        bench,
        f"{work}, {epochs} epochs",
        f"{PUBLISHED} --modes {modes} --epochs {epochs} {flags} {table}",
        Peer("PyTorch", torch, epochs / timed, target),
        Peer("PyTorch, networks once per site", f"{torch} --once-per-site", epochs / timed),
    )
    rate, peak = per_epoch * epochs / first.ours.seconds, max(bench.peak_rates.values())
    share = f"ours {rate / 1e9:.3g} Gflop/s, {rate / peak:.0%} of the peak"
    yield replace(first, note=f"{share}; {first.note}", most_megabytes=None if forward else 50)
    yield second


def sample(bench: Bench, preset: str, target: int) -> Lines:
    count = bench.size(100_000, 320)
    yield from versus(
        bench,
        f"nff-sample, {preset} model, {count:,} x 121",
        f"nff-sample {model(bench, preset)} -n {count}",
        Peer("PyTorch", f"nff_torch.py {count // 10}", 10, target),
    )


def generate(bench: Bench) -> Lines:
    count, few = bench.size(10_000, 20), bench.size(10, 1)
    yield from versus(
        bench,
        f"gen-gp, {count:,} fields on 65x65",
        f"gen-gp -n {count} {SQUARE} --grid 65",
        Peer("NumPy, precomputed low-rank factor", f"peers.py factor {count}", least_ratio=3),
        Peer("GSTools", f"peers.py gstools {few}", count / few, 3),
        Peer("NumPy, a factor per axis as ours", f"peers.py kronecker {count}"),
    )


def solve(bench: Bench, side: int, count: int) -> Lines:
    count = bench.size(count, 10)
    table = bench.file(f"u-{side}.csv", f"pde-mc {conductivities(bench, 1, side)} | nff-cat --csv")
    yield from versus(
        bench,
        f"pde-mc, {count:,} solves on {side}x{side}",
        f"pde-mc {conductivities(bench, count, side)}",
        Peer("SciPy solveh_banded", f"peers.py banded {count // 10} {table}", 10, 3),
        Peer("SciPy splu", f"peers.py splu {count // 10} {table}", 10, 3),
    )


def solve_sparse(bench: Bench, dim: int, side: int, count: int, flags: str = "") -> Lines:
    count, shape = bench.size(count, 40), "x".join([str(side)] * dim)
    field = f"gen-gp --domain {','.join(['0:1'] * dim)} --grid {shape} --map 'exp(g)'"
    table = bench.file(f"u-{shape}.csv", f"{field} -n 1 | pde-mc {flags} | nff-cat --csv")
    fields = bench.file(f"k-{shape}-{count}.nff", f"{field} -n {count}")
    peers = {
        "SciPy splu": "splu",
        "PyAMG, classical": "classical",
        "PyAMG, aggregation": "aggregation",
    }
    yield from versus(
        bench,
        f"pde-mc, {count:,} solves on {shape}{' in a region' if flags else ''}",
        f"pde-mc {flags} {fields}",
        *(
            Peer(label, f"sparse_peers.py {name} {count // 40} {table}", 40, 3)
            for label, name in peers.items()
        ),
    )


def summarise(bench: Bench, tool: str, peer: str) -> Lines:
    count = bench.size(100_000, 500)
    numpy = Peer("NumPy from a binary file", f"peers.py {peer} {count} paths.bin", least_ratio=1)
    for line in versus(bench, f"{tool}, {count:,} x 121", f"{tool} {paths(bench, count)}", numpy):
        yield replace(line, most_megabytes=20)


def common_work(bench: Bench) -> dict[str, str]:
    many, draws, solves = bench.size(300_000, 300), bench.size(30_000, 30), bench.size(2000, 10)
    return {
        f"nff-sample, default model, {many:,}": f"nff-sample {model(bench, 'default')} -n {many}",
        f"nff-sample, paper model, {draws:,}": f"nff-sample {model(bench, 'paper')} -n {draws}",
        f"pde-mc, {solves:,} on 65x65": f"pde-mc {conductivities(bench, solves, 65)}",
    }


def threads(bench: Bench) -> Lines:
    if bench.data:
        fit = {"nff-fit, pm10": fit_record(bench, "pm10")}
    else:
        record = network(bench, bench.size(365, 30), bench.size(69, 9))
        fit = {"nff-fit, a made-up record of pm10's size": f"nff-fit {record}"}
    for work, command in (common_work(bench) | fit).items():
        jobs = Job(command, threads=2), Job(command)
        if bench.digest(jobs[0]) != bench.digest(jobs[1]):
            raise RuntimeError(f"{command}: the output depends on the number of threads")
        two, one = bench.in_turn(*jobs)
        yield Line(f"{work}, two threads", two, "one thread", one, 1.7, note="the same bytes")


def instruction_sets(bench: Bench) -> Lines:
    epochs = bench.size(50, 1)
    fit = f"{PUBLISHED} --epochs {epochs} {mixed_readings(bench)}"
    names = bench.instruction_sets
    for work, command in ({f"published fit, {epochs} epochs": fit} | common_work(bench)).items():
        portable, *wider = bench.in_turn(*(Job(command, env={"NFF_SIMD": name}) for name in names))
        for name, cost in zip(names[1:], wider):
            yield Line(f"{work}, {name}", cost, "portable", portable)
        if not wider:
            yield Line(f"{work}, portable", portable)


def scaling(bench: Bench) -> Lines:
    n = bench.size(1000, 20)
    default, paper = model(bench, "default"), model(bench, "paper")
    works: list[tuple[str, int, Callable[[int], str]]] = [
        ("default fit, {} snapshots", n, lambda m: f"nff-fit {mixed_readings(bench, m)}"),
        (
            "published fit, 20 epochs, {} snapshots",
            n,
            lambda m: f"{PUBLISHED} --epochs 20 {mixed_readings(bench, m)}",
        ),
        ("default model, {} draws", 30 * n, lambda m: f"nff-sample {default} -n {m}"),
        ("default model, {} points", 1000, lambda m: f"nff-sample {default} -n {n} --grid {m}"),
        ("paper model, {} draws", 5 * n, lambda m: f"nff-sample {paper} -n {m}"),
        ("paper model, {} points", 500, lambda m: f"nff-sample {paper} -n {n} --grid {m}"),
        ("gen-gp, {} snapshots", 50 * n, lambda m: f"gen-gp -n {m}"),
        ("pde-mc, {} on 65x65", n // 5, lambda m: f"pde-mc {conductivities(bench, m, 65)}"),
        ("stats, {} snapshots", 10 * n, lambda m: f"stats {paths(bench, m)}"),
        ("spectra, {} snapshots", 10 * n, lambda m: f"spectra {paths(bench, m)}"),
    ]
    for work, size, command in works:
        small, large = bench.in_turn(Job(command(size)), Job(command(10 * size)))
        yield Line(work.format(f"{size:,}"), small, "ten times as many", large, most_ratio=11)


def large_grid(bench: Bench) -> Lines:
    side, readings = bench.size(1000, 20), network(bench, bench.size(365, 30), bench.size(69, 9))
    for preset, flags in {"default": "", "paper": "--epochs 2"}.items():
        fitted = bench.file(f"{preset}-2d.nff", f"nff-fit --preset {preset} {flags} {readings}")
        cost = bench.once(Job(f"nff-sample {fitted} -n 10 --grid {side}x{side}", threads=2))
        work = f"nff-sample, {preset} model, 10 on {side}x{side}, two threads"
        yield Line(work, cost, most_megabytes=1000, note="one run")


def default_fits(bench: Bench) -> Lines:
    fields = {"mixed": mixed_readings(bench)}
    for length, keep in ((0.5, 6), (0.5, 11), (0.2, 6), (0.2, 11)):
        name = f"lognormal-{length}-{keep}"
        fields[name] = bench.file(
            f"{name}.nff",
            f"gen-gp -n {bench.size(1000, 30)} --grid 12 --sigma 0.7071068 --length {length}"
            f" --map 'exp(g)' | mask-sensors --sensors 12 --keep {keep}",
        )
    for name, readings in fields.items():
        [cost] = bench.in_turn(Job(f"nff-fit {readings}", threads=2))
        yield Line(f"default fit, {name}, two threads", cost, most_seconds=2)
    for name in RECORDS if bench.data else ():
        [cost] = bench.in_turn(Job(fit_record(bench, name), threads=2))
        yield Line(f"default fit, {name}, two threads", cost, most_seconds=10, most_megabytes=200)


def large_fit(bench: Bench) -> Lines:
    size = bench.size(1000, 25)
    cost = bench.once(Job(f"nff-fit {network(bench, size, size)}", threads=2))
    work = f"default fit, {size:,} sensors x {size:,} snapshots, two threads"
    yield Line(work, cost, most_seconds=300, note="8% missing; one run")


def many_solves(bench: Bench) -> Lines:
    count = bench.size(10_000, 10)
    [cost] = bench.in_turn(Job(f"pde-mc {conductivities(bench, count, 65)}", threads=2))
    yield Line(f"pde-mc, {count:,} on 65x65, two threads", cost, most_seconds=20)


L_SHAPE = "--region 'x<0.5 || y<0.5'"

TOOL_ROWS: dict[str, Callable[[Bench], Lines]] = {
    "fit-mixed": partial(fit_published, forward=False),
    "fit-forward": partial(fit_published, forward=True),
    "sample-paper": partial(sample, preset="paper", target=10),
    "sample-default": partial(sample, preset="default", target=30),
    "gen-gp": generate,
    "pde-65": partial(solve, side=65, count=2000),
    "pde-129": partial(solve, side=129, count=200),
    "pde-region": partial(solve_sparse, dim=2, side=129, count=200, flags=L_SHAPE),
    "pde-3d": partial(solve_sparse, dim=3, side=33, count=40),
    "stats": partial(summarise, tool="stats", peer="moments"),
    "spectra": partial(summarise, tool="spectra", peer="spectrum"),
    "threads": threads,
    "simd": instruction_sets,
    "scaling": scaling,
    "large-grid": large_grid,
    "default-fits": default_fits,
    "large-fit": large_fit,
    "many-solves": many_solves,
}
