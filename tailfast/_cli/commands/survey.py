"""`tailfast survey`: run many estimators on the values in some files."""

import argparse
import dataclasses

from tailfast._analysis.fitting import Plan
from tailfast._analysis.survey import survey
from tailfast._cli.account import account_json, account_row, in_unit
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.method import add_tail_flags, count_or_rule
from tailfast._cli.output import Output, add_output_flags
from tailfast._cli.picture import check_picture, is_picture, write_caption, write_picture
from tailfast._cli.reading import FILE_HELP, add_reading_flags, open_reader
from tailfast._cli.totals import add_totals_flags, read_totals
from tailfast._results.reported import document_of

USAGE = "FILE..."
EXAMPLES = """
  tailfast survey latencies.txt
  tailfast survey degrees.csv --counts count --k 500 -o intervals.png
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=FILE_HELP)
    add_output_flags(parser, has_file=False)
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="also draw the intervals in a .png, .svg or .pdf; or a file for the report",
    )
    group = parser.add_argument_group("how to fit")
    group.add_argument(
        "--k",
        metavar="K",
        type=count_or_rule,
        default="ks",
        help="how many top values to use, or a rule that chooses; ks by default",
    )
    add_tail_flags(group)
    add_totals_flags(parser)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    if flags.sample_weight is not None:
        raise UsageError("the methods of a survey cannot use --sample-weight; tailfast fit can")
    with checking_flags():
        Plan.of("hill", flags.k, flags.tail, flags.endpoint)
    if is_drawn := flags.output is not None and is_picture(flags.output):
        check_picture(flags.output, flags.files)
    output = Output(flags, flags.files, is_drawn)
    keywords = {"tail": flags.tail, "endpoint": flags.endpoint}
    if (read := read_totals(flags.files, flags)) is None:
        with open_reader(flags.files, flags) as reader:
            read = reader.sample(**keywords), reader.findings  # type: ignore[assignment]
    assert read is not None
    sample, findings = read
    account = account_row(findings)
    with in_unit(findings, flags):
        found = survey(sample, flags.k, **keywords)
    found = dataclasses.replace(found, notes=(*found.notes, *findings.notes))
    if is_drawn:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        found.plot(figure.subplots())
        write_caption(figure, f"Read {account.text}")
        write_picture(figure, flags.output)
    with in_unit(findings, flags):
        output.write(document_of(found), [account], {"read": account_json(findings)})
    return 0
