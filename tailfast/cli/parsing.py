"""What the parsers of all commands share."""

import argparse
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn

from tailfast.cli.failures import as_flags, printable


class Parser(argparse.ArgumentParser):
    """A parser whose help keeps its examples' lines, and whose errors are short."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=_Formatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        """Exit with status 2."""
        self.exit(2, f"{self.prog}: {printable(as_flags(message))}\nSee {self.prog} --help.\n")


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)  # Names of methods stay whole.


def add_command(
    commands: Any, usage: str, summary: str, examples: str, run: Callable[[argparse.Namespace], int]
) -> argparse.ArgumentParser:
    """Add the command that `usage` starts with."""
    parser: argparse.ArgumentParser = commands.add_parser(
        usage.split()[0],
        usage=f"tailfast {usage} [flags]",
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"examples:{examples}",
    )
    parser.set_defaults(run=run)
    return parser
