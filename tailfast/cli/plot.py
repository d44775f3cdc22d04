"""`tailfast plot`."""

import argparse
import io
import os
import warnings
from importlib.util import find_spec

from tailfast.cli.failures import UsageError, printable
from tailfast.cli.method import add_method_flags, estimate
from tailfast.cli.output import check_output, write_atomically
from tailfast.cli.reading import FILE_HELP, add_reading_flags
from tailfast.plot.drawing import NEEDS_EXTRA
from tailfast.plot.page import SIZE

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130
USAGE = "FILE... -o OUT"
EXAMPLES = """
  tailfast plot latencies.txt -o tail.png
  tailfast plot returns.csv --column return --tail negative -o losses.pdf
  tailfast plot degrees.csv --counts count --k hall-welsh -o degrees.svg
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add("-o", "--output", metavar="OUT", required=True, help="a .png, .svg or .pdf file to write")
    add("--title", metavar="TEXT", help="by default, the names of the files and of the column")
    add_method_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    kind = os.path.splitext(flags.output)[1][1:].lower()
    if kind not in _FORMATS:
        raise UsageError(f"-o must end in .png, .svg or .pdf, and {flags.output!r} does not")
    if find_spec("matplotlib") is None:
        raise UsageError(NEEDS_EXTRA)
    check_output(flags.output, flags.files)
    result, sample, findings = estimate(flags.files, flags)
    title = _title(flags, findings.column) if flags.title is None else flags.title

    from matplotlib.figure import Figure  # Unlike pyplot, it needs no display.

    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = result.plot(sample, title=printable(title), figure=Figure(SIZE))
        figure.savefig(picture, format=kind, dpi=_DOTS_PER_INCH)
    write_atomically(flags.output, picture.getvalue())
    print(result)
    return 0


def _title(flags: argparse.Namespace, chosen_column: str | None) -> str:
    first, *others = flags.files
    source = "standard input" if first == "-" else os.path.basename(first)
    source += f" and {len(others):,} more" if others else ""
    column = flags.column or flags.metric or chosen_column
    return f"{column} in {source}" if column and not column.isdigit() else source
