import pytest

from tailfast._kernels import passes


@pytest.fixture(params=passes.supported_instruction_sets())
def instruction_set(request):
    """Run the test on every version of the passes that this machine supports."""
    previous = passes.instruction_set()
    passes.use_instruction_set(request.param)
    yield request.param
    passes.use_instruction_set(previous)
