import tailfast as tf
from tests.cli.outputs import result_in
from tests.support import pareto

X = pareto(2000) + 1


def test_it_agrees_with_python_and_draws(tailfast, save, tmp_path):
    save("x", ms=X)
    assert result_in(tailfast("survey x --json")[1]) == tf.survey(X).to_dict()
    status, out, _ = tailfast("survey x --k 200 -o out.svg")
    assert (status, out.replace(" ms\n", "\n").split("  read ")[0]) == (0, f"{tf.survey(X, 200)}\n")
    assert "pickands" in (tmp_path / "out.svg").read_text()


def test_notes_name_flags_rather_than_functions(tailfast, save):
    save("x", ms=X)
    for line in "survey x", "fit x --k ks":
        assert "--method fit allows for it" in " ".join(tailfast(line)[1].split())


def test_bad_usage_and_bad_data(tailfast, save):
    save("x", ms=X)
    assert tailfast("survey x --k bootstrap")[0] == tailfast("survey x -o out.gif")[0] == 2
    assert tailfast("survey x --k 5000")[0] == 1
