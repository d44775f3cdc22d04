"""The argparse helpers that all commands share."""

import argparse
import textwrap
from typing import Any, NoReturn

from tailfast._base.errors import printable
from tailfast._cli.failures import as_flags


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
