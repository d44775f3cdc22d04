"""`tailfast survey`."""

import argparse
import dataclasses
import io
import os
from importlib.util import find_spec

from tailfast.analysis.fitting import Plan
from tailfast.analysis.survey import survey
from tailfast.cli.failures import UsageError, checking_flags
from tailfast.cli.method import _count_or_rule, add_tail_flags
from tailfast.cli.output import check_output, print_json, write_atomically
from tailfast.cli.plot import _DOTS_PER_INCH, _FORMATS
from tailfast.cli.reading import FILE_HELP, add_reading_flags, open_reader
from tailfast.plot.drawing import NEEDS_EXTRA

USAGE = "FILE..."
EXAMPLES = """
  tailfast survey latencies.txt
  tailfast survey degrees.csv --counts count --k 500 -o intervals.png
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add("--json", action="store_true", help="print the results as JSON")
    add("-o", "--output", metavar="OUT", help="also draw the intervals in a .png, .svg or .pdf")
    group = parser.add_argument_group("how to fit")
    group.add_argument(
        "--k",
        metavar="K",
        type=_count_or_rule,
        default="ks",
        help="how many top values to use, or a rule that chooses; ks by default",
    )
    add_tail_flags(group)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    with checking_flags():
        Plan.of("hill", flags.k, flags.tail, flags.endpoint)
    kind = None if flags.output is None else _picture_kind(flags)
    keywords = {"tail": flags.tail, "endpoint": flags.endpoint}
    with open_reader(flags.files, flags) as reader:
        sample = reader.sample(**keywords)
    found = survey(sample, flags.k, **keywords)
    found = dataclasses.replace(found, notes=(*found.notes, *reader.findings.notes))
    if kind:
        from matplotlib.figure import Figure

        figure, picture = Figure(layout="constrained"), io.BytesIO()
        found.plot(figure.subplots())
        figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH)
        write_atomically(flags.output, picture.getvalue())
    if flags.json:
        print_json(found.to_dict())
    else:
        print(found)
    return 0


def _picture_kind(flags: argparse.Namespace) -> str:
    kind: str = os.path.splitext(flags.output)[1][1:].lower()
    if kind not in _FORMATS:
        raise UsageError(f"-o must end in .png, .svg or .pdf, and {flags.output!r} does not")
    if find_spec("matplotlib") is None:
        raise UsageError(NEEDS_EXTRA)
    check_output(flags.output, flags.files)
    return kind
