"""Hill's estimate at every k."""

from dataclasses import dataclass

import numpy as np

from tailfast._base.arguments import lists_keywords
from tailfast._base.parameters import as_max_k
from tailfast._base.pickling import versioned
from tailfast._base.types import Data, Floats, Ints, NanPolicy, TailName
from tailfast._kernels.spacings import hill_path
from tailfast._summaries.source import Source
from tailfast._summaries.summary import Summary, read_only


@versioned
@dataclass(frozen=True, eq=False)
class Path:
    """Read-only arrays with one entry for each k.

    Attributes
    ----------
    k : ndarray
        1, 2, 3, ...
    alpha : ndarray
        Hill's estimate, ``k / sums``. It is infinite while the top values are all tied.
    sums : ndarray
        The cumulative sums of `spacings`.
    spacings : ndarray
        ``k * log(X(k) / X(k+1))``.
    n : int
        The size of the sample.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.path([1, 2, 4, 8]).k
    array([1, 2, 3])
    """

    k: Ints
    alpha: Floats
    sums: Floats
    spacings: Floats
    n: int


@lists_keywords
def path(
    x: Data,
    max_k: int | None = None,
    *,
    tail: TailName | None = None,
    endpoint: float | None = None,
    counts: Data | None = None,
    nan_policy: NanPolicy = "raise",
    workers: int = 1,
) -> Path:
    """Compute Hill's estimate, and the sums behind it, at every k.

    Parameters
    ----------
    x, tail, endpoint, counts, nan_policy, workers
        As for `hill` and `fit`.
    max_k : int, optional
        Where to stop. By default, as far as `x` allows.

    Returns
    -------
    Path

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.path([1, 2, 4, 8]).alpha.round(3)
    array([1.443, 0.962, 0.721])
    """
    ranked = Source(x, tail, endpoint, counts, nan_policy, workers).first(as_max_k(max_k))
    is_shared = isinstance(x, Summary) or ranked.top.ranks is not None
    # New pages are much of the cost, so values that nothing else holds give up theirs.
    values = ranked.oriented if is_shared else ranked.top.values
    spacings = np.empty(ranked.k) if is_shared else values[:-1]
    k, sums, alpha = hill_path(values, spacings)
    return Path(read_only(k), read_only(alpha), read_only(sums), read_only(spacings), ranked.n)
