"""Print the papers' figures beside ours: python -m bench.papers [PAPER ...] [--samples N]."""

import argparse
import sys

from bench.papers import de_sousa, feuerverger_hall, gabaix_ibragimov, hall_welsh, hill

PAPERS = {
    "hill": hill,
    "hall-welsh": hall_welsh,
    "feuerverger-hall": feuerverger_hall,
    "de-sousa-michailidis": de_sousa,
    "gabaix-ibragimov": gabaix_ibragimov,
}


def main(arguments=None):
    """Return 1 if a cell misses its printed figure or, given a caveat, the one in its place."""
    parser = argparse.ArgumentParser(prog="python -m bench.papers", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(PAPERS)}; by default all")
    parser.add_argument("--samples", type=int, default=1000, help="for each simulated design")
    options = parser.parse_args(arguments)
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"{', '.join(unknown)} is not one of {', '.join(PAPERS)}")
    if options.samples < 2:
        parser.error("--samples must be at least 2")
    unexplained = 0
    for name in options.papers or PAPERS:
        cells = list(PAPERS[name].cells(options.samples))
        width = max(len(cell.label) for cell in cells)
        print(f"{PAPERS[name].__doc__}\n{'':{width}}    printed   measured  tolerance")
        for cell in cells:
            figures = f"{cell.printed:10.4g} {cell.measured:10.4g} {cell.tolerance:10.2g}"
            print(f"{cell.label:{width}} {figures}  {cell.verdict}")
        print(f"{name}: {sum(cell.agrees for cell in cells)} of {len(cells)} agree\n", flush=True)
        unexplained += sum(not cell.holds for cell in cells)
    return int(unexplained > 0)


if __name__ == "__main__":
    sys.exit(main())
