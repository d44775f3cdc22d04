import pytest

from tailfast._kernels import dispatch


@pytest.fixture(params=dispatch.supported_instruction_sets())
def instruction_set(request):
    """Run the test on every version of the passes that this machine supports."""
    previous = dispatch.instruction_set()
    dispatch.use_instruction_set(request.param)
    yield request.param
    dispatch.use_instruction_set(previous)
