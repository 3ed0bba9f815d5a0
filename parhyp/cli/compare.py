"""Show which scheme reaches an error soonest on a problem."""

from argparse import Namespace

from parhyp.analysis import compare
from parhyp.analysis.report import Report
from parhyp.cli import studies
from parhyp.cli.parsing import Parser


def add_arguments(parser: Parser) -> None:
    parser.epilog = "Without --cells, each scheme's grid is doubled while a run fits in --seconds."
    studies.add_case_arguments(parser)
    add = parser.add_argument
    add("--scheme", action="append", metavar=studies.SCHEME, help="once for each; by default all")
    add("--seconds", type=float, default=1, metavar="S", help="about the longest run; by default 1")
    add("--norm", default="l1", metavar="l1|l2|linf", help="of the error; by default l1")
    studies.add_output_arguments(parser)


def execute(options: Namespace) -> int:
    def study() -> tuple[str, Report]:
        case = studies.case_of(options)
        return f"{case.name}-compare", compare(
            case.problem,
            options.scheme,
            None if options.cells is None else studies.grids_of(options.cells),
            variable=options.variable or case.show,
            norm=options.norm,
            seconds=options.seconds,
        )

    return studies.present(options, study)
