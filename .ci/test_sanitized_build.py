"""The kernels that the tests beside this one import are the checked ones."""

import importlib
from pathlib import Path

import pytest

from tests.support import ROOT

KERNELS = {
    source.stem: Path(importlib.import_module(f"tailfast._kernels.{source.stem}").__file__)
    for source in sorted(ROOT.glob("src/**/*.pyx"))
}


@pytest.mark.parametrize("name", KERNELS)
def test_each_kernel_calls_both_sanitizers(name):
    code = KERNELS[name].read_bytes()
    assert b"__asan_report_load" in code
    assert b"__ubsan_handle_" in code


def test_indices_are_checked():
    # A kernel that works through pointers alone has no index to check.
    assert any(b"__Pyx_RaiseBufferIndexError" in path.read_bytes() for path in KERNELS.values())
