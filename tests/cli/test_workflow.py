"""The last step of the tutorial's workflow for GitHub."""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.manual import files
from tests.support import ROOT


@pytest.mark.parametrize(
    ("after", "tolerance", "status", "words"),
    [
        ("branch", "10%", 3, "Fails"),
        ("other", "50%", 0, "Holds"),
        ("other", "0%", 0, "::warning::"),
        ("missing", "10%", 1, ""),
    ],
)
def test_it_fails_on_3_and_warns_on_4(tmp_path, monkeypatch, after, tolerance, status, words):
    monkeypatch.chdir(tmp_path)
    for stem in "main", "branch", "other":
        files.runs(stem)
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    step = textwrap.dedent(re.search(r"name: Compare\n +run: \|\n(.*?)```", page, re.DOTALL)[1])
    step = step.replace("branch-", f"{after}-").replace("10%", tolerance)
    command = f'tailfast() {{ {shlex.quote(sys.executable)} -m tailfast "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-e", "-c", command + step],
        env=os.environ | {"PYTHONPATH": str(ROOT), "GITHUB_STEP_SUMMARY": "summary.md"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, words in done.stdout) == (status, True)
    assert Path("summary.md").exists() == (status != 1)
