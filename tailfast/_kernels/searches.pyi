from collections.abc import Callable

from tailfast._base.types import Floats, Ints

def sum_plot_search(
    spacings: Floats, k: int, cumulative: bool, critical: Callable[[int], float], out: Floats
) -> int: ...
def zipf_plot_search(
    spacings: Floats, k: int, critical: Callable[[int], float], out: Floats
) -> int: ...
def first_excess(
    terms: Floats, relative: bool, knots: Ints, limits: Floats, out: Floats
) -> int: ...
def bias_regressions(spacings: Floats, rho: float, drift: bool, out: Floats) -> None: ...
