"""What `parhyp run` measures, and how it words that."""

import dataclasses
import math
import signal
from pathlib import Path
from typing import Any

from parhyp.cases import Case
from parhyp.cli.reporting import short, table
from parhyp.parallel import is_shared
from parhyp.simulation import Simulation


def summarise(simulation: Simulation, case: Case) -> tuple[dict[str, Any], int]:
    """Collective. Run to the end, and return plain data about the result, and the exit status."""
    before, size_before = simulation.totals(), simulation.totals(absolute=True)
    status = _run(simulation)
    solution = simulation.solution
    after, size_after = simulation.totals(), simulation.totals(absolute=True)
    sizes = {name: max(size_before[name], size_after[name]) or 1.0 for name in before}
    updates = math.prod(simulation.cells) * solution.steps
    checked = solution._frame.run.variables if case.problem.exact is not None else ()
    summary = {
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
    return summary, status


def _run(simulation: Simulation) -> int:
    """A run that a signal has stopped in good order still gets its summary."""
    try:
        simulation.run()
    except (KeyboardInterrupt, SystemExit) as error:
        if not (is_shared(error) and simulation.finished):
            raise
        return 128 + (signal.SIGINT if isinstance(error, KeyboardInterrupt) else signal.SIGTERM)
    return 0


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
