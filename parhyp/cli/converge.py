"""Show a scheme's errors and observed orders on a series of grids."""

from argparse import Namespace

from parhyp.analysis import converge
from parhyp.analysis.report import Report
from parhyp.cli import studies
from parhyp.cli.parsing import Parser


def add_arguments(parser: Parser) -> None:
    parser.epilog = "Without --cells, the grids are a quarter, a half and all of the case's."
    studies.add_case_arguments(parser)
    add = parser.add_argument
    add("--scheme", metavar=studies.SCHEME, help="by default the case's, else hybrid")
    add("--cfl", type=float, metavar="C", help="on the coarsest grid; by default the scheme's")
    add("--dt-power", type=float, default=1, metavar="P", help="shrink the step as h to this power")
    add("--sampling", default="average", metavar="average|point", help="of initial and exact data")
    studies.add_output_arguments(parser)


def execute(options: Namespace) -> int:
    def study() -> tuple[str, Report]:
        case = studies.case_of(options)
        quarter = [max(n // 4, 8) for n in case.cells]
        usual = [tuple(n * factor for n in quarter) for factor in (1, 2, 4)]
        return f"{case.name}-converge", converge(
            case.problem,
            options.scheme or case.scheme,
            usual if options.cells is None else studies.grids_of(options.cells),
            variable=options.variable or case.show,
            cfl=options.cfl,
            dt_power=options.dt_power,
            sampling=options.sampling,
        )

    return studies.present(options, study)
