"""`tailfast merge`: add stored sketches into one."""

import argparse

from tailfast._base.errors import DataError
from tailfast._base.notes import Note
from tailfast._cli.commands.sketch import OUTPUT_HELP
from tailfast._cli.output import check_output, print_notes, write_sketch
from tailfast._cli.reading import check_standard_input
from tailfast._io.options import Options
from tailfast._summaries.pooling import pooled_sketch
from tailfast._summaries.sketch import Sketch
from tailfast._summaries.summary import built_for

USAGE = "SKETCH... -o OUT"
EXAMPLES = """
  tailfast merge host-*.sketch -o fleet.sketch
  tailfast merge total.sketch today.sketch -o total.sketch
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="SKETCH", help="from tailfast sketch; - is standard input"
    )
    parser.add_argument("-o", "--output", metavar="OUT", required=True, help=OUTPUT_HELP)


def run(flags: argparse.Namespace) -> int:
    """Carry the command out, and return its exit status."""
    check_standard_input(flags.files)
    check_output(flags.output)
    total = _read(flags.files[0])
    deepest, files_by_unit = total.k, {total.unit: flags.files[0]}
    for file in flags.files[1:]:
        sketch = _read(file)
        if built_for(sketch) != built_for(total):
            own, first = built_for(sketch).parts, built_for(total).parts
            raise DataError(
                f"{file} was built with ", *own, f", but {flags.files[0]} with ", *first
            )
        if sketch.unit and total.unit not in (None, sketch.unit):
            raise ValueError(
                f"{file} is in {sketch.unit}, but {files_by_unit[total.unit]} in {total.unit}, and "
                "bins do not convert exactly; build both with the same --unit"
            )
        files_by_unit.setdefault(sketch.unit, file)
        total, deepest = pooled_sketch([total, sketch]), max(deepest, sketch.k)
    write_sketch(flags.output, total)
    if total.k < deepest:
        print_notes([Note("depth", f"The sketches differ in k; the sum has k = {total.k:,}.")])
    if total.unit and None in files_by_unit:
        message = f"{files_by_unit[None]} names no unit, and was taken to be in {total.unit}."
        print_notes([Note("unit", message)])
    return 0


def _read(file: str) -> Sketch:
    from tailfast._io.reader import FileReader

    part = next(iter(FileReader([file], Options(are_flags=True))))
    if not isinstance(part, Sketch):
        raise ValueError(f"{file} is not a sketch; tailfast sketch makes one")
    return part
