"""Verdicts as JUnit XML, which CI servers show as tests. One that is undecided is skipped."""

from collections.abc import Sequence
from xml.etree import ElementTree

from tailfast._base.errors import printable
from tailfast._results.report import Case

_TAGS = {"fails": "failure", "undecided": "skipped"}


def cases_junit(suite: str, cases: Sequence[Case], report: str) -> str:
    """Write a suite of `cases`, with the text of their `report` as its output."""
    counts = {"tests": len(cases), "errors": 0}
    counts["failures"], counts["skipped"] = (sum(c.outcome == o for c in cases) for o in _TAGS)
    totals = {name: str(count) for name, count in counts.items()}
    root = ElementTree.Element("testsuites", totals, name="tailfast")
    parent = ElementTree.SubElement(root, "testsuite", totals, name=suite)
    for case in cases:
        own = ElementTree.SubElement(parent, "testcase", classname=suite, name=printable(case.name))
        message = printable(case.message)
        if case.outcome in _TAGS:
            ElementTree.SubElement(own, _TAGS[case.outcome], message=message).text = message
        else:
            ElementTree.SubElement(own, "system-out").text = message
    lines = map(printable, report.splitlines())
    ElementTree.SubElement(parent, "system-out").text = "\n".join(lines)
    ElementTree.indent(root)
    # In ASCII, it is right in whatever encoding it is printed.
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root).decode()
