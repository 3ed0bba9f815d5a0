"""Draw a field, a line cut, a series or an animation from an output file."""

import re
from argparse import Namespace
from pathlib import Path

from mpi4py import MPI

from parhyp.cli.parsing import Parser
from parhyp.cli.reporting import say
from parhyp.errors import InputError
from parhyp.output.reader import StoredFrame
from parhyp.output.solution import Solution
from parhyp.parallel import together


def add_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the HDF5 file of a run")
    add("variable", metavar="VARIABLE", nargs="?", help="by default the first")
    add("--frame", type=int, metavar="N", help="counted from 0; by default -1, the last")
    add("--at", metavar="SITE", help="other unknowns than the cells, such as nodes")
    add("--schlieren", action="store_true", help="shade the magnitude of the gradient")
    add("--x", type=float, help="cut along this x, or the nearest grid line")
    add("--y", type=float, help="cut along this y, or the nearest grid line")
    add("--series", metavar="NAME", help="draw a time series instead, such as p@gauge or E.total")
    add("--animate", action="store_true", help="make a GIF of all frames")
    add("--output", metavar="PICTURE", help="by default named after FILE and what is drawn")


def execute(options: Namespace) -> int:
    with together(MPI.COMM_WORLD):
        if MPI.COMM_WORLD.rank == 0:
            say(f"Wrote {_draw(options)}")
    return 0


def _draw(options: Namespace) -> Path:
    _refuse_with(options, "series", "variable", "at", "schlieren", "x", "y", "animate")
    _refuse_with(options, "animate", "frame")
    frame = StoredFrame(options.file, -1 if options.frame is None else options.frame)
    solution = Solution(frame)
    if options.series is not None:
        path = _picture_path(options, options.series)
        solution.plot_series(options.series, path)
        return path
    name = frame.run.choose(options.variable or frame.variables[0])
    view = dict(at=options.at or "cells", schlieren=options.schlieren, x=options.x, y=options.y)
    path = _picture_path(options, name)
    if options.animate:
        from parhyp.output.animation import animate

        animate(options.file, name, path, **view)
    else:
        solution.plot(name, path, **view)
    return path


def _refuse_with(options: Namespace, option: str, *others: str) -> None:
    given = {
        key for key, value in vars(options).items() if value is not None and value is not False
    }
    for other in others:
        if {option, other} <= given:
            spelling = "a variable" if other == "variable" else f"--{other}"
            raise InputError(f"--{option} does not go with {spelling}; leave one out")


def _picture_path(options: Namespace, subject: str) -> Path:
    if options.output is not None:
        return Path(options.output)
    parts = [subject, options.at, "schlieren" if options.schlieren else None]
    for key in ("x", "y", "frame"):
        if (value := getattr(options, key)) is not None:
            parts.append(f"{key}{value:g}")
    label = re.sub(r"[^\w.+-]+", "_", "-".join(filter(None, parts)))
    source = Path(options.file)
    return source.with_name(f"{source.stem}-{label}{'.gif' if options.animate else '.png'}")
