"""Run the AVX-512 source through SIMDe, so that it is checked on any x86 processor."""

import ctypes
import platform
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.kernels import twins
from tests.support import ROOT

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64" or not Path("/usr/include/simde").exists(),
    reason="needs x86-64 and SIMDe (Debian: libsimde-dev)",
)
ROWS, RUN, BINS = 4, 128, 1 << 18


class Strip(ctypes.Structure):
    _fields_ = (("values", ctypes.c_void_p), ("run", ctypes.c_size_t), ("stride", ctypes.c_size_t))


class Passes(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        (
            "find_above",
            ctypes.CFUNCTYPE(
                ctypes.c_size_t, Strip, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p
            ),
        ),
        ("tally", ctypes.CFUNCTYPE(None, Strip, ctypes.c_void_p)),
    )


@pytest.fixture(scope="module")
def avx512(tmp_path_factory):
    library = tmp_path_factory.mktemp("simde") / "avx512.so"
    flags = ["-O1", "-shared", "-fPIC", "-DTF_EMULATE", "-Wno-psabi"]
    subprocess.run(["cc", *flags, ROOT / "src/simd/avx512.c", "-o", library], check=True)
    return Passes.in_dll(ctypes.CDLL(str(library)), "tf_avx512")


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_find_above(avx512, name):
    for run in range(RUN + 1):
        x = twins.pattern(name, ROWS * run)
        offsets, lowest = np.empty(ROWS * RUN + 1, np.uintp), np.array([np.inf])
        strip = Strip(x.ctypes.data, run, run)
        found = avx512.find_above(strip, 2.0, offsets.ctypes.data, lowest.ctypes.data)
        assert_array_equal(np.sort(offsets[:found]), np.flatnonzero(~(x <= 2.0)))
        assert lowest[0] == np.fmin.reduce(x, initial=np.inf)


@pytest.mark.parametrize("name", twins.PATTERNS)
def test_tally(avx512, name):
    x = twins.pattern(name, ROWS * 125)
    table = np.zeros((BINS + RUN, 4), np.uint64)  # The spare rows hold the octaves' flags.
    avx512.tally(Strip(x.ctypes.data, 125, 125), table.ctypes.data)
    finite_positive = table[1 : BINS // 2 - 64][::-1]
    low, span, even, odd = finite_positive[finite_positive[:, 0] > 0].T.copy()
    found = low.view(np.float64), (low + span).view(np.float64), even + odd
    assert_array_equal(found, twins.bin_counts(x))
