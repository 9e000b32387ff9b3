"""`python -m sonometer.conformance`: run every check on every engine, and write the page and its plots."""

import argparse
import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sonometer import atomic
from sonometer.conformance import page, plots, suite
from sonometer.errors import SonometerError


def main() -> None:
    """Exit with 1 if a check fails."""
    parser = argparse.ArgumentParser(prog="python -m sonometer.conformance", description=__doc__)
    parser.add_argument("docs", type=Path, help="the folder to write conformance.md in")
    parser.add_argument("--xl2", type=Path, metavar="FOLDER", help="the XL2's recordings and reports")
    parser.add_argument("--thin", action="store_true", help="use the thinner grids of the tests")
    arguments = parser.parse_args()

    print(f"Checking {', '.join(suite.COLUMNS)}. This takes some minutes.", file=sys.stderr)
    run = functools.partial(suite.run, thorough=not arguments.thin, xl2_folder=arguments.xl2)
    try:
        with ProcessPoolExecutor(len(suite.COLUMNS)) as pool:
            results = dict(zip(suite.COLUMNS, pool.map(run, suite.COLUMNS), strict=True))
    except SonometerError as error:
        sys.exit(f"error: {error}")
    plots.write_plots(results, arguments.docs / "conformance")
    atomic.write_bytes(arguments.docs / "conformance.md", page.render(results).encode())
    print(f"Wrote {arguments.docs / 'conformance.md'}")
    if failed := page.failures(results):
        sys.exit("\n".join(failed))


if __name__ == "__main__":
    main()
