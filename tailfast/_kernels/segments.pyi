from tailfast._base.types import Floats, Ints

def edges_below(lows: Floats, highs: Floats) -> Floats: ...
def choose_cuts(
    lows: Floats, highs: Floats, ranks: Ints, first: int, lumpiness: float
) -> tuple[Ints, Floats, Ints, Floats]: ...
def slopes(
    edges: Floats,
    ranks: Ints | Floats,
    gaps: Floats,
    n: float,
    hidden: float,
    lumpiness: float,
    squares: Floats | None = None,
) -> Floats: ...
def roughness(segments: Floats) -> float: ...
