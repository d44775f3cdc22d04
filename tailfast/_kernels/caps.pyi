from tailfast._base.types import Floats, Ints

def find_strays(
    lows: Floats, highs: Floats, ranks: Ints, first: int, least_score: float
) -> tuple[int, int, int, float]: ...
