"""Subtract an earlier scrape from a later one, unless a restart lies between them."""

from tailfast._io.findings import Findings
from tailfast._io.metrics.scrapes import Labels, Metric, Scrape, Series, SeriesHistogram
from tailfast._io.options import Options
from tailfast._io.parsing.names import listed

_SAME_START = 0.01  # Seconds. Formats round a start time differently.
_SAME_PROCESS_START = 2.0  # Linux derives it from the time of boot, in whole seconds.


def earlier_series(
    name: str, metric: Metric, earlier: Scrape, options: Options, findings: Findings
) -> Series:
    """Return the series of the earlier scrape, which must be running totals of the same thing."""
    flag = options.spell("minus")
    if (before := earlier.metrics.get(name)) is None:
        raise ValueError(
            f"the file of {flag} has no histogram {name!r:.100}, but: {listed(earlier.metrics)}"
        )
    if False in (metric.are_totals, before.are_totals):
        raise ValueError(f"{flag} is for running totals, and these counts are increases already")
    if metric.unit and before.unit and metric.unit != before.unit:
        raise ValueError(f"the scrapes are in different units, {before.unit} and {metric.unit}")
    if not before.series.keys() & metric.series.keys():
        raise ValueError(
            f"the file of {flag} has none of these series, so it is of another process"
        )
    findings.remarks += [
        note._replace(message=f"The earlier scrape: {note.message}") for note in before.notes
    ]
    if gone := len(before.series.keys() - metric.series.keys()):
        findings.remark(
            "series", f"Series of the earlier scrape are gone from the later one: {gone:,}."
        )
    return before.series


def note_restart(later: Scrape, earlier: Scrape, findings: Findings) -> None:
    """Note a restart of the exporter. It is no error: the counts may be another program's."""
    now, then = later.process_start, earlier.process_start
    if now and then and abs(now - then) > _SAME_PROCESS_START:
        findings.remark(
            "restart",
            "The process restarted between the two scrapes, as process_start_time_seconds shows. "
            "If the histogram is its own, use the later scrape alone.",
        )


def increases_of(
    histograms: dict[Labels, SeriesHistogram], before: Series
) -> dict[Labels, SeriesHistogram]:
    """Subtract series by series, or a busy one could hide the restart of another."""
    increases = {
        labels: _increase(one, before[labels]()) if labels in before else one
        for labels, one in histograms.items()
    }
    if not any(increase.histogram.counts.any() for increase in increases.values()):
        raise ValueError("the sample is empty: no count rose between the two scrapes")
    return increases


def _increase(later: SeriesHistogram, earlier: SeriesHistogram) -> SeriesHistogram:
    for start in earlier.starts if later.starts else ():
        if abs(moved := min((own - start for own in later.starts), key=abs)) > _SAME_START:
            remedy = "use the later one alone, which counts from the restart"
            raise ValueError(
                f"the start time of a series moved by {moved:,.6g} s, which means a restart "
                f"between the two scrapes; {remedy}{', and check their order' * (moved < 0)}"
            )
    return SeriesHistogram(later.histogram - earlier.histogram, later.fall + earlier.fall)
