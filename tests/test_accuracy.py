"""The backtests of `bench/accuracy`, on simulated data whose right scores are known."""

import gzip
import subprocess

import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from bench.accuracy import data, families, gate, networks, rare_values, runs, worst
from bench.accuracy.data import Experiment, Network, Series, clones
from bench.accuracy.scoring import by_source, interval_score
from tests.support import pareto

SERIES = Series("a", np.random.default_rng(0).pareto(2, 250_000) + 1)


def test_an_honest_interval_scores_best():
    errors = np.random.default_rng(0).normal(size=100_000)
    scores = [interval_score(errors - z, errors + z).mean() for z in (1.7, 1.96, 2.2)]
    assert np.argmin(scores) == 1
    # Its expectation is twice the normal density at 1.96, and its standard error 0.3% of that.
    assert scores[1] == pytest.approx(2 * stats.norm.pdf(1.96), rel=0.015)


def test_each_source_has_the_same_weight():
    rows = [[1, 1], [2, np.nan], [3, 5], [10, np.nan]]
    assert by_source(list("aaab"), rows).tolist() == [6, 3]


@pytest.mark.parametrize("task", rare_values.TASKS)
def test_rare_values_are_scored_against_their_truth(task):
    def thrice_the_truth(question):
        return question.truth * np.array([3, 2, 4])

    found = rare_values.score(thrice_the_truth, task, [SERIES], draws=1)
    assert found == pytest.approx((np.log(3), 0, 0, np.log(2), np.log(2) * (1 + 1 / 40)))
    for question in rare_values.TASKS[task](SERIES, np.random.default_rng(0), 1):
        if task != "buckets":  # Only 8 values may lie beyond, which leaves an error of 18%.
            assert question.truth == pytest.approx((1 - question.q) ** -0.5, rel=0.5)


def test_fit_beats_the_percentile_past_the_data():
    methods = rare_values.by_fit, rare_values.by_percentile
    ours, plain = (rare_values.score(method, "beyond", [SERIES]) for method in methods)
    assert ours.error < plain.error
    assert ours.coverage >= 0.85  # Three standard errors of 40 cases under 95%.


def test_the_percentile_of_buckets_is_a_straight_line():
    question = rare_values.Question(tf.Histogram([0, 1, 3, np.inf], [50, 50, 0]), 0.75, 2)
    assert rare_values.by_percentile(question) == [2] * 3


@pytest.mark.parametrize("task", runs.tasks([], []))
def test_like_runs_raise_few_alarms_and_show_a_slowdown(task):
    rng = np.random.default_rng(0)
    like = [Experiment("a", list(rng.lognormal(0, 0.3, (10, 3000))))]
    series = [Series("a", rng.lognormal(0, 0.3, 20_000))]
    found = runs.score(*runs.tasks(like, series)[task], q=0.99, draws=10)
    assert found.false_alarms <= 0.2  # At 5%, three of ten come once in a hundred times.
    assert found.found == 1  # p99 is known to 2%.


def test_a_verdict_on_unlike_runs_counts_as_wrong():
    x = np.random.default_rng(0).lognormal(0, 0.3, 3000)
    assert runs.compared([x], [2 * x], 0.99).false_alarms
    assert runs.checked([2 * x], [x], 0.99).wrong == "100.0%, 0.0%"
    assert runs.checked([x], [2 * x], 0.99).wrong == "0.0%, 100.0%"


@pytest.mark.parametrize("method", [networks.by_fit, networks.by_ks])
def test_a_zipf_law_is_consistent_unless_its_claim_is_moved(method):
    def thrice(degrees, counts):
        claim = method(degrees, counts)
        return claim._replace(sf=lambda x: 3 * claim.sf(x))

    zipf = [Network(*np.unique(np.random.default_rng(0).zipf(2.5, 100_000), return_counts=True))]
    *failures, decided, width, span = networks.score(method, zipf, draws=1)
    assert (failures, decided) == ([0] * 4, 1)
    assert (1 < width < 1.3, span > 10) == (True, True)
    assert networks.score(thrice, zipf, draws=1)[0] == 1


@pytest.mark.parametrize("name", families.FAMILIES)
def test_each_family_has_its_alpha(name):
    law = families.FAMILIES[name]
    (x,) = families.samples_of(law, 200_000, 1)
    # Hill's error is 7% at this k, and the bias of Student's law with 4 degrees is as large.
    assert tf.hill(x, 200).alpha == pytest.approx(law.alpha, rel=0.25)


def test_the_oracle_takes_all_of_a_pareto_sample():
    found = families.oracle_error(families.FAMILIES["Pareto"], 1000)
    assert found == pytest.approx(1000**-0.5, rel=0.15)  # 200 samples leave an error of 5%.


def test_a_gate_settles_what_many_values_show():
    rates = gate.real_rates(SERIES, np.random.default_rng(0), 10)
    assert rates[0, 2:].tolist() == [1, 1]
    assert rates[:, :2].max() <= 0.2  # At 2.5%, three of ten come once in 600 times.


def test_the_worst_is_mostly_within_its_interval():
    under, over, *_ = worst.from_random_values(SERIES, 300, np.random.default_rng(0))
    assert under + over <= 0.19  # Three standard errors of 100 cases over 10%.
    assert worst.worst_terms(tf.fit(pareto(300)), 10, 1e9)[:2] == (False, True)


def test_saved_data_load_whole(tmp_path):
    with pytest.raises(SystemExit, match=r"bench\.accuracy\.data"):
        data.load_series(tmp_path)
    Series("s", np.array([2.0, 1.0]), False).save(tmp_path, "a")
    Experiment("e", [[1, 2], [3]]).save(tmp_path, "a")
    Network([1, 5], [7, 2]).save(tmp_path, "a")
    np.testing.assert_equal(data.load_series(tmp_path), [("s", [2, 1], False)])
    np.testing.assert_equal(data.load_experiments(tmp_path), [("e", [[1, 2], [3]])])
    np.testing.assert_equal(data.load_networks(tmp_path), [([1, 5], [7, 2])])


def test_a_clone_is_read_at_its_commit_without_large_files(tmp_path):
    def commit():
        git = ["git", "-C", folder, "-c", "user.name=a", "-c", "user.email=a@example.test"]
        for words in "init", "add .", "commit --no-gpg-sign -m data":
            subprocess.run([*git, *words.split()], check=True, capture_output=True)
        return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()

    (folder := tmp_path / "owner" / "name").mkdir(parents=True)
    (folder / "a b.gz").write_bytes(gzip.compress(b"time=1.5 ms\ntime=2 ms\n"))
    (folder / "large.gz").write_bytes(bytes(clones.LARGEST_FILE))
    clone = clones.Clone(tmp_path, clones.Repository("owner/name", commit()))
    (folder / "a b.gz").write_bytes(gzip.compress(b"time=9 ms\n"))
    commit()
    assert clone.files(r".*\.gz") == ["a b.gz"]
    assert clone.numbers("a b.gz", r"time=([\d.]+)") == [1.5, 2]
