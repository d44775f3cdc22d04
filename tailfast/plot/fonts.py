"""Fonts for users' text, which may be in a script that matplotlib's own font lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tailfast._base.notes import Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontEntry

_REGULAR = 400
_PLACEHOLDERS = "lastresort"  # Such a font has a box for every character.


def families_for(text: str) -> list[str]:
    """Return the usual font families, then installed ones for the characters that they lack."""
    from matplotlib import rcParams

    families = list(rcParams["font.family"])
    missing = _lacking(text, families)
    for font in _installed() if missing else ():
        if len(rest := _lacking_in(font.fname, missing)) < len(missing):
            families.append(font.name)
            if not (missing := rest):
                break
    return families


def font_notes(figure: "Figure") -> tuple[Note, ...]:
    """Return the note `font` if the text of a page has characters that no installed font has."""
    missing = "".join(_lacking(text.get_text(), text.get_fontfamily()) for text in figure.texts)
    if not missing:
        return ()
    message = (
        f"No installed font has the characters {''.join(dict.fromkeys(missing))}, so the picture "
        "shows boxes for them. Install a font for their script, such as one of Noto's."
    )
    return (Note("font", message),)


@contextmanager
def ignoring_missing_glyphs() -> Iterator[None]:
    """Keep quiet about characters that matplotlib's fonts lack."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _lacking(text: str, families: list[str]) -> str:
    from matplotlib.font_manager import FontProperties, findfont

    missing = "".join(c for c in text if not c.isascii() and c.isprintable())
    for family in families if missing else ():
        missing = _lacking_in(findfont(FontProperties(family=[family])), missing)
    return missing


def _lacking_in(file: str, text: str) -> str:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(file)
    except (OSError, RuntimeError):  # It was removed or damaged since matplotlib listed it.
        return text
    return "".join(c for c in text if not font.get_char_index(ord(c)))


def _installed() -> Iterator["FontEntry"]:
    """Yield the fonts that matplotlib lists, then any installed since it made its list."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    listed = list(fontManager.ttflist)
    yield from _plainest_first(listed)
    for file in set(findSystemFonts()) - {font.fname for font in listed}:
        with suppress(OSError, RuntimeError):  # Bitmap fonts, among others, cannot be drawn.
            fontManager.addfont(file)
    yield from _plainest_first(fontManager.ttflist[len(listed) :])


def _plainest_first(fonts: list["FontEntry"]) -> list["FontEntry"]:
    real = (font for font in fonts if _PLACEHOLDERS not in font.name.replace(" ", "").lower())
    return sorted(real, key=lambda f: (f.style != "normal", f.weight != _REGULAR, f.name))
