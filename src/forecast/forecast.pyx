"""Forecast quantiles and their confidence bounds, within the data and far past them.

This is the entry to src/forecast, for one sample or for a table's rows. Within the data the curve
is the empirical one (empirical.pxd, interpolation.pxd). Near their top and past it, a neural
network reads some features (features.pxd), and sets the knots of the curve (knots.pyx).
"""

from empirical cimport Empirical, bin_at, shifted_rank
from features cimport INPUTS, LINES
from interpolation cimport BUCKET_INPUTS, BUCKET_OUTPUTS, PIECES
from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from memory cimport resized
from network cimport LAYERS, WIDEST_LAYER, Layer, Layers
from polyline cimport Polyline, add_bound, next_snap_range
from rows cimport Rows, row_of, rows_of
from snapping cimport exact_level
from survival cimport SurvivalCurve, rank_above, survival_of_bins
from ties cimport empirical_of

from tailfast._kernels.knots cimport KNOTS, OUTPUTS, Bound, Knots, find_bound, level_at, predict

import numpy as np


cdef class Network:
    """Three layers, each a table with a row of weights for each input and then a row of biases."""

    cdef Layers layers
    cdef object tables

    def __cinit__(self, tables):
        cdef const float[:, ::1] table
        self.tables = tuple(tables)
        if len(self.tables) != LAYERS:
            raise ValueError("a network has three layers")
        for i, table in enumerate(self.tables):
            if not all([0 < width <= WIDEST_LAYER for width in (len(table) - 1, table.shape[1])]):
                raise ValueError("a layer is empty or too wide")
            self.layers.layer[i] = Layer(table.shape[0] - 1, table.shape[1], &table[0, 0])
            if i and self.layers.layer[i].inputs != self.layers.layer[i - 1].outputs:
                raise ValueError("the layers do not fit each other")

    cdef const Layers *checked(self, Py_ssize_t inputs, Py_ssize_t outputs) except NULL:
        cdef const Layer *layer = self.layers.layer
        if (layer[0].inputs, layer[LAYERS - 1].outputs) != (inputs, outputs):
            raise ValueError(f"the network needs {inputs} inputs and {outputs} outputs")
        return &self.layers


cdef class EmpiricalCurve:
    """The bins of a survival curve, from the top down, with `seen` of `n` values in or above each.

    Weighted values have `weights` and `roots` as `Empirical` describes them. Those weights, and
    then `n`, are in units of a top value's.
    """

    def __cinit__(
        self, lows, highs, seen, double n, Network buckets not None, weights=None, roots=None
    ):
        cdef SurvivalCurve s = survival_of_bins(lows, highs, seen)
        cdef const double[::1] sums, positions
        self.owners = lows, highs, seen, weights, roots, buckets
        cdef const Layers *layers = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
        self.empirical = empirical_of(s.size, s.lows, s.highs, s.ranks, n, layers)
        if weights is not None:
            sums, positions = weights, roots
            if roots is None or not s.size == sums.shape[0] == positions.shape[0]:
                raise ValueError("weights and roots must each have a value for each bin")
            self.empirical.weights, self.empirical.roots = &sums[0], &positions[0]


cdef class Forecast:
    """Log level against cumulative hazard, -log(share beyond), at every normal score."""

    cdef Knots knots
    cdef EmpiricalCurve curve

    def __cinit__(self, EmpiricalCurve curve not None, Network tail not None):
        cdef const Layers *layers = tail.checked(INPUTS, OUTPUTS)
        self.curve, self.knots.empirical = curve, curve.empirical
        with nogil:
            predict(&self.knots, layers, INFINITY)

    @property
    def repetition(self):
        """How many values stand for one, because they repeat."""
        return self.knots.empirical.dispersion

    def log_levels(self, const double[::1] hazards, double z):
        """Return the height of the bound `z` at each hazard."""
        levels = np.empty(hazards.shape[0])
        cdef double[::1] out = levels
        cdef Bound bound
        cdef Py_ssize_t i
        with nogil:
            find_bound(&self.knots, z, &bound)
            for i in range(hazards.shape[0]):
                out[i] = level_at(&self.knots, &bound, hazards[i])
        return levels

    def level(self, double hazard, double z):
        """Return the level of the bound `z` at one hazard, as `exact_levels` gives it."""
        cdef Bound bound
        find_bound(&self.knots, z, &bound)
        return exact_level(&self.knots.empirical, level_at(&self.knots, &bound, hazard))

    def exact_levels(self, const double[::1] log_levels):
        """Undo the logarithms. A step or a bucket's edge gives that very number."""
        levels = np.empty(log_levels.shape[0])
        cdef double[::1] out = levels
        cdef Py_ssize_t i
        for i in range(log_levels.shape[0]):
            out[i] = exact_level(&self.knots.empirical, log_levels[i])
        return levels

    def vertices(self, double z, double start=0):
        """Return the hazards and the log levels between which the bound `z` is straight.

        Before the hazard `start`, some may be missing.
        """
        cdef const Empirical *e = &self.knots.empirical
        cdef Py_ssize_t bins = e.size
        cdef double rank
        table = np.empty((2, (PIECES + 7) * bins + LINES + KNOTS))
        cdef double[:, ::1] out = table
        cdef Bound bound
        cdef Polyline line
        line.knots, line.hazards, line.levels = &self.knots, &out[0, 0], &out[1, 0]
        line.size, line.capacity, line.bin = 0, out.shape[1], bins
        with nogil:
            next_snap_range(&line)
            find_bound(&self.knots, z, &bound)
            if start > 0:
                rank = shifted_rank(e, e.n * exp(-start), &bound.score, -1)
                bins = bin_at(e, rank) + 2
            add_bound(&line, &bound, bins)
        return table[0, :line.size].copy(), table[1, :line.size].copy()


cdef int forecast_row(
    const SurvivalCurve *s, Py_ssize_t sentinels, const Layers *buckets, const Layers *tail,
    const double[:] hazards, const double[::1] scores, double *out,
) except -1 nogil:
    cdef Py_ssize_t i, side, sides = scores.shape[0], size = s.size - sentinels
    cdef int64_t dropped = rank_above(s, sentinels)
    cdef int64_t *rest = NULL
    cdef const int64_t *seen = s.ranks
    cdef Knots m
    cdef Bound bound
    if sentinels:
        seen = rest = <int64_t *>resized(NULL, size * sizeof(int64_t))
        for i in range(size):
            rest[i] = s.ranks[sentinels + i] - dropped
    m.empirical = empirical_of(
        size, s.lows + sentinels, s.highs + sentinels, seen, s.n - dropped, buckets
    )
    cdef double first = -log(<double>seen[size - 1] / <double>(s.n - dropped))
    cdef double farthest = 0
    for i in range(hazards.shape[0]):
        farthest = hazards[i] if hazards[i] > farthest else farthest
    predict(&m, tail, farthest)
    for side in range(sides):
        find_bound(&m, scores[side], &bound)
        for i in range(hazards.shape[0]):
            if hazards[i] >= first:
                out[sides * i + side] = exact_level(&m.empirical, level_at(&m, &bound, hazards[i]))
    free(rest)
    return 0


def row_levels(
    curves, const int64_t[::1] sentinels, Network buckets not None, Network tail not None,
    const double[:, :] hazards, const double[::1] scores,
):
    """Return each row's levels at its line of `hazards`, on the bounds of these normal `scores`.

    The top `sentinels` bins of a row are left out. A negative count leaves the row out, and its
    levels are NaN, as are those at a hazard that lies outside a row.
    """
    cdef Rows rows = rows_of(curves)
    cdef const Layers *for_buckets = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
    cdef const Layers *for_tail = tail.checked(INPUTS, OUTPUTS)
    if not sentinels.shape[0] == hazards.shape[0] == rows.size or not hazards.size * scores.size:
        raise ValueError("need a count of sentinels and a hazard for each row, and a score")
    levels = np.full((rows.size, hazards.shape[1], scores.shape[0]), np.nan)
    cdef double[:, :, ::1] out = levels
    cdef SurvivalCurve s
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.size):
            s = row_of(&rows, i)
            if 0 <= sentinels[i] < s.size:
                forecast_row(
                    &s, sentinels[i], for_buckets, for_tail, hazards[i], scores, &out[i, 0, 0]
                )
    return levels
