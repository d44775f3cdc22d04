"""The compiled kernels. Their sources are in src/; callers validate the input."""

import os
from importlib.machinery import EXTENSION_SUFFIXES

_files = set(os.listdir(os.path.dirname(__file__)))
if any(
    _files.isdisjoint(stub.removesuffix(".pyi") + suffix for suffix in EXTENSION_SUFFIXES)
    for stub in _files
    if stub.endswith(".pyi")
):
    raise ImportError(
        "tailfast's kernels are not compiled for this Python. In the checkout, run `make build`, "
        "or `pip install -e .` in an environment of your own."
    )
