"""The examples in the manual run."""

import doctest
import re

import pytest

from tests.support import ROOT


def test_the_streams_page():
    outcome = doctest.testfile(str(ROOT / "docs" / "streams.md"), module_relative=False)
    assert outcome.attempted > 30
    assert outcome.failed == 0


@pytest.mark.parametrize("page", ["README.md", "docs/answers.md"])
def test_python_blocks(page, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    exec("\n".join(blocks), {})
    assert "95% interval" in capsys.readouterr().out
