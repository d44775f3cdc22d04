"""Measure `changes` and `explain`: on real series with planted faults, and on real faults.

    python -m bench.accuracy.incidents CLONES

CLONES is the folder of `bench.accuracy.data`. The real faults are those that the authors of Nezha
injected into two microservice applications, and labelled.
"""

import argparse
import itertools
import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tailfast as tf
from bench.accuracy.data import FOLDER, load_series
from bench.accuracy.data.__main__ import READERS
from bench.accuracy.data.clones import Clone
from bench.accuracy.scoring import by_source, table

ROWS = 40_000
SIZES = {"pod": 30, "path": 32, "tenant": 800}
HARMLESS = ("return", "exception")  # Faults that change an answer, and not its time.


def change_outcomes(values, rng):
    """Return whether a change is reported for none, a slowdown, a stall, and a faster body.

    Real series drift, so a stretch is shuffled in 50 pieces: bursts stay, and nothing lasts. A
    planted change counts only if it is placed within 2.5% of the length.
    """
    n = min(values.size, ROWS)
    pieces = np.array_split(values[rng.integers(values.size - n + 1) :][:n], 50)
    x, at = np.concatenate([pieces[own] for own in rng.permutation(50)]), n * rng.uniform(0.2, 0.8)
    is_late, (p90, p99) = np.arange(n) >= at, np.quantile(x, [0.9, 0.99])

    def ratios_there(changed, is_changed):
        found = tf.changes(np.where(is_late & is_changed, changed, x))
        return found["ratio"][abs(found["index"] - at) <= n / 40]

    return [
        tf.changes(x)["index"].size > 0,
        any(ratios_there(1.5 * x, True) > 1),
        any(ratios_there(x + p99, rng.random(n) < 0.02) > 1),
        ratios_there(x / 1.5, x < p90).size > 0,
    ]


def requests(values, levels, rng):
    """Give real values attributes that follow Zipf's law. Each path has its own level."""
    chances = {name: 1 / np.arange(1, size + 1) for name, size in SIZES.items()}
    codes = {name: rng.choice(own.size, ROWS, p=own / own.sum()) for name, own in chances.items()}
    frame = pd.DataFrame(codes | {"zone": codes["pod"] % 4, "verb": codes["path"] % 3})
    return frame.astype(str).assign(ms=rng.choice(values, ROWS) * levels[codes["path"]])


def rows_of(frame, where):
    return np.all([frame[name] == value for name, value in where.items()], axis=0)


def small_slice(frame, rng):
    """Draw one of 0.5% to 5% of the rows. A pair is at most half of each parent."""
    width = rng.integers(1, 3)
    while True:
        names = rng.choice(frame.columns.drop("ms"), width, replace=False)
        where = frame.iloc[rng.integers(ROWS)][names].to_dict()
        share = (rows := rows_of(frame, where)).mean()
        parents = [rows_of(frame, {name: value}).mean() for name, value in where.items()]
        if 0.005 <= share <= 0.05 and width * share <= min(parents):
            return rows


def first_slice(frame, baseline, column="ms", attributes=None):
    """Return the rows of the first slice, which are none if no slice stands out."""
    found = tf.explain(frame, column=column, attributes=attributes, baseline=baseline)["where"]
    return rows_of(frame, found[0]) if found.size else np.zeros(len(frame), bool)


def slice_outcomes(values, rng, has_baseline):
    """Return whether a slice is named for none, for one that doubles, and for one that stalls."""
    levels = rng.lognormal(0, 0.5 * has_baseline, SIZES["path"])
    frame = requests(values, levels, rng)
    baseline = requests(values, levels, rng) if has_baseline else None
    rows, stalls = small_slice(frame, rng), frame.ms.quantile(0.99) * (rng.random(ROWS) < 0.1)
    slowed = (frame.assign(ms=frame.ms + gain * rows) for gain in (frame.ms, stalls))
    found = [np.array_equal(first_slice(own, baseline), rows) for own in slowed]
    return [first_slice(frame, baseline).any(), *found]


def rates(outcomes, all_series, draws=8):
    rng = np.random.default_rng(0)
    cases = [(own.source, outcomes(own.values, rng)) for own in all_series for _ in range(draws)]
    return [f"{rate:.1%}" for rate in by_source(*zip(*cases, strict=True))]


def spans_of(clone, paths):
    """Return spans with their duration and self time, and the services that they go between."""
    rows = pd.concat(pd.read_csv(clone.open(path)) for path in paths).drop_duplicates("SpanID")
    spans = rows.set_index("SpanID").sort_values("StartTimeUnixNano")
    spans["service"] = service_of(spans.PodName)
    callers = spans.ParentID.map(spans.service)
    spans["caller"] = callers.where(callers != spans.service)
    spans["callee"] = spans.dropna(subset="caller").groupby("ParentID").service.first()
    in_children = spans.groupby("ParentID").Duration.sum().reindex(spans.index, fill_value=0)
    spans["self_time"] = (spans.Duration - in_children).clip(1)
    return spans.fillna({"caller": "", "callee": ""})


def service_of(pods):
    return pods.str.rsplit("-", n=2).str[0]


def real_outcomes(clone, day):
    """Return, by self time and by duration, the outcomes of a day's faults and its calm minutes.

    A fault's two next minutes are held against the nearest calm one. The first slice is right if
    nine in ten of its spans are in the faulty service, or go to or from it. Each calm minute is
    held against the one before.
    """
    listed = json.loads(clone.read(f"rca_data/{day}/{day}-fault_list.json"))
    faults = pd.DataFrame(itertools.chain(*listed.values()))
    faults["service"], faults["at"] = service_of(faults.inject_pod), faults.inject_time
    paths = clone.files(rf"\w+/{day}/trace/.*\.csv")
    minutes = {pd.Timestamp(f"{day} {Path(p).name[:5].replace('_', ':')}"): p for p in paths}

    def after(fault, count):
        later = pd.date_range(pd.Timestamp(fault.at).floor("min"), periods=1 + count, freq="min")
        return [own for own in later[1:] if own in minutes]

    is_harmless = faults.inject_type.isin(HARMLESS)
    calm = [at for at, path in minutes.items() if path.startswith("construct_data")]
    calm += [at for fault in faults[is_harmless].itertuples() for at in after(fault, 1)]
    calm = {at: spans_of(clone, [minutes[at]]) for at in sorted(calm)}

    def slices(spans, baseline):
        names = ["service", "OperationName", "caller", "callee"]
        return [first_slice(spans, baseline, own, names) for own in ("self_time", "Duration")]

    right = []
    for fault in faults[~is_harmless].itertuples():
        if times := after(fault, 2):
            spans = spans_of(clone, [minutes[at] for at in times])
            is_involved = (spans[["service", "caller", "callee"]] == fault.service).any(axis=1)
            found = slices(spans, calm[min(calm, key=lambda at: abs(at - times[0]))])
            right.append([own.any() and is_involved[own].mean() >= 0.9 for own in found])
    pairs = itertools.pairwise(calm.values())
    return right, [[own.any() for own in slices(later, earlier)] for earlier, later in pairs]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clones", type=Path, metavar="CLONES")
    nezha = next(own for own in READERS if own.name == "IntelligentDDS/Nezha")
    clone, rows = Clone(parser.parse_args().clones, nezha), []
    for day in "2022-08-22", "2022-08-23", "2023-01-29", "2023-01-30":
        outcomes = [np.reshape(own, (-1, 2)).T for own in real_outcomes(clone, day)]
        rows.append(
            [day, *(f"{own.sum():.0f} of {own.size}" for own in itertools.chain(*outcomes))]
        )
    header = ["Day", "Right: self time", "Duration", "Calm, yet named: self time", "Duration"]
    table("Real faults", header, rows)

    all_series = [own for own in load_series(FOLDER) if own.values.size >= 5000]
    ordered = [own for own in all_series if own.in_time_order]
    header = ["Series", "False", "1.5 times", "Stall", "Body alone"]
    table("Changes", header, [[len(ordered), *rates(change_outcomes, ordered)]])
    rows = (
        [name, len(all_series), *rates(partial(slice_outcomes, has_baseline=has), all_series)]
        for name, has in (("None", False), ("With unequal paths", True))
    )
    table("Slices", ["Baseline", "Series", "False", "Doubled", "Stall"], rows)


if __name__ == "__main__":
    main()
