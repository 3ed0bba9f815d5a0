"""Print results as a table or as JSON."""

import dataclasses
import json
import os
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks.measure import Result

Results = Mapping[str, Sequence[Result]]


def print_json(results: Results, repeats: int) -> None:
    rows = [
        {"benchmark": name, **dataclasses.asdict(result), "met": result.met}
        for name, group in results.items()
        for result in group
    ]
    print(json.dumps({"machine": machine(), "repeats": repeats, "results": rows}, indent=2))


def print_table(results: Results, repeats: int) -> None:
    table = Table(box=box.SIMPLE_HEAD, caption=f"{machine()}; best of {repeats}")
    table.add_column("Measure", ratio=1)
    for heading in ("Ratio", "Mark", "Rounds", ""):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, group in results.items():
        for result in group:
            details = ", ".join(
                f"{key} {value:.3g}" if isinstance(value, float) else f"{key} {value}"
                for key, value in result.details.items()
            )
            spread = [min(result.rounds), max(result.rounds)] if len(result.rounds) > 1 else []
            marked = result.mark is not None
            table.add_row(
                f"[bold]{name}[/]: {result.measure}\n[dim]{details}[/]",
                spell(result.ratio),
                f"{'≥' if result.at_least else '≤'} {spell(result.mark)}" if marked else "",
                " to ".join(map(spell, spread)),
                ("[green]met[/]" if result.met else "[red]missed[/]") if marked else "",
            )
    Console().print(table)


def spell(ratio: float) -> str:
    """Small ratios read better as fractions."""
    return f"1/{round(1 / ratio, 1):g}" if 0 < ratio <= 0.5 else f"{ratio:.3g}"


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        processor = models[0].partition(":")[2].strip() if models else processor
    return f"{processor}, one of {os.cpu_count()} cores"
