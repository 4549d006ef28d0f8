"""Runs commands in turn, and takes the median of their times and the peak of their memory."""

import hashlib
import os
import shlex
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# GNU time, since a child of Python would inherit Python's peak memory.
TIME, TICK = "time -f '%U %S %M' -o usage", 0.01
TIMED_OUT = 124  # the status of timeout(1)


class Stopped(RuntimeError):
    """A command reached the time limit."""


@dataclass(frozen=True)
class Job:
    command: str
    threads: int = 1
    env: dict[str, str] = field(default_factory=dict)
    # A peer prints its own time, for a part of the work. This scales it to the whole.
    scale: float | None = None


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    remark: str = ""
    stopped: bool = False  # at the time limit, so the whole would cost more


@dataclass
class Bench:
    build: Path
    scratch: Path
    repeats: int
    tiny: bool
    data: Path | None
    baseline: Path | None
    limit: float  # seconds for each command that cpu() times, or 0 for none

    def size(self, full: int, tiny: int) -> int:
        return tiny if self.tiny else full

    def run(self, job: Job, prefix: str = "", keep_output: bool = True) -> bytes:
        env = os.environ | dict.fromkeys(THREAD_VARIABLES, str(job.threads)) | job.env
        env["PATH"] = f"{self.build / 'bin'}:{env['PATH']}"
        done = subprocess.run(
            shlex.split(f"{prefix} {job.command}"),
            cwd=self.scratch,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE if keep_output else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            check=False,
        )
        if done.returncode == TIMED_OUT:
            raise Stopped(job.command)
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RuntimeError(f"{job.command}: {cause or f'status {done.returncode}'}")
        return done.stdout

    def file(self, name: str, pipeline: str) -> str:
        """Saves the pipeline's output under this name, unless an earlier row has."""
        if not (self.scratch / name).exists():
            script = shlex.quote(f"{pipeline} -o {name}")
            self.run(Job(f"bash -o pipefail -c {script}", os.cpu_count() or 1))
        return name

    def digest(self, job: Job) -> str:
        return hashlib.sha256(self.run(job)).hexdigest()

    def once(self, job: Job) -> Cost:
        start = time.perf_counter()
        output = self.run(job, TIME, keep_output=job.scale is not None)
        seconds = time.perf_counter() - start
        return cost_of(job, output, seconds, self.usage()[1])

    def cpu(self, job: Job) -> Cost:
        """One run, in CPU seconds and under the time limit."""
        prefix = f"{TIME} timeout --foreground {self.limit}"
        try:
            output = self.run(job, prefix, keep_output=job.scale is not None)
        except Stopped:
            return Cost(*self.usage(), stopped=True)
        return cost_of(job, output, *self.usage())

    def usage(self) -> tuple[float, float]:
        """The CPU seconds and the megabytes of the last command timed."""
        user, system, kilobytes = map(float, (self.scratch / "usage").read_text().split()[-3:])
        return max(user + system, TICK), kilobytes * 1024 / 1e6

    def in_turn(self, *jobs: Job) -> list[Cost]:
        rounds = [[self.once(job) for job in jobs] for _ in range(self.repeats)]
        return [
            Cost(
                statistics.median(cost.seconds for cost in costs),
                max(cost.megabytes for cost in costs),
                costs[0].remark,
            )
            for costs in zip(*rounds)
        ]

    def peer(self, arguments: str, scale: float = 1) -> Job:
        return Job(python(arguments), env=self.blas_kernel, scale=scale)

    @cached_property
    def instruction_sets(self) -> list[str]:
        """Those that the tools accept on this processor, the best last."""
        found = []
        for name in ("portable", "avx2", "avx512"):
            try:
                self.run(Job("gen-gp -n 1", env={"NFF_SIMD": name}))
            except RuntimeError:
                continue
            found.append(name)
        return found

    @cached_property
    def peak_rates(self) -> dict[str, float]:
        return {
            name: float(self.run(Job(shlex.quote(f"{self.build}/bench/peak-{name}"))))
            for name in self.instruction_sets
        }

    @cached_property
    def blas_kernel(self) -> dict[str, str]:
        """OpenBLAS falls back to old kernels on a processor it does not know, so try them."""
        kernels = {"avx2": "Haswell", "avx512": "SkylakeX"}
        choices: list[dict[str, str]] = [{}]
        choices += [{"OPENBLAS_CORETYPE": kernels[name]} for name in self.instruction_sets[1:]]
        command = python(f"peers.py product {self.size(1500, 50)}")
        return min(choices, key=lambda env: self.once(Job(command, env=env, scale=1)).seconds)


def cost_of(job: Job, output: bytes, seconds: float, megabytes: float) -> Cost:
    if job.scale is None:
        return Cost(seconds, megabytes)
    remark, _, own_time = output.decode().strip().rpartition("\n")
    return Cost(float(own_time) * job.scale, megabytes, remark.rpartition("\n")[2])


def python(arguments: str) -> str:
    script, _, rest = arguments.partition(" ")
    return f"{shlex.join([sys.executable, str(Path(__file__).resolve().parent / script)])} {rest}"
