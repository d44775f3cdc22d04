import doctest

from tests.support import ROOT


def test_the_examples_run():
    outcome = doctest.testfile(str(ROOT / "docs" / "streams.md"), module_relative=False)
    assert outcome.attempted > 30
    assert outcome.failed == 0
