"""`tailfast sketch`: reduce the values in some files to a stored sketch."""

import argparse

from tailfast._cli.account import print_account
from tailfast._cli.failures import checking_flags
from tailfast._cli.method import add_tail_flags
from tailfast._cli.output import check_output, print_notes, write_sketch
from tailfast._cli.reading import FILE_HELP, add_reading_flags, open_reader
from tailfast._cli.totals import add_totals_flags, read_totals
from tailfast._summaries.contents import DEFAULT_K
from tailfast._summaries.histogram import Histogram
from tailfast._summaries.sketch import Sketch

OUTPUT_HELP = "the sketch to write; - is standard output"
USAGE = "FILE... -o OUT"
EXAMPLES = """
  tailfast sketch monday.csv.gz --column ms -o monday.sketch
  tailfast sketch returns.txt --tail negative --k 5000 -o losses.sketch
  tailfast sketch traces.csv --column ms --sample-weight rate -o traces.sketch
  tailfast fit monday.sketch
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help=OUTPUT_HELP)
    parser.add_argument(
        "--k",
        type=int,
        default=DEFAULT_K,
        help=f"the largest k that methods such as hill will need; at least {DEFAULT_K} are kept",
    )
    add_tail_flags(parser)
    add_totals_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    with checking_flags():
        Sketch(flags.k, tail=flags.tail, endpoint=flags.endpoint)
    check_output(flags.output, flags.files)
    sketch: Sketch | Histogram
    if (totals := read_totals(flags.files, flags)) is None:
        with open_reader(flags.files, flags) as reader:
            sketch, findings = reader.summary(flags.k, flags.tail, flags.endpoint), reader.findings
    else:
        values, findings = totals
        k = max(flags.k, DEFAULT_K)
        sketch = Sketch(k, tail=flags.tail, endpoint=flags.endpoint, unit=findings.unit)
        sketch.update(values)
    if not isinstance(sketch, Sketch):
        raise ValueError("a histogram lacks the top values that a sketch keeps; fit it as it is")
    write_sketch(flags.output, sketch)
    print_notes(findings.notes)
    if findings.left_out or (findings.source and findings.column):
        print_account(findings)
    return 0
