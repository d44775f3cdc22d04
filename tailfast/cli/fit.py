"""`tailfast fit`."""

import argparse
import json
from typing import Any

from tailfast import fit
from tailfast.cli.reading import FILE_HELP, add_reading_flags, open_reader, with_notes

_EXAMPLES = """examples:
  tailfast fit latencies.txt
  tailfast fit monday.csv.gz tuesday.csv.gz --column rtt_s
  tailfast fit degrees.csv --counts count
  tailfast fit requests.jsonl --column http.duration --json
  tailfast fit metrics.prom --metric request_seconds --label handler=/api
"""


def add_parser(commands: Any) -> None:
    """Add the command to the subparsers."""
    parser = commands.add_parser(
        "fit",
        help="estimate the tail index",
        description="Estimate the tail index. Several files are read as one sample.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    add_reading_flags(parser)
    parser.set_defaults(run=_run)


def _run(flags: argparse.Namespace) -> int:
    with open_reader(flags.files, flags) as reader:
        summary = reader.summary()
    result = with_notes(fit(summary), reader)
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if flags.json else result)
    return 0
