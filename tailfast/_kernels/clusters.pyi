from tailfast._base.types import Floats

def find_clusters(
    edges: Floats, ranks: Floats, variances: Floats, last_rank: float, sure: float
) -> list[tuple[float, int, int]]: ...
