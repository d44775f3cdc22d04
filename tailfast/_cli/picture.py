"""The picture that a command writes to `-o`."""

import io
import os
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tailfast._cli.failures import UsageError
from tailfast._cli.output import check_output, check_plot_extra, write_atomically
from tailfast.plot.picture import literally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130
_CAPTION_WIDTH = 95


def check_picture(output: str, files: Sequence[str]) -> None:
    """Refuse a picture that could not be written, before `files` are read."""
    if _format(output) not in _FORMATS:
        raise UsageError(f"-o must end in .png, .svg, .pdf or .html, and {output!r} does not")
    check_plot_extra()
    check_output(output, files)


def is_picture(output: str) -> bool:
    """Whether a file's name is that of a picture."""
    return _format(output) in _FORMATS


def write_caption(figure: "Figure", text: str) -> None:
    """Write a user's `text` below the axes, as it is."""
    figure.supxlabel(
        textwrap.fill(text, _CAPTION_WIDTH), size="small", color="0.4", **literally(text)
    )


def write_picture(figure: "Figure", output: str) -> None:
    """Write `figure` in the format that the name ends in."""
    picture = io.BytesIO()
    figure.savefig(picture, format=_format(output), dpi=_DOTS_PER_INCH)
    write_atomically(output, picture.getvalue())


def _format(output: str) -> str:
    return os.path.splitext(output)[1][1:].lower()
