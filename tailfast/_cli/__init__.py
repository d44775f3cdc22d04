"""The `tailfast` command.

Each command is a module with `USAGE`, `EXAMPLES`, `add_flags` and `run`. Only the one that is asked
for is imported, so that the list of commands appears at once.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec

from tailfast._base.config import __version__
from tailfast._cli.failures import UsageError, exit_status
from tailfast._cli.parsing import Parser

_COMMANDS = {
    "fit": "predict the rare values, and estimate the tail index",
    "check": "tell whether a quantile is within its budget, by the exit status",
    "plot": "draw the tail, its fit and the verdict on one page",
    "compare": "tell whether the tail got worse, and by how much",
    "changes": "tell since when the tail is worse",
    "explain": "tell for which requests the tail is slow, or got slower",
    "survey": "show many estimators side by side",
    "sketch": "reduce files to a small sketch, which fits as they do",
    "merge": "add sketches up, exactly",
}
_EPILOG = """examples:
  tailfast fit latencies.csv --column ms --quantile p99.99
  tailfast check latencies.csv --column ms --quantile p99.99 --below 250ms
  tailfast plot latencies.csv --column ms -o tail.png
  tailfast compare --before main-*.csv --after branch-*.csv --tolerance 10%
  tailfast fit --help

exit status: 0 for a result, 1 for bad data, 2 for bad usage; 3 where check or
compare finds a failure, and 4 where they cannot tell
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for a result, 1 for bad data and 2 for bad usage."""
    gc.set_threshold(50_000)  # Importing makes many objects and no garbage.
    atexit.register(gc.freeze)  # Or Python's exit would search every module for garbage.
    return exit_status(lambda: _run(sys.argv[1:] if arguments is None else arguments))


def _run(arguments: Sequence[str]) -> int:
    description = "Measure heavy tails: how large the rare values get, and how sure that is."
    parser = Parser(prog="tailfast", description=description, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"tailfast {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, summary in _COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        own = commands.add_parser(name, help=summary, description=description)
        if name == next((word for word in arguments if not word.startswith("-")), None):
            command = import_module(f"tailfast._cli.commands.{name}")
            own.usage = f"tailfast {name} {command.USAGE} [flags]"
            own.epilog = f"examples:{command.EXAMPLES}"
            command.add_flags(own)
    flags = parser.parse_args(arguments)
    if find_spec("pyarrow") is None:
        from tailfast._io.read import NEEDS_EXTRA

        parser.error(NEEDS_EXTRA)
    try:
        return int(command.run(flags))
    except UsageError as error:
        commands.choices[flags.command].error(str(error))
