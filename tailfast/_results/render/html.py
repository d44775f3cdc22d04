"""Reports and tables for a notebook. All text is escaped."""

from collections.abc import Collection, Iterable
from html import escape

from tailfast._results.render.text import sections

# Notebooks typeset what lies between dollar signs, except in these classes.
_OPEN = '<div class="tex2jax_ignore mathjax_ignore">'


def report_html(report: str) -> str:
    """Lay out a printed report."""
    headline, rows = sections(report)
    body = "".join(f"<tr>{_cell('th', label)}{_cell('td', text)}</tr>" for label, text in rows)
    return f"{_OPEN}<p><strong>{escape(headline)}</strong></p><table>{body}</table></div>"


def table_html(columns: dict[str, list[str]], numeric: Collection[str], caption: str) -> str:
    """Lay out columns of text, with the `numeric` ones to the right."""
    sides = ["right" if name in numeric else "left" for name in columns]

    def line(tag: str, texts: Iterable[str]) -> str:
        cells = (_cell(tag, text, side) for text, side in zip(texts, sides, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "".join(line("td", texts) for texts in zip(*columns.values(), strict=True))
    table = f"<table><thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>"
    return f"{_OPEN}{table}<p>{escape(caption)}</p></div>"


def _cell(tag: str, text: str, side: str = "left") -> str:
    return f'<{tag} style="text-align: {side}; vertical-align: top">{escape(text)}</{tag}>'
