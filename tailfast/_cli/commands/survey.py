"""`tailfast survey`."""

import argparse
import dataclasses

from tailfast._analysis.fitting import Plan
from tailfast._analysis.survey import survey
from tailfast._cli.account import account_json, account_row, in_unit, text_with
from tailfast._cli.failures import UsageError, checking_flags
from tailfast._cli.method import add_tail_flags, count_or_rule
from tailfast._cli.output import print_json
from tailfast._cli.picture import check_picture, write_caption, write_picture
from tailfast._cli.reading import FILE_HELP, add_reading_flags, all_notes, open_reader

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
        type=count_or_rule,
        default="ks",
        help="how many top values to use, or a rule that chooses; ks by default",
    )
    add_tail_flags(group)
    add_reading_flags(parser)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    if flags.sample_weight is not None:
        raise UsageError("the methods of a survey cannot use --sample-weight; tailfast fit can")
    with checking_flags():
        Plan.of("hill", flags.k, flags.tail, flags.endpoint)
    if flags.output is not None:
        check_picture(flags.output, flags.files)
    keywords = {"tail": flags.tail, "endpoint": flags.endpoint}
    with open_reader(flags.files, flags) as reader:
        sample = reader.sample(**keywords)
    with in_unit(reader.findings, flags):
        found = survey(sample, flags.k, **keywords)
    account = account_row(reader.findings)
    found = dataclasses.replace(found, notes=all_notes(found.notes, reader, flags))
    if flags.output is not None:
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained")
        found.plot(figure.subplots())
        write_caption(figure, f"Read {account.text}")
        write_picture(figure, flags.output)
    if flags.json:
        print_json(found.to_dict() | {"read": account_json(reader.findings)})
    else:
        with in_unit(reader.findings, flags):
            print(text_with(found, [account]))
    return 0
