"""Each kernel's share of the core's floating-point limit and of its memory bandwidth."""

import time
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import parhyp as ph
from benchmarks import hardware
from benchmarks.measure import Result
from benchmarks.stepping import EULER_SCHEMES, endless
from parhyp.formulas import walk
from parhyp.kernels import Call, Kernel, Updates

CELLS, STEPS = 1200, 4
RUNS = [
    *(("vortex", scheme) for scheme in EULER_SCHEMES),
    *(("acoustics", scheme) for scheme in ("fveg:limiter=False", "fully-discrete")),
]
ARITHMETIC = {"add", "sub", "mul", "div", "sqrt", "min", "max"}
LEAST_SHARE = 0.05  # of a step's time, for a kernel to be listed


def operations(kernel: Kernel) -> int:
    """Per cell, without the branches that are rarely taken."""
    roots = [root for cluster in kernel._schedule.clusters for root in cluster.roots]
    return sum(node.op in ARITHMETIC for node in walk(roots, lambda node: node.op == "branch"))


def bytes_moved(kernel: Kernel, out: Any) -> int:
    """Per cell: each array read or written counts once, as for the triad."""
    passes = 2 * len(out.targets) if isinstance(out, Updates) else 1
    read = sum(grid.channels for grid in kernel._schedule.grids)
    return 8 * (read + passes * kernel._output.channels)


def owner() -> str:
    """The function that asks for a kernel to be bound."""
    frames = (frame for frame, _ in traceback.walk_stack(None))
    package = (f.f_code for f in frames if f.f_globals["__name__"].startswith("parhyp."))
    return next(code.co_qualname for code in package if "bind" not in code.co_name)


@contextmanager
def accounts() -> Iterator[dict[str, Counter]]:
    """Seconds, operations and bytes of all calls, by kernel."""
    totals: dict[str, Counter] = {}
    costs, names = {}, {}
    bind, execute = Kernel.bind, Call.__call__

    def binding(kernel: Kernel, shape: Any, inputs: Any, out: Any = None, rows: Any = None) -> Call:
        call = bind(kernel, shape, inputs, out, rows)
        cells, count = len(range(shape[0])[rows or slice(None)]) * shape[1], operations(kernel)
        name = names.setdefault(kernel, f"{owner()} ({count} operations)")
        costs[call] = name, {"flops": count * cells, "bytes": bytes_moved(kernel, out) * cells}
        return call

    def executing(call: Call) -> None:
        start = time.perf_counter()
        execute(call)
        if call in costs:  # a recurrence is no kernel
            name, cost = costs[call]
            totals.setdefault(name, Counter()).update(cost, seconds=time.perf_counter() - start)

    with patch.object(Kernel, "bind", binding), patch.object(Call, "__call__", executing):
        yield totals


def run(repeats: int) -> list[Result]:
    peak, triad = hardware.flops(), hardware.triad()
    results = [Result("GFLOP/s at best", peak / 1e9), Result("GB/s of the triad", triad / 1e9)]
    for name, scheme in RUNS:
        with accounts() as totals, ph.Simulation(endless(name), scheme, CELLS) as simulation:
            simulation.step()
            totals.clear()
            before = simulation.solution.seconds
            for _ in range(STEPS):
                simulation.step()
            seconds = simulation.solution.seconds - before
        for kernel, total in totals.items():
            shares = {
                "of the step": total["seconds"] / seconds,
                "of the flops": total["flops"] / total["seconds"] / peak,
                "of the triad": total["bytes"] / total["seconds"] / triad,
            }
            if shares["of the step"] >= LEAST_SHARE:
                nearer = max(shares["of the flops"], shares["of the triad"])
                results.append(Result(f"{scheme} on the {name}: {kernel}", nearer, details=shares))
    return results
