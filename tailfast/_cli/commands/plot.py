"""`tailfast plot`: draw the tail of the values in some files."""

import argparse
import dataclasses
import os

from tailfast._base.errors import printable
from tailfast._cli.account import account_json, account_row, in_unit
from tailfast._cli.failures import UsageError, as_flags
from tailfast._cli.incident import incident_parts, keeping_standard_input
from tailfast._cli.method import add_method_flags
from tailfast._cli.output import Output, add_output_flags, is_web_page, print_notes
from tailfast._cli.picture import check_picture, is_picture, write_picture
from tailfast._cli.reading import FILE_HELP, LastWins, add_reading_flags
from tailfast._cli.whole import estimate
from tailfast._results.reported import document_of
from tailfast.plot.fonts import font_notes, ignoring_missing_glyphs
from tailfast.plot.page import SIZE, page

USAGE = "FILE... -o OUT"
EXAMPLES = """
  tailfast plot latencies.txt -o tail.png
  tailfast plot access.log -o report.html     # also over time, and by attribute
  tailfast plot returns.csv --column return --tail negative -o losses.pdf
  tailfast plot degrees.csv --counts count --k hall-welsh -o degrees.svg
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add("-o", "--output", metavar="OUT", help="an .html, .png, .svg or .pdf file to write")
    add("--title", metavar="TEXT", help="by default, the names of the files and of the column")
    add("--time", metavar="C", action=LastWins, help="the times, if the file does not name them")
    add_output_flags(parser, has_file=False)
    add_method_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    is_drawn = flags.output is not None and is_picture(flags.output)
    if not is_drawn and (flags.format == "html" or is_web_page(flags.output or "")):
        _write_page(flags)
    elif flags.output is None:
        raise UsageError("name the file to write with -o, as in -o tail.png or -o report.html")
    else:
        _write_picture(flags)
    return 0


def _write_page(flags: argparse.Namespace) -> None:
    asked, flags.format = flags.format, "html"
    output = Output(flags, flags.files)
    output.printed_form = "text" if asked in (None, "html") else asked
    with keeping_standard_input(flags.files):
        result, sample, findings = estimate(flags.files, flags)
        parts = incident_parts(flags, findings.used)
    output.source = _title(flags, findings.column)
    document = document_of(result)._replace(beside={"sample": sample})
    with in_unit(findings, flags):
        output.write(
            document,
            [account_row(findings)],
            {"read": account_json(findings)},
            lambda main: [*parts, ("How heavy?" * bool(parts), main)],
        )


def _write_picture(flags: argparse.Namespace) -> None:
    check_picture(flags.output, flags.files)
    output = Output(flags, flags.files, is_drawn=True)
    result, sample, findings = estimate(flags.files, flags)
    spelt = dataclasses.replace(
        result, notes=tuple(n._replace(message=as_flags(n.message)) for n in result.notes)
    )
    title = _title(flags, findings.column)

    from matplotlib.figure import Figure  # Unlike pyplot, it needs no display.

    rows = [account_row(findings)]
    with ignoring_missing_glyphs(), in_unit(findings, flags):
        figure = page(spelt, sample, None, printable(title), Figure(SIZE), rows)
        write_picture(figure, flags.output)
        output.write(document_of(result), rows, {"read": account_json(findings)})
    print_notes(font_notes(figure))


def _title(flags: argparse.Namespace, chosen_column: str | None) -> str:
    if flags.title is not None:
        return str(flags.title)
    first, *others = flags.files
    source = "standard input" if first == "-" else os.path.basename(first)
    source += f" and {len(others):,} more" if others else ""
    column = flags.column or flags.metric or chosen_column
    return f"{column} in {source}" if column and not column.isdigit() else source
