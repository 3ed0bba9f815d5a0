"""A named problem, with the settings that show it well."""

from dataclasses import dataclass
from typing import Any

from parhyp.problem import Problem

State = dict[str, Any]  # numbers or arrays, by the name of the primitive variable


@dataclass(frozen=True)
class Case:
    name: str
    summary: str
    problem: Problem
    cells: tuple[int, ...]
    scheme: str = "hybrid"
    show: str | None = None  # the variable to plot; by default the first
