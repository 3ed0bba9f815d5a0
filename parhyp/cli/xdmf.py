"""Make the XDMF file for ParaView again, after an output file was renamed or copied."""

from argparse import Namespace

from mpi4py import MPI

from parhyp.cli.parsing import Parser
from parhyp.cli.reporting import say, short
from parhyp.output.files import as_path
from parhyp.output.reader import read_catalogue
from parhyp.output.xdmf import Index
from parhyp.parallel import together


def add_arguments(parser: Parser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the HDF5 file of a run")
    add("--overwrite", action="store_true", help="keep no backup of an existing XDMF file")


def execute(options: Namespace) -> int:
    with together(MPI.COMM_WORLD):
        if MPI.COMM_WORLD.rank == 0:
            data = as_path(options.file)
            index = Index(data, *read_catalogue(data))
            if backup := index.save(overwrite=options.overwrite):
                say(f"Moved {short(index.path)} to {short(backup)}")
            say(f"Wrote {short(index.path)}")
    return 0
