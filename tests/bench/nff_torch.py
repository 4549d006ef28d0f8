"""The published model in PyTorch, in 1-D: the peer of `nff-fit --preset paper` and `nff-sample`.

Prints the seconds that the work took, without start-up or a first pass to warm up.
"""

import argparse
import csv
import time
from collections import defaultdict
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.distributions import LowRankMultivariateNormal

WIDTH, BLOCKS, BATCH = 128, 6, 128
BOX, W_EQU, W_BND = 0.4, 10.0, 100.0


class Readings(NamedTuple):
    """One field. `x` and `value` are snapshots x readings x 1, and `site` indexes `sites`."""

    x: Tensor
    value: Tensor
    sites: Tensor
    site: Tensor


def mlp(inputs: int, outputs: int, hidden: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    for size in [inputs] + [WIDTH] * (hidden - 1):
        layers += [nn.Linear(size, WIDTH), nn.ReLU()]
    return nn.Sequential(*layers, nn.Linear(WIDTH, outputs))


class Field(nn.Module):
    """Reference field A + B xi + C eps, and a RealNVP on (value, auxiliary noise) given x."""

    def __init__(self, modes: int) -> None:
        super().__init__()
        self.a, self.b, self.c = mlp(1, 1, 3), mlp(1, modes, 3), mlp(1, 1, 3)
        self.s = nn.ModuleList(mlp(2, 1, 1) for _ in range(BLOCKS))
        self.t = nn.ModuleList(mlp(2, 1, 1) for _ in range(BLOCKS))
        for net in [*self.s, *self.t]:
            nn.init.zeros_(net[-1].weight)
            nn.init.zeros_(net[-1].bias)

    def reference(self, x: Tensor) -> list[Tensor]:
        return [self.a(x), self.b(x), nn.functional.softplus(self.c(x) - 1) + 1e-3]

    def to_reference(self, value: Tensor, x: Tensor) -> list[Tensor]:
        pair, logdet = [value, torch.randn_like(value)], 0
        for i in reversed(range(BLOCKS)):
            given = torch.cat([pair[1 - i % 2], x], -1)
            s = torch.tanh(self.s[i](given))
            pair[i % 2], logdet = (pair[i % 2] - self.t[i](given)) * torch.exp(-s), logdet - s
        return [pair[0], logdet - 0.5 * pair[1] ** 2]

    def draw(self, x: Tensor, xi: Tensor) -> Tensor:
        a, b, c = self.reference(x)
        z = a + (b * xi[:, None]).sum(-1, keepdim=True)
        pair = [z + c * torch.randn_like(z), torch.randn_like(z)]
        for i in range(BLOCKS):
            given = torch.cat([pair[1 - i % 2], x.expand(len(z), -1, -1)], -1)
            pair[i % 2] = pair[i % 2] * torch.exp(torch.tanh(self.s[i](given))) + self.t[i](given)
        return pair[0]


def data_loss(
    fields: nn.ModuleDict, data: dict[str, Readings], rows: Tensor, once_per_site: bool
) -> Tensor:
    parts = []
    for name, readings in data.items():
        field, x = fields[name], readings.x[rows]
        if once_per_site:
            reference = [part[readings.site[rows]] for part in field.reference(readings.sites)]
        else:
            reference = field.reference(x)
        parts.append(field.to_reference(readings.value[rows], x) + reference)
    z, rest, a, b, c = (torch.cat(part, 1) for part in zip(*parts))
    # In single precision the capacitance matrix stops being positive definite on smooth fields.
    gaussian = LowRankMultivariateNormal(
        a[..., 0].double(), b.double(), c[..., 0].double() ** 2, validate_args=False
    )
    return -(gaussian.log_prob(z[..., 0].double()) + rest.sum((1, 2))).mean()


def physics_loss(fields: nn.ModuleDict, modes: int) -> Tensor:
    xi, centre = torch.randn(BATCH, modes), (torch.rand(BATCH, 1, 1) * 2 - 1) * (1 - BOX / 2)
    faces = (centre + torch.tensor([[-BOX / 2], [BOX / 2]])).requires_grad_()
    slope = torch.autograd.grad(fields["u"].draw(faces, xi).sum(), faces, create_graph=True)[0]
    flux = fields["k"].draw(faces, xi) * slope
    inside = centre + (torch.rand(BATCH, 2, 1) - 0.5) * BOX
    residual = (flux[:, :1] - flux[:, 1:]) / BOX - fields["f"].draw(inside, xi)
    ends = fields["u"].draw(torch.tensor([[[-1.0], [1.0]]]), xi)
    return W_EQU * (residual[:, 0] * residual[:, 1]).mean() + W_BND * (ends**2).mean()


def read_table(path: str) -> dict[str, Readings]:
    """A long table in which each field has as many readings in every snapshot."""
    rows: dict[str, dict[str, list[list[float]]]] = defaultdict(lambda: defaultdict(list))
    with open(path, newline="", encoding="utf-8") as file:
        for row in csv.DictReader(file):
            rows[row["field"]][row["snapshot"]].append([float(row["x"]), float(row["value"])])
    data = {}
    for name, snapshots in rows.items():
        x, value = (part.contiguous() for part in torch.tensor([*snapshots.values()]).split(1, -1))
        sites, site = torch.unique(x[..., 0], return_inverse=True)
        data[name] = Readings(x, value, sites[:, None], site)
    return data


def time_fit(path: str, modes: int, epochs: int, once_per_site: bool) -> float:
    """With readings of f, this is the forward problem."""
    data = read_table(path)
    fields = nn.ModuleDict({name: Field(modes) for name in ("kfu" if "f" in data else "k")})
    adam = torch.optim.Adam(fields.parameters(), 1e-3)
    ends = []
    for _ in range(1 + epochs):
        for rows in torch.randperm(len(data["k"].x)).split(BATCH):
            loss = data_loss(fields, data, rows, once_per_site)
            if "u" in fields:
                loss = loss + physics_loss(fields, modes)
            adam.zero_grad()
            loss.backward()
            adam.step()
        ends.append(time.perf_counter())
    return ends[-1] - ends[0]


def time_sampling(modes: int, count: int) -> float:
    """The work does not depend on the weights, so the model is not fitted."""
    field, grid = Field(modes), torch.linspace(-1, 1, 121)[None, :, None]
    with torch.no_grad():
        field.draw(grid, torch.randn(32, modes))
        start = time.perf_counter()
        for xi in torch.randn(count, modes).split(32):
            field.draw(grid, xi)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fit", metavar="TABLE", help="fit these readings; otherwise draw paths")
    parser.add_argument("--modes", type=int, default=30)
    parser.add_argument("--once-per-site", action="store_true", help="evaluate A, B and C so")
    parser.add_argument("count", type=int, help="epochs or paths")
    args = parser.parse_args()
    torch.manual_seed(0)
    if args.fit:
        print(time_fit(args.fit, args.modes, args.count, args.once_per_site))
    else:
        print(time_sampling(args.modes, args.count))


if __name__ == "__main__":
    main()
