"""Choosing a command and reporting its faults."""

import signal
import sys
from argparse import RawDescriptionHelpFormatter
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stdout
from io import StringIO

from mpi4py import MPI

from parhyp.cli import compare, converge, doctor, listing, plot, run, stability, xdmf
from parhyp.cli.parsing import Parser, prepare_petsc, split_command
from parhyp.cli.reporting import short_warnings
from parhyp.errors import ParhypError
from parhyp.version import __version__

# A command is a module with a one-line docstring, `add_arguments(parser)` and `execute(options)`,
# which is collective and returns the exit status.
COMMANDS = {
    "run": run,
    "list": listing,
    "plot": plot,
    "xdmf": xdmf,
    "converge": converge,
    "compare": compare,
    "stability": stability,
    "doctor": doctor,
}


def main(argv: Sequence[str] | None = None) -> int:
    """Collective. Run the command line `argv`, by default the program's, and return its status."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None and MPI.COMM_WORLD.size == 1:
        # End quietly once `head` has read enough, also within PETSc's monitors. Several ranks write
        # to their launcher instead, and a broken socket is for MPI to report.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    prepare_petsc(words)
    try:
        name, words = split_command(words, COMMANDS)
        # argparse would print its help once for each rank.
        with nullcontext() if MPI.COMM_WORLD.rank == 0 else redirect_stdout(StringIO()):
            if name is None:
                return _introduce(words)
            command = COMMANDS[name]
            parser = Parser(prog=f"parhyp {name}", description=command.__doc__)
            command.add_arguments(parser)
            options = parser.parse(words)
        with short_warnings():
            return int(command.execute(options))
    except ParhypError as error:
        sys.excepthook(type(error), error, error.__traceback__)  # ours prints one line, once
        return 1


def _introduce(words: list[str]) -> int:
    commands = "".join(f"  {name:<11}{module.__doc__}\n" for name, module in COMMANDS.items())
    parser = Parser(
        prog="parhyp",
        usage="parhyp COMMAND [options]",
        description="Solve hyperbolic conservation laws, on one rank or under mpiexec.",
        epilog=f"commands:\n{commands}\nTry: parhyp run vortex --plot",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"parhyp {__version__}")
    parser.parse(words)
    parser.print_help()
    return 0
