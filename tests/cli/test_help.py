import shlex
from importlib import import_module

import pytest

from tailfast._cli import _COMMANDS


@pytest.mark.parametrize("name", _COMMANDS)
def test_the_examples_are_good_usage(tailfast, name):
    status, out, _ = tailfast(f"{name} --help")
    examples = import_module(f"tailfast._cli.commands.{name}").EXAMPLES
    assert (status, examples in out, name in tailfast("--help")[1]) == (0, True, True)
    for line in examples.strip().splitlines():
        status, _, err = tailfast("", *shlex.split(line, comments=True)[1:])
        assert (status, "No such file" in err) == (1, True)
