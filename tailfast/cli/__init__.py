"""The `tailfast` command. Each command is a module with `add_parser`."""

from collections.abc import Sequence
from importlib.util import find_spec

from tailfast import __version__
from tailfast.cli import compare, fit, merge, plot, sketch
from tailfast.cli.failures import UsageError, exit_status
from tailfast.cli.parsing import Parser
from tailfast.io.read import NEEDS_EXTRA

_COMMANDS = (fit, plot, compare, sketch, merge)
_EPILOG = """examples:
  tailfast fit latencies.csv --column ms --quantile p99.99
  tailfast plot latencies.csv --column ms -o tail.png
  tailfast compare before.txt after.txt --fail-if-heavier
  tailfast fit --help

exit status: 0 for a result, 1 for bad data, 2 for bad usage, 3 from --fail-if-heavier
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for a result, 1 for bad data and 2 for bad usage."""
    return exit_status(lambda: _run(arguments))


def _run(arguments: Sequence[str] | None) -> int:
    description = "Measure heavy tails: the index alpha in P(X > x) ~ C x^-alpha."
    parser = Parser(prog="tailfast", description=description, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"tailfast {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    flags = parser.parse_args(arguments)
    if find_spec("pyarrow") is None:
        parser.error(NEEDS_EXTRA)
    try:
        return int(flags.run(flags))
    except UsageError as error:
        commands.choices[flags.command].error(str(error))
