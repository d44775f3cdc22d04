"""`fit` and `hill` on one array."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench import peers
from bench.conftest import extra_bytes, in_new_process
from bench.samples import DTYPES, UNTIDY, hill_of_top_percent, label, pareto, typed

CALLS = {"hill": hill_of_top_percent, "fit": tf.fit}


@pytest.mark.parametrize("n", [10**6, 10**7])
def test_hill_against_numpy(race, n):
    x, k = pareto(n), n // 100
    assert tf.hill(x, k).alpha == pytest.approx(peers.numpy_hill(x, k))
    race(
        f"hill, k = n/100, n = {label(n)}, against NumPy partition plus Hill",
        partial(tf.hill, x, k),
        partial(peers.numpy_hill, x, k),
        at_most=0.17,
        rounds=10**9 // 4 // n,
        sorts=True,
        chart=n == 10**7 and ("Hill, n = 1e7", "NumPy"),
    )


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("n", [10**7, 10**8])
def test_hill_against_one_read(race, n, dtype):
    x = typed(n, dtype)
    race(
        f"hill, k = n/100, {dtype}, n = {label(n)}, against x.max()",
        partial(CALLS["hill"], x),
        x.max,
        at_most=1.5,
        rounds=5 * 10**8 // n,
    )


@pytest.mark.parametrize("kind", ["distinct", "tied"])
@pytest.mark.parametrize("n", [10**7, 10**8])
def test_fit_against_one_read(race, n, kind):
    x = np.floor(pareto(n)) if kind == "tied" else pareto(n)
    race(
        f"fit, {kind} values, n = {label(n)}, against x.max()",
        partial(tf.fit, x),
        x.max,
        at_most=2 if kind == "tied" else 1.7,
        rounds=5 * 10**8 // n,
    )


@pytest.mark.parametrize("dtype", DTYPES)
def test_small_fit_against_numpy(race, dtype):
    x = typed(1000, dtype)
    race(
        f"fit, {dtype}, n = 1,000, against NumPy partition plus Hill",
        partial(tf.fit, x),
        partial(peers.numpy_hill, x, 100),
        at_most=25,
        rounds=1000,
    )


@pytest.mark.filterwarnings("ignore")
def test_fit_against_tailestim(race):
    x = pareto(10**6)
    race(
        "fit, n = 1e6, against tailestim's Hill double bootstrap",
        partial(tf.fit, x),
        partial(peers.tailestim_hill, x),
        faster=5000,
        slow_peer=True,
        chart=("Automatic fit, n = 1e6", "tailestim"),
    )


@pytest.mark.parametrize("kind", UNTIDY)
@pytest.mark.parametrize("n", [10**6, 10**7])
def test_untidy_hill(race, n, kind):
    x = UNTIDY[kind](n)
    if np.count_nonzero(x == x.max()) > n // 100:
        pytest.skip("the top values are all equal, which hill refuses")
    race(
        f"hill, {kind}, n = {label(n)}, against clean",
        partial(hill_of_top_percent, x),
        partial(hill_of_top_percent, pareto(n)),
        at_most=2,
    )


@pytest.mark.parametrize("call", CALLS)
def test_extra_memory(record, call):
    n = 10**8
    extra = in_new_process(extra_bytes, CALLS[call], n)
    share = extra / (8 * n)
    work = f"{call}, n = 1e8, rise in peak memory against the input"
    record(work, f"{extra / 1e6:.1f} MB", "800 MB", f"{share:.1%}", "under 5%", share < 0.05)
