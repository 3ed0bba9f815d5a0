"""Measure parhyp and PyClaw in turn on one core, and compare their ratios with our marks."""

import argparse
import contextlib
import os
import sys

from benchmarks import report, suite
from benchmarks.measure import BenchmarkError, note

_GIVEN_BY_PATH = ("athena", "devito")  # peers, each with benchmarks named after it


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        description=__doc__,
        epilog="The exit status is 1 if a mark is missed, and 2 if a benchmark cannot run.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="benchmarks (default: all)")
    parser.add_argument("--list", action="store_true", help="describe the benchmarks")
    parser.add_argument("--repeats", type=int, default=3, help="rounds of timing (default: 3)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "--athena", metavar="PATH", help="a folder of Athena++ binaries, each named for its problem"
    )
    parser.add_argument("--devito", metavar="PATH", help="a Python that has Devito, for `devito`")
    arguments = parser.parse_args()
    for peer in _GIVEN_BY_PATH:
        if path := getattr(arguments, peer):
            os.environ[peer.upper()] = os.path.abspath(path)
    for name in arguments.names:
        if name not in suite.names():
            parser.error(f"unknown benchmark {name!r}; choose from {', '.join(suite.names())}")
    if arguments.repeats < 1:
        parser.error(f"--repeats must be at least 1, not {arguments.repeats}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    del sys.argv[1:]  # PETSc would take them for its own options
    names = arguments.names or suite.names()
    if arguments.list:
        for name in names:
            print(f"{name:16}{suite.summary(name)}")
        return 0
    for peer in _GIVEN_BY_PATH:
        if not arguments.names and peer.upper() not in os.environ:
            note(f"{peer}: left out for want of --{peer}")
            names = [name for name in names if not name.startswith(peer)]

    results = {}
    try:
        with contextlib.redirect_stdout(sys.stderr):
            for name in names:
                note(f"{name}: {suite.summary(name)}")
                results[name] = suite.run(name, arguments.repeats)
    except BenchmarkError as error:
        note(f"scripts/bench: {error}")
        return 2
    show = report.print_json if arguments.json else report.print_table
    show(results, arguments.repeats)
    return 0 if all(result.met for rows in results.values() for result in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
