"""What `parhyp run` measures, and how it words that."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from parhyp import Simulation
from parhyp.cases import Case
from parhyp.cli.reporting import short, table
from parhyp.output.solution import Solution


def summarise(simulation: Simulation, case: Case) -> tuple[Solution, dict[str, Any]]:
    """Collective. Run to the end, and return the result with plain data about it."""
    before, size_before = simulation.totals(), simulation.totals(absolute=True)
    solution = simulation.run()
    after, size_after = simulation.totals(), simulation.totals(absolute=True)
    sizes = {name: max(size_before[name], size_after[name]) or 1.0 for name in before}
    updates = math.prod(simulation.cells) * solution.steps
    checked = solution.variables if case.problem.exact is not None else ()
    return solution, {
        "case": case.name,
        "scheme": simulation.scheme.spelling,
        "cells": list(simulation.cells),
        "ranks": simulation.comm.size,
        "steps": solution.steps,
        "time": solution.time,
        "seconds": solution.seconds,
        "cell_steps_per_second": updates / solution.seconds if solution.seconds else None,
        "stopped": solution.stopped,
        "errors": {name: dataclasses.asdict(solution.errors(name)) for name in checked},
        "drift": {name: (after[name] - before[name]) / sizes[name] for name in before},
        "statistics": simulation.statistics(),
    }


def describe(summary: dict[str, Any]) -> str:
    cells, ranks = "x".join(map(str, summary["cells"])), summary["ranks"]
    progress = (
        f"Reached t = {summary['time']:.6g} in {summary['steps']} steps and "
        f"{summary['seconds']:.3g} s"
    )
    if speed := summary["cell_steps_per_second"]:
        progress += f": {speed / 1e6:.3g} million cell steps per second"
    lines = [
        f"{summary['case']}: {summary['scheme']} on {cells} cells, {ranks} rank{'s' * (ranks > 1)}",
        progress,
    ]
    if summary["stopped"]:
        lines.append(f"Stopped early: {summary['stopped']}")
    lines += [f"{name}: {value:.10g}" for name, value in summary["statistics"].items()]
    if summary["errors"]:
        rows = [
            (name, *(f"{norm:.3e}" for norm in norms.values()))
            for name, norms in summary["errors"].items()
        ]
        lines += ["Errors of the cell averages", table([("", "L1", "L2", "max"), *rows])]
    lines += [
        "Relative drift of the totals (a conservation error if no boundary flux or source acts)",
        table([(name, f"{drift:+.1e}") for name, drift in summary["drift"].items()]),
    ]
    if files := [short(Path(summary[key])) for key in ("output", "picture") if summary[key]]:
        lines.append(f"Wrote {' and '.join(files)}")
    return "\n".join(lines)
