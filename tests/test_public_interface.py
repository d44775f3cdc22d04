"""The public interface is the pinned one, and only additions to it can be accepted."""

import pytest

from tools import interface, promises


def test_the_interface_is_the_pinned_one():
    breaks, additions = interface.differences(interface.read(interface.PINNED), promises.promises())
    if breaks:
        pytest.fail(interface.refusal(breaks), pytrace=False)
    if additions:
        pytest.fail("\n".join(["Run `make interface` to accept these:", *additions]), pytrace=False)


def pin(function):
    return {subject: list(items) for subject, items in promises.signature("f", function)}


@pytest.fixture
def pinned(tmp_path):
    interface.write(tmp_path / "pinned.txt", pin(lambda x, k=1, *, tail=None: 0))
    return tmp_path / "pinned.txt"


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (lambda x, k=1: 0, "- f takes: tail"),
        (lambda data, k=1, *, tail=None: 0, "- f takes: x"),
        (lambda x, /, k=1, *, tail=None: 0, "- f takes: x"),
        (lambda x, *, k=1, tail=None: 0, "- f order: 2=k"),
        (lambda x, n=0, k=1, *, tail=None: 0, "- f order: 2=k"),
        (lambda x, k=2, *, tail=None: 0, "- f defaults: k=1"),
        (lambda x, k, *, tail=None: 0, "+ f requires: k"),
        (lambda x, k=1, *, tail=None, workers: 0, "+ f requires: workers"),
    ],
)
def test_a_break_is_refused(pinned, changed, reason):
    before = pinned.read_text()
    with pytest.raises(SystemExit) as refusal:
        interface.accept(pinned, pin(changed))
    assert reason in str(refusal.value).splitlines()
    assert pinned.read_text() == before


def test_a_function_cannot_go_or_gain_its_first_required_argument(pinned):
    interface.write(pinned, pin(lambda: 0))
    assert interface.differences(interface.read(pinned), pin(lambda x: 0))[0] == ["+ f requires: x"]
    assert interface.differences({"names": ["f", "g"]}, {"names": ["g"]})[0] == ["- names: f"]


@pytest.mark.parametrize(
    "changed",
    [
        lambda x, k=1, *, workers=1, tail=None: 0,
        lambda x, k=1, n=0, *, tail=None: 0,
        lambda x=None, k=1, *, tail=None: 0,
    ],
)
def test_an_addition_is_noticed_and_then_accepted(pinned, changed):
    assert interface.differences(interface.read(pinned), pin(changed))[1]
    interface.accept(pinned, pin(changed))
    assert interface.differences(interface.read(pinned), pin(changed)) == ([], [])
