import os
import signal
import subprocess
import sys

import pytest

from tailfast._cli import main
from tests.support import pareto

COMMAND = [sys.executable, "-m", "tailfast", "fit", "-"]
COLUMN = "".join(f"{value!r}\n" for value in pareto(20_000).tolist()).encode()
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@posix
def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(COMMAND, **PIPES) as process:
        process.stdout.close()
        _, errors = process.communicate(COLUMN)
    assert (process.returncode, errors) == (141, b"")


@posix
def test_ctrl_c_ends_quietly():
    def listen():  # A job that a shell starts in the background inherits an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(COMMAND, preexec_fn=listen, **PIPES) as process:
        process.stdin.write(COLUMN)  # More than a pipe holds, so this waits for reading to begin.
        process.send_signal(signal.SIGINT)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 130


@pytest.mark.parametrize("name", ["absent\x1b[2J.csv", ""])
def test_a_file_that_cannot_be_opened_is_named_as_text(tmp_path, capsys, name):
    assert main(["fit", str(tmp_path / name)]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), "\x1b" in err) == ("", 1, False)
    assert tmp_path.name in err


def test_a_stream_that_was_closed_from_the_start(tailfast, save, monkeypatch):
    save("x", ms=[100 / rank for rank in range(1, 101)])
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert tailfast("fit x") == (0, "", "")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert tailfast("fit absent") == (1, "", "")


def test_a_name_that_looks_like_a_keyword_stays_as_it_is(tmp_path, capsys):
    (tmp_path / "x.csv").write_text("fit(),dependent=True\n1,2\n3,4\n")
    assert main(["fit", str(tmp_path / "x.csv"), "--column", "ms"]) == 1
    assert "'fit()', 'dependent=True'" in capsys.readouterr().err
