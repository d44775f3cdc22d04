"""The compiled kernels. Their sources are in src/; callers validate the input."""

import os
from importlib.util import find_spec

if any(
    find_spec(f"{__name__}.{stub.removesuffix('.pyi')}") is None
    for stub in os.listdir(os.path.dirname(__file__))
    if stub.endswith(".pyi")
):
    raise ImportError(
        "tailfast's kernels are not compiled for this Python. In the checkout, run `make build`, "
        "or `pip install -e .` in an environment of your own."
    )
