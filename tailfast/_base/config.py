"""Choose the instruction set at import, and report it."""

import os

import tailfast._kernels  # noqa: F401  (Says so if they are not compiled.)

__version__ = "0.1.0"

if _requested := os.environ.get("TAILFAST_SIMD"):
    from tailfast._kernels import dispatch

    if _requested not in dispatch.supported_instruction_sets():
        raise ImportError(
            f"TAILFAST_SIMD={_requested!r} is not an instruction set that this processor can run; "
            f"choose from {', '.join(dispatch.supported_instruction_sets())}"
        )
    dispatch.use_instruction_set(_requested)


def show_config() -> None:
    """Print the versions and the instruction set in use.

    The fastest set that the processor can run is chosen at import. The environment variable
    ``TAILFAST_SIMD`` overrides it. Results do not depend on the choice.

    Examples
    --------
    >>> import tailfast as tf
    >>> tf.show_config()  # doctest: +ELLIPSIS
    tailfast ...
    instruction set: ... (this processor can run: ...portable)
    """
    import platform

    import numpy as np

    from tailfast._kernels import dispatch

    supported = ", ".join(dispatch.supported_instruction_sets())
    print(
        f"tailfast {__version__}, NumPy {np.__version__}, "
        f"Python {platform.python_version()}, {platform.system()} {platform.machine()}\n"
        f"instruction set: {dispatch.instruction_set()} (this processor can run: {supported})"
    )
