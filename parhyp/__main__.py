"""`python -m parhyp` is the `parhyp` command."""

import sys

from parhyp.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
