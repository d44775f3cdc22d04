"""Join results and their pictures into one web page."""

from collections.abc import Sequence
from contextlib import nullcontext

from tailfast._decisions.change_table import ChangeTable
from tailfast._results.document import Document
from tailfast._results.figures import levels_in
from tailfast._results.render.page import Section, page_html
from tailfast._results.result import Result
from tailfast._results.table import ResultTable
from tailfast.plot.pictures import pictures_of
from tailfast.plot.svg import dark_style, drawing_of


def web_page(source: str, main: Document, parts: Sequence[tuple[str, Document]] = ()) -> str:
    """Return the page of the `main` result, or of headed `parts`, of which that is one."""
    parts = parts or [("", main)]
    sections = [_section(f"p{at}", *part) for at, part in enumerate(parts)]
    lead = [document is main for _, document in parts].index(True)
    if isinstance(main.subject, Result):  # After a rise, one estimate for all the time misleads.
        lead = next((at for at, (_, own) in enumerate(parts) if _has_risen(own.subject)), lead)
    style = dark_style(drawing for section in sections for drawing in section.drawings)
    return page_html(source, sections, lead, getattr(main.subject, "outcome", None), style)


def _section(name: str, heading: str, document: Document) -> Section:
    report = document.report()
    with levels_in(document.unit) if document.unit else nullcontext():
        pictures = pictures_of(document.subject, **document.beside)
        drawings = [drawing_of(own, f"{name}-{at}") for at, own in enumerate(pictures)]
    summary = [own.summary for own in pictures[:1] if own.summary != report.headline]
    if isinstance(document.subject, Result | ResultTable):  # Its headline holds no figure.
        findings = [*summary, report.headline]
    elif getattr(document.subject, "outcome", None):
        findings = [*report.headline.split(". ", 1), *summary]
    else:
        findings = [report.headline, *summary]
    return Section(heading, list(filter(None, findings)), drawings, report)


def _has_risen(subject: object) -> bool:
    return isinstance(subject, ChangeTable) and bool((subject["ratio"] > 1).any())
