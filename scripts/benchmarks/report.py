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
            mark = verdict = ""
            if result.mark is not None:
                mark = f"{'≥' if result.at_least else '≤'} {spell(result.mark, result.mark)}"
                verdict = "[green]met[/]" if result.met else "[red]missed[/]"
            table.add_row(
                f"[bold]{name}[/]: {result.measure}\n[dim]{details}[/]",
                spell(result.ratio, result.mark),
                mark,
                " to ".join(spell(end, result.mark) for end in spread),
                verdict,
            )
    Console().print(table)


def spell(ratio: float, mark: float | None) -> str:
    """Beside a small mark, small ratios read better as fractions."""
    small = 1e-6 < ratio <= 0.5 and (mark or 1) <= 0.5
    return f"1/{round(1 / ratio, 1):g}" if small else f"{ratio:.3g}"


def machine() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        models = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        processor = models[0].partition(":")[2].strip() if models else processor
    return f"{processor}, one of {os.cpu_count()} cores"
