"""Made-up records of any size on the unit square, as CSV. Fields are sums of random waves."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
LENGTH, NOISE = 0.3, 0.05
WAVES, BLOCK = 512, 10_000


@dataclass(frozen=True)
class Shape:
    snapshots: int
    sensors: int
    moving: bool = False
    rough: bool = True  # an exponential correlation, or else a squared exponential
    zeros: float = 0  # the share of readings that are censored at 0
    persistence: float = 0  # the correlation of one snapshot of fixed sensors with the next

    @property
    def readings(self) -> int:
        return self.snapshots * self.sensors

    def __str__(self) -> str:
        return (
            f"{self.snapshots:,} x {self.sensors:,}, {'moving' if self.moving else 'fixed'}, "
            f"{'rough' if self.rough else 'smooth'}, {self.zeros:.0%} zeros"
        )


def gaussian(rng: np.random.Generator, sites: Array, count: int, shape: Shape) -> Array:
    """count x sites. The frequencies are drawn from the correlation's spectrum."""
    frequencies = rng.normal(size=(2, WAVES)) / LENGTH
    if shape.rough:
        frequencies /= np.abs(rng.normal(size=WAVES))
    weights = rng.normal(size=(count, 2 * WAVES)) / np.sqrt(WAVES)
    kept = shape.persistence
    for i in range(1, count):
        weights[i] = kept * weights[i - 1] + np.sqrt(1 - kept**2) * weights[i]
    blocks = []
    for start in range(0, len(sites), BLOCK):
        phases = (sites[start : start + BLOCK] @ frequencies).astype(np.float32)
        blocks.append(weights.astype(np.float32) @ np.hstack([np.cos(phases), np.sin(phases)]).T)
    return np.hstack(blocks).astype(np.float64)


def draw(shape: Shape) -> tuple[Array, Array]:
    """The sites, snapshots x sensors x 2, and the readings, snapshots x sensors."""
    rng = np.random.default_rng(1)
    layouts = rng.random((shape.snapshots if shape.moving else 1, shape.sensors, 2))
    g = np.vstack([gaussian(rng, at, shape.snapshots // len(layouts), shape) for at in layouts])
    g += NOISE * rng.normal(size=g.shape)
    if shape.zeros:
        values = np.maximum(g - np.quantile(g, shape.zeros), 0) ** 1.5
    else:
        values = np.exp(g / 2)
    return np.broadcast_to(layouts, (*g.shape, 2)), values


def write_long(shape: Shape, path: Path, held_out: Path | None = None) -> None:
    """With held_out, every eleventh reading goes there instead."""
    sites, values = draw(shape)
    names = np.repeat(np.arange(1, shape.snapshots + 1), shape.sensors)
    table = np.column_stack([names, sites.reshape(-1, 2), values.ravel()])
    hidden = np.arange(len(table)) % 11 == 10
    parts = {path: table[~hidden], held_out: table[hidden]} if held_out else {path: table}
    for name, rows in parts.items():
        np.savetxt(name, rows, "%d,%.7f,%.7f,%.5g", header="snapshot,x,y,value", comments="")


def write_dated(shape: Shape, path: Path, stations: Path, gaps: float) -> None:
    """A row per day and a column per station, with this share of the cells blank."""
    sites, values = draw(shape)
    names = [f"S{i}" for i in range(shape.sensors)]
    places = (f"{name},{x:.7f},{y:.7f}\n" for name, (x, y) in zip(names, sites[0]))
    stations.write_text("station,x,y\n" + "".join(places))
    cells = np.char.mod("%.5g", values)
    cells[np.random.default_rng(2).random(values.shape) < gaps] = ""
    days = np.datetime64("2020-01-01") + np.arange(shape.snapshots)
    rows = (f"{day},{','.join(row)}\n" for day, row in zip(days, cells))
    path.write_text(f"date,{','.join(names)}\n" + "".join(rows))
