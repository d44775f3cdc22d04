"""Pin the fields that pickles hold: python -m tests.released.layout [--unreleased].

A private class must have a line in the RECORDS of tailfast/_base/pickling.py. A change of a field
needs a new VERSION there, and a bridge in tailfast/_released, unless --unreleased says that no
release has written the present version.
"""

import io
import pickle
import sys
from collections import defaultdict
from pathlib import Path
from types import FunctionType

import numpy as np

import tailfast as tf
from tailfast._base import pickling
from tests.released.make_pickles import FITS, answers, others, sample, since_2e89367

PINNED = Path(__file__).with_name("layout.txt")


def examples():
    """Yield everything that can be pickled."""
    yield from (fit() for fit in FITS.values())
    yield from (thing for _, thing in (*others(), *since_2e89367()))
    x, keys = sample(1000), np.arange(1000) % 2
    runs, failed = tf.Runs([x, 2 * x, 3 * x]), np.arange(1000) % 99 == 0
    yield runs
    yield tf.check(runs, {0.99: 100})
    yield tf.compare(x, x, by=(keys, keys), failed=(failed, failed), tolerance=0.1)
    yield tf.compare(runs, runs)
    yield tf.fit(x, failed=failed, failures="slow")
    yield tf.fit_groups(tf.Records(x, failed=failed), keys, dependent=True)
    yield tf.Records([1.0])
    yield tf.fit(x).power_law
    yield tf.explain({"key": keys, "ms": x * (1 + 9 * keys)}, column="ms", q=0.9)
    yield tf.fit_groups(tf.Records(x, failed=failed), keys)
    yield tf.changes(
        np.r_[sample(), 3 * sample()], 0.9, times=np.arange(2 * sample().size).astype("M8[s]")
    )


class Recorder(pickle.Pickler):
    """Notes each name of tailfast and each kind of record that a pickle holds, with its fields."""

    def __init__(self):
        super().__init__(io.BytesIO(), 4)
        self.found = defaultdict(set)

    def persistent_id(self, thing):
        if type(thing) is dict and "@" in thing:
            self.found[f"@{thing['@']}"].update(thing.keys() - {"@"})

    def reducer_override(self, thing):
        if isinstance(thing, type | FunctionType):
            if thing.__module__.startswith("tailfast."):
                self.found[f"{thing.__module__}.{thing.__qualname__}"].update()
        elif getattr(tf, type(thing).__name__, None) is type(thing):
            self.found[f"tf.{type(thing).__name__}"].update(fields_of(thing))
        return NotImplemented


def fields_of(thing):
    """Name the fields of a public object. Those that go by position are numbered."""
    state = thing.__reduce_ex__(4)[1][-1]
    yield from (f"{place}={name}" for place, name in enumerate(getattr(thing, "_fields", ())))
    if isinstance(state, dict):
        yield from state
    elif isinstance(state, tuple):
        yield from (f"{place}={type(item).__name__}" for place, item in enumerate(state))


def layout(things):
    """Return a line for the version, and one for each name that the pickles of `things` hold."""
    recorder = Recorder()
    for thing in things:
        answers(thing)  # So that it holds what answering caches.
        recorder.dump(thing)
    lines = (" ".join([f"{name}:", *sorted(fields)]) for name, fields in recorder.found.items())
    return [f"version {pickling.VERSION}", *sorted(lines)]


def accept(file, found, is_released=True):
    """Pin `found` in `file`, or exit if that would change the layout of a released version."""
    pinned = file.read_text().splitlines()
    if is_released and found != pinned and found[0] == pinned[0]:
        sys.exit(f"The layout differs from that of {pinned[0]}.\n\n{__doc__}")
    file.write_text("\n".join(found) + "\n")


if __name__ == "__main__":
    accept(PINNED, layout(examples()), is_released="--unreleased" not in sys.argv)
