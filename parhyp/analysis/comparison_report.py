"""The result of `compare`, as a table and a picture."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

from parhyp.analysis.grids import Cells, label
from parhyp.analysis.report import Report, columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TARGETS = 7
_LEGEND = "Seconds to reach an error; * is the fastest, < means already on the coarsest grid"


@dataclass(frozen=True)
class Trial:
    cells: Cells
    steps: int
    seconds: float  # of time stepping alone
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Report):
    variable: str
    norm: str
    reference: str | None  # the run that stands in for an exact solution
    runs: dict[str, list[Trial]]  # by scheme, from coarse to fine
    refused: dict[str, str]  # why a scheme does not apply, or where it broke down

    def seconds_to(self, error: float) -> dict[str, float]:
        """The time to reach the error, interpolated, for the schemes that did; fastest first."""
        found = {}
        for name, runs in self.runs.items():
            times = [run.seconds for run in runs if run.error <= error]
            for coarse, fine in pairwise(runs):
                if coarse.error > error >= fine.error > 0:
                    share = math.log(coarse.error / error) / math.log(coarse.error / fine.error)
                    times.append(coarse.seconds ** (1 - share) * fine.seconds**share)
            if times:
                found[name] = min(times)
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def _lines(self) -> list[str]:
        rows: list[tuple[object, ...]] = [("scheme", "cells", "steps", "seconds", "error")]
        rows += [
            (name * (k == 0), label(run.cells), run.steps, f"{run.seconds:.3g}", f"{run.error:.3e}")
            for name, runs in self.runs.items()
            for k, run in enumerate(runs)
        ]
        lines = [f"{self._title} against {self.reference or 'the exact solution'}", *columns(rows)]
        if targets := {error: self.seconds_to(error) for error in self._targets()}:
            rows = [("error", *(f"{error:.0e}" for error in targets))]
            for name in self.runs:
                rows.append((name, *(self._entry(name, *target) for target in targets.items())))
            lines += ["", _LEGEND, *columns(rows)]
        if self.refused:
            lines += ["", *(f"{name} {reason}" for name, reason in self.refused.items())]
        return lines

    def _entry(self, name: str, error: float, times: dict[str, float]) -> str:
        if name not in times:
            return "-"
        fastest, at_once = name == next(iter(times)), self.runs[name][0].error < error
        return f"{'*' * fastest}{'<' * at_once}{times[name]:.2g}"

    @property
    def _title(self) -> str:
        return f"{dict(l1='L1', l2='L2', linf='Largest')[self.norm]} error of {self.variable}"

    def _targets(self) -> list[float]:
        """Powers of ten within the range of the errors."""
        powers = [math.log10(run.error) for runs in self.runs.values() for run in runs if run.error]
        if not powers:
            return []
        inside = range(math.floor(max(powers)), math.ceil(min(powers)) - 1, -1)
        return [10.0**power for power in inside[:: len(inside) // (_MOST_TARGETS + 1) + 1]]

    def _draw(self, figure: "Figure") -> None:
        axes = figure.add_subplot(xlabel="seconds", ylabel=self._title)
        for name, runs in self.runs.items():
            axes.plot([run.seconds for run in runs], [run.error for run in runs], "o-", label=name)
        if any(run.error for runs in self.runs.values() for run in runs):
            axes.set(xscale="log", yscale="log")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
