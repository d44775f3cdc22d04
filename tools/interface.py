"""Accept additions to the public interface, and rewrite the reference: `make interface`."""

import re
import subprocess
import sys
from pathlib import Path

from tailfast._base import notes
from tailfast._fit.notes import RULES
from tools import reference
from tools.promises import REQUIRES, Promises, promises

PINNED = Path(__file__).resolve().parents[1] / "tests" / "public_interface.txt"
NOTES = Path(notes.__file__)
_HEADER = "# What users' programs can rely on. `make interface` adds to this file.\n"


def read(file: Path) -> Promises:
    """Read what `write` wrote."""
    lines = (line.partition(":") for line in file.read_text(encoding="utf-8").splitlines()[1:])
    return {subject: items[1:].split(" | ") if items else [] for subject, _, items in lines}


def write(file: Path, found: Promises) -> None:
    """Write one line for each subject. That nothing is required is a promise too."""
    kept = {name: items for name, items in found.items() if items or name.endswith(REQUIRES)}
    lines = (f"{subject}: {' | '.join(items)}".rstrip() + "\n" for subject, items in kept.items())
    file.write_text(_HEADER + "".join(lines), encoding="utf-8")


def differences(pinned: Promises, found: Promises) -> tuple[list[str], list[str]]:
    """Return the changes that could break a user's program, and those that could not."""
    breaks, additions = [], []
    for subject in pinned | found:
        old, new = pinned.get(subject, []), found.get(subject, [])
        lost = [f"- {subject}: {item}" for item in old if item not in new]
        gained = [f"+ {subject}: {item}" for item in new if item not in old]
        if subject.endswith(REQUIRES) and subject in pinned and subject in found:
            lost, gained = gained, lost
        breaks += lost
        additions += gained
    return breaks, additions


def refusal(breaks: list[str]) -> str:
    """Say why `breaks` cannot be accepted."""
    return "\n".join(
        ["These changes could break a user's program; see docs/releasing.md.", *breaks]
    )


def accept(file: Path, found: Promises) -> None:
    """Pin `found` in `file`, or exit if it breaks what is pinned there."""
    breaks, additions = differences(read(file), found)
    if breaks:
        sys.exit(refusal(breaks))
    write(file, found)
    print("\n".join(additions) or "The interface has no additions.")


def with_notes_of_fit(source: str) -> str:
    """Put the meaning of each rule of `fit` into the list of codes in `Note`'s docstring."""
    found = re.search(r"(?m)(^    - `[\w-]+`: .*\n)+", source)
    assert found is not None
    meanings = dict(re.findall(r"- `([\w-]+)`: (.*)", found[0]))
    meanings |= {rule.code: rule.meaning for rule in RULES if rule.meaning}
    lines = (f"    - `{code}`: {meanings[code]}\n" for code in sorted(meanings))
    return source.replace(found[0], "".join(lines))


if __name__ == "__main__":
    source = NOTES.read_text(encoding="utf-8")
    if (listed := with_notes_of_fit(source)) != source:
        NOTES.write_text(listed, encoding="utf-8")
        sys.exit(subprocess.call([sys.executable, "-m", "tools.interface"]))  # To import it anew.
    accept(PINNED, promises())
    reference.PAGE.write_text(reference.page(), encoding="utf-8")
