"""Show a scheme's largest stable CFL number, spectrum, dispersion and dissipation."""

from argparse import Namespace

from parhyp.analysis import stability
from parhyp.analysis.report import Report
from parhyp.cli import studies
from parhyp.cli.case_file import find_case
from parhyp.cli.parsing import Parser
from parhyp.equations import Acoustics, Burgers, Equation, Euler, ShallowWater
from parhyp.errors import InputError, choose
from parhyp.schemes.registry import as_scheme

_EQUATIONS: dict[str, Equation | None] = {
    "advection": None,
    "acoustics": Acoustics(),
    "burgers": Burgers(),
    "euler": Euler(),
    "shallow-water": ShallowWater(),
}


def add_arguments(parser: Parser) -> None:
    parser.epilog = "PETSc's options, such as -ts_type ssp, change the step that is analysed."
    add = parser.add_argument
    add(
        "case", nargs="?", metavar="CASE", help="take the equation and dimensions of a case or file"
    )
    add("--scheme", metavar=studies.SCHEME, help="by default the case's, else hybrid")
    add("--ndim", type=int, metavar="1|2", help="by default the case's, else 1")
    add("--equation", metavar="NAME", help=", ".join(_EQUATIONS))
    add("--state", metavar="NAME=VALUE,...", help="the primitives to linearise about")
    add("--at-cfl", type=float, metavar="C", help="draw the curves of a whole step of this length")
    add(
        "--angles", default="0,15,30,45", metavar="A,A,...", help="the directions in 2D, in degrees"
    )
    add("--tolerance", type=float, default=1e-8, metavar="G", help="the growth allowed per step")
    studies.add_output_arguments(parser)


def execute(options: Namespace) -> int:
    def study() -> tuple[str, Report]:
        scheme, equation, ndim = "hybrid", None, 1
        if options.case is not None:
            case = find_case(options.case)
            scheme, equation, ndim = case.scheme, case.problem.equation, case.problem.ndim
        if options.equation is not None:
            equation = _EQUATIONS[choose("equation", options.equation, _EQUATIONS)]
        chosen = as_scheme(options.scheme or scheme)
        settings = [part.partition("=") for part in (options.state or "").split(",") if part]
        return f"{chosen.name}-stability", stability(
            chosen,
            equation,
            ndim=ndim if options.ndim is None else options.ndim,
            state={name.strip(): _number(f"--state {name}", value) for name, _, value in settings},
            at_cfl=options.at_cfl,
            angles=[_number("one of --angles", part) for part in options.angles.split(",")],
            tolerance=options.tolerance,
        )

    return studies.present(options, study)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name} is {text!r}; give a number") from None
