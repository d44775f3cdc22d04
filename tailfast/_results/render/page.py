"""A web page in one file, which needs no script and no network. All text is escaped."""

import re
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from tailfast._base.errors import printable
from tailfast._results.report import Report, ReportRow

_MOST_LINES = 500
_LONGEST_CELL = 300
_LONG_CELL = 28  # Characters, from which a cell may be wrapped.
_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d)?")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_STYLE = """
:root{color-scheme:light dark;--page:#fff;--ink:#1c1c1c;--grey:#5f5f5f;--rule:#e2e2e2;
--link:#145e94;--holds:#16753f;--undecided:#8f6600;--fails:#c01f20}
body{margin:0;background:var(--page);color:var(--ink);font:15px/1.5 system-ui,sans-serif}
main{max-width:56rem;margin:auto;padding:1.5rem 1rem 3rem;overflow-wrap:anywhere}
header{border-left:.3rem solid var(--tone,var(--link));padding-left:.9rem;margin-bottom:1.75rem}
.holds{--tone:var(--holds)}.undecided{--tone:var(--undecided)}.fails{--tone:var(--fails)}
h1{font-size:1.45rem;line-height:1.25;margin:.2rem 0;color:var(--tone)}
h2{font-size:1.15rem;margin:2.25rem 0 .25rem;padding-top:1rem;border-top:1px solid var(--rule)}
header p{margin:.2rem 0}a{color:var(--link)}
.source,figcaption span,dt,th,.remark,summary{color:var(--grey)}
.figures{display:grid;grid-template-columns:1fr 1fr;gap:1.25rem 2rem;margin:1rem 0}
figure{margin:0;grid-column:1/-1}figure.small{grid-column:auto}
figcaption{margin-bottom:.3rem}figcaption span{display:block;font-size:.87rem}
svg{display:block;width:100%;height:auto;overflow:visible;font-family:inherit;white-space:pre}
.wide+.narrow{display:none}
.scrolls{overflow-x:auto;margin:1rem 0}
table{border-collapse:collapse;width:100%;font-size:.9rem;font-variant-numeric:tabular-nums}
th,td{padding:.35rem .9rem .35rem 0;text-align:left;vertical-align:baseline;white-space:nowrap;
border-bottom:1px solid var(--rule)}
th{font-weight:500}.number{text-align:right}td.long{white-space:normal;min-width:13rem}
td b{color:var(--tone)}
dl{display:grid;grid-template-columns:6.5rem 1fr;gap:.25rem 1rem}dd{margin:0}
summary{cursor:pointer}time{white-space:nowrap}
@media (max-width:36rem){
h1{font-size:1.2rem}.figures{grid-template-columns:1fr}
.wide{display:none}.wide+.narrow{display:block}
dl{grid-template-columns:5.2rem 1fr;gap:.25rem .6rem;font-size:.9rem}
.cards thead{position:absolute;clip-path:inset(50%);width:1px;height:1px;overflow:hidden}
.cards table,.cards tbody{display:block}
.cards tr{display:flex;flex-wrap:wrap;gap:.2rem 1.1rem;padding:.6rem 0;
border-top:1px solid var(--rule)}
.cards td{border:0;padding:0;text-align:left;white-space:normal;min-width:0}
.cards td:empty{display:none}.cards .key{font-weight:600;flex-basis:100%}
.cards td::before{content:attr(data-name);display:block;font-size:.75rem;font-weight:400;
color:var(--grey)}}
@media print{figure,tr{break-inside:avoid}}
"""
_IN_THE_DARK = "@media screen and (prefers-color-scheme:dark)"
_DARK_COLORS = """:root{--page:#171717;--ink:#ebebeb;--grey:#a6a6a6;--rule:#333;--link:#6db3e6;
--holds:#5fd08f;--undecided:#e6bf57;--fails:#f27d7d}"""
_OUTCOMES = ("holds", "undecided", "fails")
_NO_KEYS = ("n", "start")


class Drawing(NamedTuple):
    """A picture as SVG, whose text is escaped already. A small one has no wide form."""

    title: str
    summary: str
    key: str
    narrow: str
    wide: str | None


class Section(NamedTuple):
    """A result on a page. Its `findings` are sentences, which stand in for the headline."""

    heading: str
    findings: Sequence[str]
    drawings: Sequence[Drawing]
    report: Report


def page_html(
    source: str, sections: Sequence[Section], lead: int, outcome: str | None, dark_style: str
) -> str:
    """Lay out a page: what the `lead` section found, what the others did, and then all in turn."""
    verdict, *details = sections[lead].findings
    header = [f'<p class="source">{_text(source)}</p><h1>{_prose(verdict)}</h1>']
    header += map(_sentence, details)
    body, told = [], set[ReportRow]()
    for number, (heading, findings, drawings, report) in enumerate(sections):
        if heading:
            body.append(f'<h2 id="part-{number}">{_text(heading)}</h2>')
        if number != lead:
            header.append(_sentence(findings[0], f'<a href="#part-{number}">{_text(heading)}</a> '))
            body.append(_sentence(findings[0]))
        body += [
            _figures(drawings),
            *_tables(report),
            _rows([r for r in report.rows if r not in told]),
        ]
        told.update(report.rows)  # Each reading of a file has the same notes.
    tone = f' class="{outcome}"' if outcome in _OUTCOMES else ""
    lines = [
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>{_text(verdict)} | {_text(source)}</title>',
        f"<style>{_STYLE}{_IN_THE_DARK}{{{_DARK_COLORS}{dark_style}}}</style></head>",
        f"<body><main><header{tone}>{''.join(header)}</header>",
        *filter(None, body),
        "</main></body></html>",
    ]
    # In ASCII, it is right in whatever encoding it is printed.
    return "\n".join(lines).encode("ascii", "xmlcharrefreplace").decode()


def _sentence(text: str, link: str = "") -> str:
    return f"<p>{link}{_prose(text.removesuffix('.'))}.</p>"


def _prose(text: str) -> str:
    """Escape a sentence, and keep its dates from being wrapped at their hyphens."""
    return _DATE.sub(r"<time>\g<0></time>", _text(text))


def _figures(drawings: Sequence[Drawing]) -> str:
    parts = []
    for title, _, key, narrow, wide in drawings:
        caption = f"<figcaption><b>{_text(title)}</b><span>{_text(key)}</span></figcaption>"
        if wide is None:
            parts.append(f'<figure class="small">{caption}{narrow}</figure>')
        else:
            both = f'<div class="wide">{wide}</div><div class="narrow">{narrow}</div>'
            parts.append(f"<figure>{caption}{both}</figure>")
    return f'<div class="figures">{"".join(parts)}</div>' if parts else ""


def _tables(report: Report) -> list[str]:
    parts = [_table(report.grid, report, "scrolls cards")] if len(report.grid) > 1 else []
    if report.remark:
        parts.append(f'<p class="remark">{_text(report.remark)}</p>')
    if (count := len(report.whole_grid) - 1) > 0:
        name = f"All {count:,} rows" if count <= _MOST_LINES else f"The first {_MOST_LINES} rows"
        table = _table(report.whole_grid[: 1 + _MOST_LINES], report, "scrolls")
        parts.append(f"<details><summary>{name}</summary>{table}</details>")
    return parts


def _table(grid: Sequence[Sequence[str]], report: Report, classes: str) -> str:
    """On a phone, each line of a table of `cards` becomes a block whose cells carry their names."""
    names, *lines = grid

    def cell(at: int, text: str) -> str:
        kind = "long" if len(text) >= _LONG_CELL else "number" if at in report.numeric else ""
        if at == 0 and names[0] not in _NO_KEYS:
            kind, text = f"{kind} key".lstrip(), text or "(empty)"
        shown = _text(text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…")
        if names[at] == "outcome" and (word := text.partition(":")[0]) in _OUTCOMES:
            shown = f'<b class="{word}">{word}</b>{shown.removeprefix(word)}'
        name = f' data-name="{_text(names[at])}"' * ("cards" in classes)
        return f"<td{name}" + f' class="{kind}"' * bool(kind) + f">{shown}</td>"

    head = "".join(
        '<th scope="col"' + ' class="number"' * (at in report.numeric) + f">{_text(name)}</th>"
        for at, name in enumerate(names)
    )
    body = "\n".join(f"<tr>{''.join(map(cell, range(len(names)), line))}</tr>" for line in lines)
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="{classes}" tabindex="0">{table}</div>'


def _rows(rows: Sequence[ReportRow]) -> str:
    items = "".join(f"<dt>{_text(label)}</dt><dd>{_text(text)}</dd>" for label, text in rows)
    return f"<dl>{items}</dl>" if rows else ""


def _text(text: str) -> str:
    return escape(printable(text))
