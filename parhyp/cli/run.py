"""Solve a built-in case, or the problem in a Python file."""

import dataclasses
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from mpi4py import MPI

from parhyp.cases import Case
from parhyp.cli.case_file import find_case
from parhyp.cli.parsing import Parser, cell_counts, numbers_in
from parhyp.cli.reporting import say, say_json, stdout_kept_clear
from parhyp.cli.summary import describe, summarise
from parhyp.errors import InputError, whole_number
from parhyp.output.files import as_path, check_writable
from parhyp.output.reader import StoredFrame
from parhyp.parallel import together
from parhyp.simulation import Simulation
from parhyp.simulation.settings import checked_seconds, probe_name

_ABOUT_FRAMES = ("output", "frames", "times", "variables", "float32")
_ABOUT_OUTPUT = (*_ABOUT_FRAMES, "probe", "totals", "extrema", "forces", "maps")


def add_arguments(parser: Parser) -> None:
    parser.epilog = "Options with one dash are PETSc's: -ts_type, -ts_monitor, -log_view, ..."
    add = parser.add_argument
    add("case", metavar="CASE", help="a name from `parhyp list`, or a file that defines `problem`")
    add(
        "--scheme",
        metavar="NAME[:key=value,...]",
        help="or auto; by default the case's, else hybrid",
    )
    add("--cells", metavar="N|NxM", help="the grid; in 2D, N means NxN")
    add("--t-end", type=float, metavar="T", help="the final time")
    add("--cfl", type=float, metavar="C", help="the CFL number; by default the scheme's")
    add("--dt", type=float, metavar="DT", help="a fixed time step instead")
    add("--output", metavar="FILE", help="by default CASE.h5, or the file of --restart")
    add("--no-output", action="store_true", help="write no HDF5 file")
    add("--overwrite", action="store_true", help="replace an existing output, keeping no backup")
    add("--frames", type=int, metavar="N", help="write the start and N equal intervals")
    add("--times", metavar="T,T,...", help="write frames at these times instead")
    add("--variables", metavar="NAME,...", help="keep only these, in all frames but the last")
    add("--float32", action="store_true", help="single precision, in all frames but the last")
    add("--probe", action="append", metavar="[NAME=]X[,Y]", help="record the state at a point")
    add("--totals", action="store_true", help="record the integrals of the conserved variables")
    add("--extrema", action="store_true", help="record the extrema of the primitive variables")
    add("--forces", action="store_true", help="record the forces on obstacles and sides")
    add("--maps", action="store_true", help="of water: greatest depth, speed and level; arrival")
    add("--arrival-threshold", type=float, metavar="H", help="the rise that counts as an arrival")
    add("--wall-time", metavar="TIME", help="stop with a last frame after 3600, 90m or 1:30:00")
    add("--steady", type=float, metavar="R", help="stop once the residual is this small, as 1e-8")
    add("--restart", metavar="FILE", help="continue from this output, on its grid and scheme")
    add("--restart-frame", type=int, metavar="N", help="counted from 0; by default the last")
    add("--plot", action="store_true", help="also leave a picture of the result")
    add("--json", action="store_true", help="print one JSON object, and all else to stderr")


def execute(options: Namespace) -> int:
    with stdout_kept_clear() if options.json else nullcontext():
        summary, status = _run(options)
    if options.json:
        say_json(summary)
    else:
        say(describe(summary))
    return status


def _run(options: Namespace) -> tuple[dict[str, Any], int]:
    case = find_case(options.case)  # first, since a case file may define the scheme
    with together(MPI.COMM_WORLD):
        if options.restart is None and options.restart_frame is not None:
            raise InputError("--restart-frame needs a file; give --restart FILE as well")
        if options.arrival_threshold is not None and not options.maps:
            raise InputError("--arrival-threshold is for the maps; give --maps as well")
        case = _adjusted(case, options)
        paths = _paths(case, options) if MPI.COMM_WORLD.rank == 0 else None
        times, probes = _times(options), _probes(options.probe or [])
        limit = options.wall_time
        wall_time = None if limit is None else checked_seconds("--wall-time", limit)
    output, picture = MPI.COMM_WORLD.bcast(paths)
    with Simulation(
        case.problem,
        case.scheme,
        case.cells,
        t_end=options.t_end,
        cfl=options.cfl,
        dt=options.dt,
        output=output,
        times=times,
        variables=options.variables,
        dtype="float32" if options.float32 else "float64",
        overwrite=options.overwrite,
        restart=options.restart,
        restart_frame=options.restart_frame,
        probes=probes,
        totals=options.totals,
        extrema=options.extrema,
        forces=options.forces,
        maps=options.maps,
        arrival_threshold=options.arrival_threshold,
        wall_time=wall_time,
        steady=options.steady,
    ) as simulation:
        summary, status = summarise(simulation, case)
        if picture:
            solution = simulation.solution
            solution.plot(case.show or solution.variables[0], picture)
    return summary | {"output": output and str(output), "picture": picture and str(picture)}, status


def _times(options: Namespace) -> int | tuple[float, ...] | None:
    if options.frames is None:
        return None if options.times is None else numbers_in("--times", options.times)
    if options.times is not None:
        raise InputError("--frames does not go with --times; leave one out")
    return whole_number("--frames", options.frames, 1)


def _probes(given: list[str]) -> dict[str, tuple[float, ...]]:
    probes: dict[str, tuple[float, ...]] = {}
    for text in given:
        name, _, position = text.rpartition("=")
        point = numbers_in("--probe", position)
        if probes.setdefault(name.strip() or probe_name(point), point) != point:
            raise InputError(f"two probes are named {name!r}; rename one")
    return probes


def _adjusted(case: Case, options: Namespace) -> Case:
    """The case with what the options say, or else the restart file."""
    problem, scheme, cells = case.problem, case.scheme, case.cells
    if options.restart is not None:
        stored = StoredFrame(options.restart).run
        scheme = stored.settings.get("scheme", scheme)
        if stored.mesh.ndim == problem.ndim:
            cells = stored.mesh.cells
    if options.scheme is not None:
        scheme = options.scheme
    if options.cells is not None:
        counts = cell_counts(options.cells)
        cells = (counts,) * problem.ndim if isinstance(counts, int) else counts
    return dataclasses.replace(case, scheme=scheme, cells=cells)


def _paths(case: Case, options: Namespace) -> tuple[Path | None, Path | None]:
    """Where the frames and the picture go, if anywhere. For rank 0: see `Writer`."""
    for name in _ABOUT_OUTPUT:
        if options.no_output and getattr(options, name):
            raise InputError(f"--no-output does not go with --{name}; leave one out")
    default = options.restart or f"{case.name}.h5"
    output = as_path(default if options.output is None else options.output)
    if not options.no_output:
        check_writable(output)
    if output.suffix.casefold() in (".py", ".png"):
        raise InputError(f"--output is {options.output!r}; give the name of an HDF5 file, FILE.h5")
    picture = None
    if options.plot:
        picture = output.with_name(f"{output.name.removesuffix('.h5')}.png")
        check_writable(picture)
    return None if options.no_output else output, picture
