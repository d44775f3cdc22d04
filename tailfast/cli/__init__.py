"""The `tailfast` command."""

import argparse
import dataclasses
import json
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from tailfast import Note, Result, __version__, fit


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for a result, 1 for bad data and 2 for bad usage."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if find_spec("pyarrow") is None:
        parser.error('the command needs the cli extra: in the checkout, run pip install ".[cli]"')
    try:
        result = _fit_file(options)
    except (OSError, ValueError) as error:
        print(f"tailfast: {error}", file=sys.stderr)
        return 1
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if options.json else result)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tailfast", description="Measure heavy tails.")
    parser.add_argument("--version", action="version", version=f"tailfast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("fit", help="estimate the tail index of a column of numbers")
    command.add_argument("file", help="numbers or CSV, plain or gzip; - is standard input")
    command.add_argument("--column", help="the column of values")
    command.add_argument("--counts", help="a column that says how often each value occurred")
    command.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def _fit_file(options: argparse.Namespace) -> Result:
    from tailfast.io.table import read_columns

    values, counts = read_columns(options.file, options.column, options.counts)
    result = fit(values, counts=counts, nan_policy="omit")
    if not values.null_count:
        return result
    note = Note("skipped", f"Empty or missing cells were skipped: {values.null_count:,}.")
    return dataclasses.replace(result, notes=(*result.notes, note))
