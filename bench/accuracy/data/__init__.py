"""The real series, runs and networks, as files that `python -m bench.accuracy.data` builds.

They belong to their makers, and most state no licence, so none is committed.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDER = Path(__file__).resolve().parents[3] / "build" / "accuracy"


class Series(NamedTuple):
    """Positive values. Series of one `source` are related, and share one weight in a score."""

    source: str
    values: np.ndarray
    in_time_order: bool = True  # Or else sorted.

    def save(self, folder: Path, name: str) -> None:
        values = self.values.astype(np.float32)
        _save(folder / "series", name, **self._replace(values=values)._asdict())


class Experiment(NamedTuple):
    """Repeated runs of one unchanged program, each in time order."""

    source: str
    runs: list[np.ndarray]

    def save(self, folder: Path, name: str) -> None:
        numbers = np.repeat(np.arange(len(self.runs)), [len(run) for run in self.runs])
        values = np.concatenate(self.runs).astype(np.float32)
        _save(folder / "runs", f"{self.source}__{name}", values=values, run=numbers)


class Network(NamedTuple):
    """A degree sequence as a frequency table, by ascending degree."""

    degrees: np.ndarray
    counts: np.ndarray

    def save(self, folder: Path, name: str) -> None:
        _save(folder / "networks", name, **self._asdict())


def load_series(folder: Path) -> list[Series]:
    return [
        Series(str(file["source"]), file["values"].astype(float), bool(file["in_time_order"]))
        for file in _load(folder / "series").values()
    ]


def load_experiments(folder: Path) -> list[Experiment]:
    def runs(file):
        return np.split(file["values"].astype(float), np.flatnonzero(np.diff(file["run"])) + 1)

    files = _load(folder / "runs")
    return [Experiment(name.partition("__")[0], runs(file)) for name, file in files.items()]


def load_networks(folder: Path) -> list[Network]:
    return [Network(**file) for file in _load(folder / "networks").values()]


def _save(folder: Path, name: str, **arrays: object) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / f"{name}.npz", **arrays)


def _load(folder: Path) -> dict[str, dict[str, np.ndarray]]:
    files = {}
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            files[path.stem] = dict(file)
    if not files:
        raise SystemExit(f"{folder} has no data; build them with python -m bench.accuracy.data")
    return files
