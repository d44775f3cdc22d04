"""Quantiles and their bands, from within the data to far past them, for one sample or for many."""

from drawing cimport Pen, draw_edge, next_zone
from libc.math cimport NAN, log
from libc.stdint cimport int64_t
from libc.stdlib cimport free
from memory cimport resized
from network cimport LAYERS, WIDEST_LAYER, Layer, Layers
from observed cimport BUCKET_INPUTS, BUCKET_OUTPUTS, PIECES, exact_level, observed_of
from reading cimport INPUTS, LINES
from rows cimport Rows, row_of, rows_of
from survival cimport Survival, rank_above, survival_of_cells

from tailfast._kernels.knots cimport KNOTS, OUTPUTS, Edge, Model, find_edge, level_at, predict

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


cdef class Evidence:
    """The cells of a survival curve, from the top down, with `seen` of `n` values in or above each.

    Weighted values have `weights` and `roots` as `Observed` describes them. Those weights, and
    then `n`, are in units of a top value's.
    """

    def __cinit__(
        self, lows, highs, seen, double n, Network buckets not None, weights=None, roots=None
    ):
        cdef Survival s = survival_of_cells(lows, highs, seen)
        cdef const double[::1] sums = weights, places = roots
        self.owners = lows, highs, seen, weights, roots, buckets
        cdef const Layers *layers = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
        self.observed = observed_of(s.size, s.lows, s.highs, s.ranks, n, layers)
        if weights is not None:
            if roots is None or not s.size == sums.shape[0] == places.shape[0]:
                raise ValueError("weights and roots must each have a value for each cell")
            self.observed.weights, self.observed.roots = &sums[0], &places[0]


cdef class Forecast:
    """The curve of log level against depth, -log(share beyond), at every score."""

    cdef Model model
    cdef Evidence evidence

    def __cinit__(self, Evidence evidence not None, Network tail not None):
        cdef const Layers *layers = tail.checked(INPUTS, OUTPUTS)
        self.evidence, self.model.observed = evidence, evidence.observed
        with nogil:
            predict(&self.model, layers)

    @property
    def repetition(self):
        """How many values stand for one, because they repeat."""
        return self.model.observed.lumpiness

    def log_levels(self, const double[::1] depths, double z):
        """Return the height of the edge `z` at each depth."""
        levels = np.empty(depths.shape[0])
        cdef double[::1] out = levels
        cdef Edge edge
        cdef Py_ssize_t i
        with nogil:
            find_edge(&self.model, z, &edge)
            for i in range(depths.shape[0]):
                out[i] = level_at(&self.model, &edge, depths[i])
        return levels

    def level(self, double depth, double z):
        """Return the level of the edge `z` at one depth, as `exact_levels` gives it."""
        cdef Edge edge
        find_edge(&self.model, z, &edge)
        return exact_level(&self.model.observed, level_at(&self.model, &edge, depth))

    def exact_levels(self, const double[::1] log_levels):
        """Undo the logarithms. A step or a bucket's edge gives that very number."""
        levels = np.empty(log_levels.shape[0])
        cdef double[::1] out = levels
        cdef Py_ssize_t i
        for i in range(log_levels.shape[0]):
            out[i] = exact_level(&self.model.observed, log_levels[i])
        return levels

    def corners(self, double z):
        """Return the depths and the log levels between which the edge `z` is straight."""
        cdef Py_ssize_t cells = self.model.observed.size
        table = np.empty((2, (PIECES + 7) * cells + LINES + KNOTS))
        cdef double[:, ::1] out = table
        cdef Edge edge
        cdef Pen pen
        pen.model, pen.depths, pen.levels = &self.model, &out[0, 0], &out[1, 0]
        pen.size, pen.capacity, pen.cell = 0, out.shape[1], cells
        with nogil:
            next_zone(&pen)
            find_edge(&self.model, z, &edge)
            draw_edge(&pen, &edge)
        return table[0, :pen.size].copy(), table[1, :pen.size].copy()


cdef int forecast_row(
    const Survival *s, Py_ssize_t codes, const Layers *buckets, const Layers *tail,
    const double[::1] depths, double z, double *out,
) except -1 nogil:
    cdef Py_ssize_t i, side, size = s.size - codes
    cdef int64_t dropped = rank_above(s, codes)
    cdef int64_t *rest = NULL
    cdef const int64_t *seen = s.ranks
    cdef Model m
    cdef Edge edge
    if codes:
        seen = rest = <int64_t *>resized(NULL, size * sizeof(int64_t))
        for i in range(size):
            rest[i] = s.ranks[codes + i] - dropped
    m.observed = observed_of(size, s.lows + codes, s.highs + codes, seen, s.n - dropped, buckets)
    cdef double first = -log(<double>seen[size - 1] / <double>(s.n - dropped))
    predict(&m, tail)
    for side in range(3):
        find_edge(&m, (side - 1) * z, &edge)
        for i in range(depths.shape[0]):
            out[3 * i + side] = NAN
            if depths[i] >= first:
                out[3 * i + side] = exact_level(&m.observed, level_at(&m, &edge, depths[i]))
    free(rest)
    return 0


def row_levels(
    cells, const int64_t[::1] codes, Network buckets not None, Network tail not None,
    const double[::1] depths, double z,
):
    """Return each row's levels at each of `depths`, on the edges -z, 0 and z.

    The top `codes` cells of a row are left out. A negative count leaves the row out, and its levels
    are NaN, as are those at a depth that lies outside a row.
    """
    cdef Rows rows = rows_of(cells)
    cdef const Layers *for_buckets = buckets.checked(BUCKET_INPUTS, BUCKET_OUTPUTS)
    cdef const Layers *for_tail = tail.checked(INPUTS, OUTPUTS)
    if codes.shape[0] != rows.size or not depths.shape[0]:
        raise ValueError("need a count of codes for each row, and a depth")
    levels = np.full((rows.size, depths.shape[0], 3), np.nan)
    cdef double[:, :, ::1] out = levels
    cdef Survival s
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.size):
            s = row_of(&rows, i)
            if 0 <= codes[i] < s.size:
                forecast_row(&s, codes[i], for_buckets, for_tail, depths, z, &out[i, 0, 0])
    return levels
