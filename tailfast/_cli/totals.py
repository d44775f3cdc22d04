"""The flags that turn rows into one value for each key: `--degrees` and `--per`."""

import argparse
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np

from tailfast._cli.failures import UsageError
from tailfast._cli.reading import check_standard_input, open_reader, options_of, reading_progress
from tailfast._data.columns import Array, Column
from tailfast._summaries.degrees import Direction
from tailfast._summaries.tally import Tally
from tailfast._summaries.totals import finite_totals

if TYPE_CHECKING:
    from tailfast._io.findings import Findings
    from tailfast._io.reader import FileReader

_OF_ROWS = ("sample_weight", "by", "time", "window", "minus", "label", "dependent", "failures")
_OF_VALUES = ("column", "counts", "metric", "pattern", "where", "failed_where", "unit")


def add_totals_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_totals` takes."""
    add = parser.add_argument_group("one value for each node or key").add_argument
    add(
        "--degrees",
        choices=get_args(Direction),
        help="take the degrees of a network whose first two columns are edges",
    )
    add(
        "--per",
        metavar="C",
        action="append",
        default=[],
        help="take each key's total of --column, or its number of rows; may be repeated",
    )


def read_totals(files: Sequence[str], flags: argparse.Namespace) -> tuple[Array, "Findings"] | None:
    """Return the sample that those flags ask for, in descending order, or None if neither does."""
    if flags.degrees is None and not flags.per:
        return None
    check_standard_input(files)
    if flags.degrees is not None:
        from tailfast._io.edges.files import read_degrees

        _refuse("--degrees", flags, ("per", *_OF_ROWS, *_OF_VALUES))
        with reading_progress(files) as advance:
            return read_degrees(files, flags.degrees, options_of(flags), advance=advance)
    _refuse("--per", flags, _OF_ROWS)
    if counts_rows := flags.column is None:
        _refuse("--per without --column", flags, ["unit"])
    with open_reader(files, flags, flags.per, counts_rows=counts_rows) as reader:
        return _totals(reader, flags), reader.findings


def _totals(reader: "FileReader", flags: argparse.Namespace) -> Array:
    from tailfast._io.arrow.cells import is_filled
    from tailfast._io.parsing.names import listed
    from tailfast._io.rows.batches import Batch

    findings, tally = reader.findings, Tally(has_values=True)
    for batch in reader:
        if not isinstance(batch, Batch):
            raise ValueError("--per adds up rows, and a histogram or a sketch has none")
        has_key = np.any([is_filled(keys) for keys in batch.keys], axis=0)
        if keyless := np.count_nonzero(~has_key):  # Together they would make one false total.
            batch = batch.rows(has_key)
            findings.leave_out("missing", keyless)
            findings.used -= int(keyless)
        values = batch.values if batch.counts is None else batch.values * batch.counts
        tally.add({str(at): keys for at, keys in enumerate(batch.keys)}, Column(values))
    if not len(tally):
        raise ValueError(
            f"the sample is empty: no row has a value and a key in {listed(flags.per)}"
        )
    if flags.column is not None:
        return finite_totals(tally)
    findings.column = findings.duration_unit = findings.stated_unit = None
    findings.units = set()
    return finite_totals(tally).astype(np.int64)


def _refuse(asked: str, flags: argparse.Namespace, names: Iterable[str]) -> None:
    for name in names:
        if getattr(flags, name, None):
            raise UsageError(f"{asked} does not go with --{name.replace('_', '-')}")
