"""Draw the chart of docs/benchmarks.md."""

from typing import NamedTuple

OURS, THEIRS = "#1f6fb2", "#8a8a8a"


class Race(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float


def draw(races, path):
    """One line for each race, from tailfast's time to the peer's, the widest gap first."""
    from matplotlib.figure import Figure

    races = sorted(races, key=lambda race: race.theirs / race.ours)
    figure = Figure(figsize=(9, 1 + 0.4 * len(races)), layout="constrained")
    ax = figure.subplots()
    for row, (_, peer, ours, theirs) in enumerate(races):
        ax.plot([ours, theirs], [row, row], color="#cccccc", linewidth=3, zorder=1)
        ax.scatter([ours, theirs], [row, row], c=[OURS, THEIRS], zorder=2)
        ratio = theirs / ours
        beside = {"textcoords": "offset points", "va": "center"}
        ax.annotate(peer, (theirs, row), (8, 0), color="#555555", **beside)
        text = f"{ratio:,.{int(ratio < 10)}f}x"
        ax.annotate(text, (ours, row), (-8, 0), color=OURS, ha="right", weight="bold", **beside)
    ax.set_yticks(range(len(races)), [race.work for race in races])
    ax.set(xscale="log", xlabel="Seconds; tailfast in blue, with its speed-up")
    ax.margins(x=0.17)
    ax.grid(axis="x", color="#eeeeee")
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
