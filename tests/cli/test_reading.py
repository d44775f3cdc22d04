import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from tailfast._cli import main
from tests.support import pareto, shared_file

ROWS = "".join(f"a:{value:.3f}\n".replace(".", ",") for value in pareto(500))


def test_flags_settle_what_messages_ask_about(tmp_path, capsys):
    (path := tmp_path / "data").write_bytes(f"хост:2024\n{ROWS}".encode("koi8-r"))
    command = ["fit", str(path), str(path), "--json", "--delimiter", ":", "--header"]
    assert main(command) == 1
    assert "--decimal '.' or --decimal ','" in capsys.readouterr().err
    assert main([*command, "--decimal", ",", "--encoding", "koi8-r", "--unit", "ms"]) == 0
    assert json.loads(capsys.readouterr().out)["n"] == 1000


@pytest.mark.parametrize(
    "flags",
    [["-"], ["--label", "code"], ["--label=a=1", "--label=a=2"], ["--encoding", "klingon"]],
)
def test_senseless_flags_are_bad_usage(flags):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "-", *flags])


def test_a_prometheus_series(capsys):
    path = str(shared_file("data/prometheus-histograms.prom"))
    command = ["fit", path, "--metric", "prometheus_http_request_duration_seconds", "--label"]
    assert main([*command, 'handler="/metrics"']) == 0
    assert "n = 4,059,092" in capsys.readouterr().out
    assert main([*command, "handler=/"]) == 1
    assert "too coarse" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_apart_from_the_result(tmp_path):
    (path := tmp_path / "data").write_text("\n".join(map(str, pareto(500))))
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "tailfast", "fit", str(path), "--json"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        assert json.load(run.stdout)["n"] == 500
    assert b"Reading" in shown
