"""The `tailfast` command. Each command is a module with `add_parser`."""

import argparse
from collections.abc import Sequence
from importlib.util import find_spec

from tailfast import __version__
from tailfast.cli import fit
from tailfast.cli.failures import UsageError, exit_status
from tailfast.io.read import NEEDS_EXTRA

_COMMANDS = (fit,)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for a result, 1 for bad data and 2 for bad usage."""
    return exit_status(lambda: _run(arguments))


def _run(arguments: Sequence[str] | None) -> int:
    parser = argparse.ArgumentParser(
        prog="tailfast", description="Measure heavy tails.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"tailfast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for command in _COMMANDS:
        command.add_parser(commands)
    flags = parser.parse_args(arguments)
    if find_spec("pyarrow") is None:
        parser.error(NEEDS_EXTRA)
    try:
        return int(flags.run(flags))
    except UsageError as error:
        commands.choices[flags.command].error(str(error))
