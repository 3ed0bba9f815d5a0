"""Show the built-in cases and schemes."""

import dataclasses
from argparse import Namespace

from parhyp.cases import CASES
from parhyp.cli.parsing import Parser
from parhyp.cli.reporting import say, table
from parhyp.schemes.registry import SCHEMES


def add_arguments(parser: Parser) -> None:
    pass


def execute(options: Namespace) -> int:
    say("Cases, for parhyp run CASE")
    say(table([(name, f"{case.problem.ndim}D", case.summary) for name, case in CASES.items()]))
    say("\nSchemes, for --scheme NAME[:key=value,...]")
    rows = [("auto", "Chooses one of these from the equation and the data, and says why.")]
    for name, scheme in SCHEMES.items():
        rows.append((name, (scheme.__doc__ or "").strip().partition("\n")[0]))
        if keys := [f"{key.name}={key.default}" for key in dataclasses.fields(scheme) if key.init]:
            rows.append(("", ",".join(keys)))
    say(table(rows))
    return 0
