"""Stand in for `conda install` on a machine that has no conda tool."""

from __future__ import annotations

import argparse
import asyncio
import os
import sys

import rattler


async def install(prefix: str, channels: list[str], specs: list[str]) -> None:
    records = await rattler.solve(channels, specs, virtual_packages=rattler.VirtualPackage.detect())
    await rattler.install(records, prefix, show_progress=sys.stderr.isatty())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prefix", required=True)
    parser.add_argument("--channel", action="append", required=True)
    parser.add_argument("specs", nargs="+")
    arguments = parser.parse_args()
    try:
        asyncio.run(install(arguments.prefix, arguments.channel, arguments.specs))
    except Exception as error:  # rattler's errors share no base class
        print(f"py-rattler: {error}", file=sys.stderr, flush=True)
        return 1
    return 0


if __name__ == "__main__":
    # Skip the interpreter's shutdown, which rattler's native threads may still be calling into.
    os._exit(main())
