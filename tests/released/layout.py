"""Pin the classes and fields that pickles hold: python -m tests.released.layout [--unreleased].

A change needs a new VERSION in tailfast/_base/pickling.py, and a bridge in tailfast/_released,
unless --unreleased says that no release has written the present version.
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


class Recorder(pickle.Pickler):
    """Notes each name of tailfast that a pickle holds, with its fields."""

    def __init__(self):
        super().__init__(io.BytesIO(), 4)
        self.found = defaultdict(set)

    def reducer_override(self, thing):
        is_named = isinstance(thing, type | FunctionType)
        kind = thing if is_named else type(thing)
        if kind.__module__.startswith("tailfast."):
            self.found[name_of(kind)].update(() if is_named else fields_of(thing))
        return NotImplemented


def name_of(kind):
    is_public = getattr(tf, kind.__name__, None) is kind
    return f"tf.{kind.__name__}" if is_public else f"{kind.__module__}.{kind.__qualname__}"


def fields_of(thing):
    """Name the fields of a state. Those that go by position are numbered."""
    state = (*thing.__reduce_ex__(4), None)[2]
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
