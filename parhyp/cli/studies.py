"""The options and the output that `converge`, `compare` and `stability` share."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext

from mpi4py import MPI

from parhyp.analysis.report import Report
from parhyp.cases import Case
from parhyp.cli.case_file import find_case
from parhyp.cli.parsing import Parser, cell_counts
from parhyp.cli.reporting import say, say_json, stdout_kept_clear
from parhyp.output.files import as_path, check_writable
from parhyp.parallel import together

SCHEME = "NAME[:key=value,...]"


def add_case_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("case", metavar="CASE", help="a name from `parhyp list`, or a file that defines `problem`")
    add("--cells", metavar="N,N,...", help="the grids, each N or NxM")
    add("--variable", metavar="NAME", help="whose error counts; by default the first")
    add("--t-end", type=float, metavar="T", help="the final time")


def add_output_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("--plot", action="store_true", help="also leave a picture")
    add("--output", metavar="PICTURE", help="the picture's file; implies --plot")
    add("--json", action="store_true", help="print one JSON object, and all else to stderr")


def case_of(options: Namespace) -> Case:
    """Collective."""
    case = find_case(options.case)
    if options.t_end is None:
        return case
    return dataclasses.replace(case, problem=dataclasses.replace(case.problem, t_end=options.t_end))


def grids_of(text: str) -> list[int | tuple[int, ...]]:
    return [cell_counts(part) for part in text.strip("[], ").split(",")]


def present(options: Namespace, study: Callable[[], tuple[str, Report]]) -> int:
    """Collective. Run the study, which also names its picture, and show the result."""
    with stdout_kept_clear() if options.json else nullcontext():
        with together(MPI.COMM_WORLD):
            if MPI.COMM_WORLD.rank == 0 and options.output is not None:
                from parhyp.output.plots import picture_path

                picture_path(options.output)
            elif MPI.COMM_WORLD.rank == 0 and options.plot:
                check_writable(as_path("picture.png"))
        name, report = study()
        picture = options.output or (f"{name}.png" if options.plot else None)
        if picture:
            report.plot(picture)
    if options.json:
        say_json(report.to_dict() | {"picture": picture})
    else:
        say(f"{report}\n\nWrote {picture}" if picture else str(report))
    return 0
