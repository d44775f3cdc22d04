"""Add up the chosen series of a scrape, as one sample or in groups, and account for them."""

from collections.abc import Iterator

from tailfast._base.durations import SHORT_UNITS
from tailfast._io.findings import Findings
from tailfast._io.metrics.choice import choose_metric, choose_series, label_values
from tailfast._io.metrics.scrapes import Metric, Scrape, Series, SeriesHistogram
from tailfast._io.metrics.subtraction import earlier_series, increases_of, note_restart
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.keys import as_key
from tailfast._io.parsing.names import listed
from tailfast._io.rows.batches import KeyedHistogram, keyed
from tailfast._summaries.buckets.common_edges import on_common_edges
from tailfast._summaries.buckets.falls import is_ruined, trusted_buckets
from tailfast._summaries.histogram import Histogram, pooled_histogram, term_of

_KEEP_APART = "query sum by (le, instance), whose series tailfast adds on the edges that they share"


def histograms_of(
    scrape: Scrape, earlier: Scrape | None, options: Options, findings: Findings
) -> Iterator[Histogram | KeyedHistogram]:
    """Yield the sum of one metric's chosen series, less `earlier`; with `by`, each with its key."""
    if options.column is not None:
        raise ValueError(
            f"{options.spell('column')} does not apply to histograms; {options.spell('metric')} "
            "chooses among them"
        )
    options.refuse("histograms", "counts", "time")
    metric = scrape.metrics[name := choose_metric(scrape.metrics, options)]
    chosen = choose_series(metric.series, options)
    keys = {role: label_values(label, chosen, options) for role, label in options.grouping.items()}
    histograms = {labels: series() for labels, series in chosen.items()}
    if earlier is not None:
        histograms = increases_of(
            histograms, earlier_series(name, metric, earlier, options, findings)
        )
        note_restart(scrape, earlier, findings)
    if repeats := sum(one.repeats for one in histograms.values()):
        findings.remark("repeated", f"Points that were sent again count once: {repeats:,}.")
    findings.running_totals += bool(metric.are_totals) and earlier is None
    _account(scrape, name, len(chosen), findings)
    unit = _record_unit(name, metric, options, findings)
    groups: dict[tuple[str, ...], list[SeriesHistogram]] = {}
    for labels, one in histograms.items():
        if unit != metric.unit and unit and metric.unit:
            edges = notation.rescale(one.histogram.edges, metric.unit, unit)
            one = one._replace(histogram=term_of(edges, one.histogram.counts))
        groups.setdefault(tuple(as_key(own[labels]) for own in keys.values()), []).append(one)
    if len(chosen) > len(groups):
        into = f" into {len(groups):,}" * bool(keys)
        findings.remark(
            "series",
            f"{len(chosen):,} series were added up{into}; {options.spell('labels')} chooses among "
            f"them. They differ in: {listed(_differing(chosen))}.",
        )
    for key, own in groups.items():
        terms = _terms(own, findings, is_alone=len(groups) == 1)
        # One quiet series may have a few fractions without their being rates.
        for term in terms if keys else [pooled_histogram(terms)]:
            yield keyed(term, dict(zip(keys, key, strict=True)), options)


def _terms(
    histograms: list[SeriesHistogram], findings: Findings, *, is_alone: bool
) -> list[Histogram]:
    """Return the histograms of one sample, without the edges that falling counts put in doubt."""
    terms = [one.histogram for one in histograms]
    if (fall := sum(one.fall for one in histograms)) < 1:
        return terms
    edges, counts = on_common_edges([t.edges for t in terms], [t.counts for t in terms])
    total = term_of(edges, sum(counts))
    if is_alone and is_ruined(total.n, fall):  # One group's fault must not stop a table.
        raise ValueError(
            f"cumulative counts cannot fall from one edge to the next, but these fall by up to "
            f"{fall:,.0f} of {total.n:,}, as in a sum over processes with different edges; "
            f"{_KEEP_APART}"
        )
    findings.remark(
        "layouts",
        "Counts fall from one edge to the next, as in a sum over processes with different edges. "
        f"Any edges that this puts in doubt were left out; {_KEEP_APART}.",
    )
    return [term_of(*trusted_buckets(edges, total.counts, fall))]


def _account(scrape: Scrape, name: str, used: int, findings: Findings) -> None:
    findings.used, findings.row_noun = findings.used + used, "series"
    findings.source = findings.source or scrape.source
    findings.remarks += scrape.metrics[name].notes
    findings.leave_out("where", len(scrape.metrics[name].series) - used)
    others = (metric for other, metric in scrape.metrics.items() if other != name)
    findings.leave_out("metric", scrape.others + sum(len(metric.series) for metric in others))


def _record_unit(name: str, metric: Metric, options: Options, findings: Findings) -> str | None:
    if options.unit and metric.unit not in (None, *SHORT_UNITS):
        raise ValueError(
            f"{options.spell('unit')} is for durations, and {name!r:.100} is in {metric.unit}"
        )
    findings.record_metric(name or None, unit := options.unit or metric.unit)
    return unit


def _differing(series: Series) -> list[str]:
    shared = frozenset.intersection(*series)
    return sorted({name for labels in series for name, _ in labels - shared})
