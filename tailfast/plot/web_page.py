"""Join results and their pictures into one web page."""

from collections.abc import Sequence
from contextlib import nullcontext

from tailfast._results.document import Document
from tailfast._results.figures import levels_in
from tailfast._results.render.page import Section, page_html
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast.plot.pictures import pictures_of
from tailfast.plot.svg import dark_style, drawing_of


def web_page(source: str, main: Document, parts: Sequence[tuple[str, Document]] = ()) -> str:
    """Return the page of the `main` result, or of headed `parts`, of which that is one."""
    sections, verdict = [], [""]
    for number, (heading, document) in enumerate(parts or [("", main)]):
        report = document.report()
        with levels_in(document.unit) if document.unit else nullcontext():
            pictures = pictures_of(document.subject, **document.beside)
            drawings = [drawing_of(own, f"p{number}-{at}") for at, own in enumerate(pictures)]
        if document is main:
            verdict = _verdict(main, report.headline, pictures[0].summary if pictures else "")
            report = report._replace(headline="")
        sections.append(Section(heading, report, drawings))
    style = dark_style(drawing for section in sections for drawing in section.drawings)
    return page_html(source, verdict, getattr(main.subject, "outcome", None), sections, style)


def _verdict(document: Document, headline: str, summary: str) -> list[str]:
    """Return the sentences that open the page. An estimate's headline holds no figure."""
    is_estimate = isinstance(document.subject, Result | ResultTable)
    sentences = [summary, headline] if is_estimate else [*headline.split(". ", 1), summary]
    if headline == summary:
        return headline.split(". ", 1)
    return [own for own in sentences if own]
