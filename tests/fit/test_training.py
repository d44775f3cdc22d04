"""The networks can be trained again, and training sees what the kernels see."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailfast as tf
from tailfast._fit.forecast.empirical import empirical_curve
from tailfast._fit.forecast.trained import FILE, trained
from tailfast._kernels.examples import BUCKET_EXAMPLE, TAIL_EXAMPLE, bucket_example, tail_example
from tailfast._kernels.forecast import Forecast, Network
from tailfast._kernels.knots import KNOT_RANKS, TABULATED_Z
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.support import ROOT
from tools.training import bucket_network, mlp, probes, tail_network


def shipped(name):
    layers = np.load(FILE)[name]
    return [layers[field].astype(float) for field in layers.dtype.names]


def test_the_features_are_those_stored_with_the_weights():
    found, stored = probes.features(trained().buckets), np.load(FILE)["probes"]
    assert_allclose(found, stored, rtol=1e-4, atol=1e-5, err_msg="run `make train`")


@pytest.mark.parametrize("name", ["buckets", "tail"])
def test_the_gradient_is_that_of_finite_differences(name):
    rng, layers = np.random.default_rng(0), shipped(name)
    model = {"buckets": bucket_network, "tail": tail_network}[name]
    batch = mlp.batch_of(model.draw_examples(rng, 40, *[trained().buckets] * (name == "tail")))
    batch = {field: column.astype(float) for field, column in batch.items()}
    values = mlp.activations(layers, batch["inputs"])
    gradients = mlp.backpropagated(layers, values, model.output_gradient(values[-1], batch))
    error_weights = model.predict(values[-1], batch).error_weights

    def loss(which, step):
        moved = [layer + step if i == which else layer for i, layer in enumerate(layers)]
        found = model.predict(mlp.activations(moved, batch["inputs"])[-1], batch)
        return model.loss(found._replace(error_weights=error_weights), batch).sum()

    # Each output's bias alone, and then random directions through each layer.
    biases = np.zeros((layers[-1].shape[1], *layers[-1].shape))
    biases[:, -1] = np.eye(len(biases))
    directions = [(2, own) for own in biases]
    directions += [(i, rng.standard_normal(layers[i].shape)) for i in (0, 1, 2) * 3]
    expected = [(loss(i, 1e-7 * own) - loss(i, -1e-7 * own)) / 2e-7 for i, own in directions]
    found = [(gradients[i] * own).sum() for i, own in directions]
    assert_allclose(found, expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(("n", "log_odds"), [(60, 0), (20_000, -30), (20_000, 0)])
def test_training_and_the_kernel_extrapolate_alike(n, log_odds):
    # Training leaves out the kernel's limits, so this sample must stay clear of them, and every
    # line must have a clear weight or none. The shipped network gives all the other outputs.
    layers = shipped("tail")
    layers[-1][:, -8:] = 0
    layers[-1][-1, -8:-1] = log_odds
    curve = empirical_curve(
        survival_of(Source(((np.arange(n) + 0.5) / n) ** -0.5)), trained().buckets
    )
    forecast = Forecast(curve, Network(layer.astype("f4") for layer in layers))
    tail_example(curve, asked := np.empty(1, TAIL_EXAMPLE))
    batch = mlp.batch_of(tail_network.examples_of(asked, np.zeros((1, 21))))
    ours = tail_network.predict(mlp.activations(layers, batch["inputs"])[-1], batch).at_knots
    first = asked["first_knot"].item()
    hazards = asked["hazard"] - np.log(KNOT_RANKS[first:])
    theirs = np.transpose([forecast.log_levels(hazards, z) for z in TABULATED_Z])
    ours = ours[first:, :, 0] + asked["origin"]
    assert_allclose(np.diff(ours, axis=0), np.diff(theirs, axis=0), atol=1e-5)
    # Training takes the start of a line as linear in z, and so leaves out a term in z squared.
    tolerance = 1e-5 + 1e-3 * TABULATED_Z**2 * batch["line_slopes"].any()
    assert (abs(ours[0] - theirs[0]) < tolerance).all()


def test_training_and_the_kernel_interpolate_alike():
    edges = 2.0 ** np.arange(12)
    survival = survival_of(Source(tf.Histogram(edges, (1e8 / edges[1:] ** 1.5).astype(int) + 1)))
    curve = empirical_curve(survival, trained().buckets)
    asked = np.empty(1, BUCKET_EXAMPLE)
    assert bucket_example(curve, 5, asked)
    inputs, lower, upper, hazards = asked[0]
    outputs = mlp.activations(shipped("buckets"), inputs[:, None])[-1]
    way_up = 1 / (1 + np.exp(-bucket_network.predict(outputs, {}).log_odds[..., 0]))
    forecast = Forecast(curve, trained().tail)
    theirs = [
        forecast.log_levels(at.copy(), z) for at, z in zip(hazards.T, TABULATED_Z, strict=True)
    ]
    assert_allclose(lower + (upper - lower) * way_up.T, theirs, atol=1e-5)


def test_the_command_makes_the_same_weights_twice_in_the_shipped_form(tmp_path):
    for name in "ab":
        command = "tools.training", "--effort", "0.0002", "--out", tmp_path / f"{name}.npy"
        subprocess.run([sys.executable, "-m", *command], cwd=ROOT, check=True, capture_output=True)
    rough = np.load(tmp_path / "a.npy")
    assert rough.dtype == np.load(FILE).dtype
    assert rough.tobytes() == np.load(tmp_path / "b.npy").tobytes()
    assert np.isfinite(np.frombuffer(rough["tail"].tobytes(), "<f2")).all()
    assert os.path.getsize(FILE) < 100_000


def test_the_pinball_loss_teaches_the_quantiles_of_a_normal_law():
    rng = np.random.default_rng(0)
    table = np.zeros(50_000, [("inputs", "f4", 2), ("truth", "f4")])
    table["inputs"] = rng.uniform(-1, 1, (table.size, 2))
    table["truth"] = table["inputs"][:, 0] + rng.standard_normal(table.size)
    layers = mlp.train(
        rng,
        table,
        lambda outputs, batch: mlp.pinball_gradient(outputs, batch["truth"]),
        [12, 12, mlp.Z_SCORES.size],
        600,
    )
    bounds = mlp.activations(layers, np.array([[0.5], [0]], "f4"))[-1]
    # The outer quantiles rest on 250 examples, and have a standard error of 0.05 here.
    assert_allclose(bounds[:, 0], 0.5 + mlp.Z_SCORES, atol=0.2)
