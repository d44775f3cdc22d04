"""The fenced blocks of a page, and how each kind runs.

| Language | Runs as |
|---|---|
| python | Code, in one namespace a page |
| pycon | A doctest, in the same namespace |
| sh | Commands, which must give a result |
| yaml | The steps of a CI job: each `run:` as a line of sh |
| console | Commands after `$ `, which must print what follows; `...` stands for any text |

A block under `<!-- not run: why -->` is left out.
"""

import contextlib
import doctest
import glob
import importlib.util
import io
import math
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from typing import NamedTuple
from unittest import mock

from tailfast._cli import main
from tests.manual import files
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LANGUAGES = ("python", "pycon", "sh", "console", "yaml")

_FILTERS = {"tailfast", "python", "cat", "cut", "echo", "grep", "gzip", "head", "tail", "test", "["}
_BLOCK = re.compile(r"^(<!-- not run: .+ -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[+-]\d+)?")


class Block(NamedTuple):
    language: str
    text: str
    line: int


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    for found in _BLOCK.finditer(text):
        if not found[1] and found[2] in LANGUAGES:
            yield Block(found[2], found[3], text.count("\n", 0, found.start(3)) + 1)


def is_shown_by(shown, printed):
    """Compare word by word, and let numbers differ as much as another processor may make them."""
    pieces = [" ".join(piece.split()) for piece in shown.split("...")]
    patterns = [f"({_NUMBER.pattern})".join(map(re.escape, _NUMBER.split(p))) for p in pieces]
    found = re.fullmatch(".*?".join(patterns), " ".join(printed.split()))
    return bool(found) and all(
        math.isclose(float(a.replace(",", "")), float(b.replace(",", "")), rel_tol=0.002)
        for a, b in zip(_NUMBER.findall(" ".join(pieces)), found.groups(), strict=True)
    )


class Session:
    """A reader who follows one page, in the current folder."""

    def __init__(self, page):
        self._page, self._names, self._status = page, {"__name__": "manual"}, 0
        shutil.copytree(ROOT / "examples", "examples")
        os.mkdir("docs")

    def run(self, block):
        files.write_those_in(block.text)
        where = f"{self._page.name}:{block.line}"
        if block.language == "console":
            printed = self.transcript(block)
            assert is_shown_by(block.text, printed), f"{where} now prints:\n{printed}"
        elif block.language in ("sh", "yaml"):
            lines = block.text.replace("\\\n", "").splitlines()
            for line in lines if block.language == "sh" else re.findall("run: (.*)", block.text):
                printed = self._shell(line)
                is_gate = re.search(" check |--fail-if-heavier|--tolerance", line)
                assert self._status in ((0, 3, 4) if is_gate else (0,)), f"{line}\n{printed}"
        elif block.text.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(block.text, {}, where, where, 0)
            test.globs = self._names
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed, where
        else:
            exec(compile(block.text, where, "exec"), self._names)

    def transcript(self, block):
        files.write_those_in(block.text)
        commands = re.findall(r"^\$ ((?:.*\\\n)*.*)\n", block.text, re.MULTILINE)
        return "".join(f"$ {c}\n" + self._shell(c.replace("\\\n", "")) for c in commands)

    def _shell(self, line):
        """Run a line, in this process where that is the same, and return what it prints."""
        words, status, self._status = shlex.split(line, comments=True), self._status, 0
        if words == ["echo", "$?"]:
            return f"{status}\n"
        if not words or _is_left_to_ci(words):
            return ""
        if words[0] not in ("tailfast", "python") or {"|", "||", "&&", ">", "<", "-c"} & {*words}:
            return self._bash(line)
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            try:
                if words[0] == "python":
                    with mock.patch("sys.path", [os.path.dirname(words[1]), *sys.path]):
                        runpy.run_path(words[1], run_name="__main__")
                else:
                    self._status = main([name for word in words[1:] for name in _expanded(word)])
            except SystemExit as end:
                self._status = end.code
        return printed.getvalue()

    def _bash(self, line):
        programs = {part.split()[0] for part in re.split(r" (?:\|\|?|&&) ", line)}
        assert programs <= _FILTERS, f"the tests run only {sorted(_FILTERS)}, not {line}"
        python = shlex.quote(sys.executable)
        commands = f'python() {{ {python} "$@"; }}; tailfast() {{ python -m tailfast "$@"; }}'
        done = subprocess.run(
            ["bash", "-c", f"{commands}\n{line}"],
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._status = done.returncode
        return done.stdout


def _expanded(word):
    return sorted(glob.glob(word)) if word.endswith("-*.csv") else [word]


def _is_left_to_ci(words):
    """Whether a line builds, installs or measures. What it names must then exist."""
    if words[0] == "make":
        targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        assert {word for word in words[1:] if "=" not in word} <= {*targets}, words
    elif words[0] == "pip":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        extras = ",".join(re.findall(r"\[(.*?)]", " ".join(words))).split(",")
        assert {*extras} <= {"", *project["optional-dependencies"]}, words
    elif words[0].endswith(("python", "python3")) and words[1] == "-m":
        assert importlib.util.find_spec(words[2]), words
    else:
        return False
    return True
