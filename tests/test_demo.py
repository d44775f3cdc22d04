import re

import numpy as np

from examples import demo


def test_the_demo_finds_the_planted_fault_and_says_little(tmp_path, capsys):
    demo.main(tmp_path)
    out = capsys.readouterr().out
    assert "Fails: over budget" in out
    found = np.datetime64(re.search(r"time>=(\S+)'\n.*where", out)[1])
    assert abs(found - demo.FAULT) < np.timedelta64(1, "m")
    for text in out, (tmp_path / "incident.html").read_text():
        assert "where route=/checkout and host=web-4" in text
    assert len(out.splitlines()) < 30
