"""A stored sketch as a file to read."""

from collections.abc import Iterator

from tailfast._base.durations import SHORT_UNITS
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.streams.source import ByteStream
from tailfast._summaries.sketch import Sketch, failure_counts, knows_failures, with_unit


def read_sketch(source: ByteStream, options: Options, findings: Findings) -> Iterator[Sketch]:
    """Yield the sketch. The option `unit` names its unit, if it has none of its own."""
    # --column, --counts and --sample-weight may be meant for the tables that are read with it.
    options.refuse("a stored sketch", "by", "time", "metric", "labels", "where", "minus")
    findings.source = findings.source or "a stored sketch"
    sketch = Sketch.from_bytes(source.read())
    if options.unit and sketch.unit not in (None, options.unit):
        remedy = f"leave out {options.spell('unit')}"
        if sketch.unit in SHORT_UNITS:
            remedy = f"pass {options.spell('unit', sketch.unit)}, or build it again from the values"
        raise ValueError(
            f"the sketch is in {sketch.unit}, and its bins do not convert exactly to "
            f"{options.unit}; {remedy}"
        )
    if unit := options.unit or sketch.unit:
        findings.record_metric(None, unit)
    if knows_failures(sketch):
        failed, lost = failure_counts(sketch)
        findings.failed += failed
        findings.failed_valueless += lost
        findings.record_indicator("the sketch's own count", failed or lost)
    yield with_unit(sketch, unit)
