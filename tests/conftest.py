import os
import sys
import tempfile

import pytest

from tailfast._kernels import dispatch


def pytest_configure(config):
    """Keep bytecode for this run, or each interpreter that a test starts compiles NumPy again."""
    if sys.dont_write_bytecode:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        os.environ.update(PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX=folder.name)
        sys.dont_write_bytecode, sys.pycache_prefix = False, folder.name


@pytest.fixture(params=dispatch.supported_instruction_sets())
def instruction_set(request):
    """Run the test on every version of the passes that this machine supports."""
    previous = dispatch.instruction_set()
    dispatch.use_instruction_set(request.param)
    yield request.param
    dispatch.use_instruction_set(previous)
