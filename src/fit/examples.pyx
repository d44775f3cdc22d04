"""What the forecast's networks learn from. Only bench/forecast needs it."""

from libc.math cimport log
from observed cimport (
    BUCKET_INPUTS,
    PIECES,
    SCORES,
    Observed,
    Score,
    Span,
    depth_of,
    describe_bucket,
    has_doubtful_inside,
    moved,
    observed_level,
    score_of,
    span_of,
    tabulated_score,
)
from reading cimport INPUTS, LINES, Reading, line_rank

from tailfast._kernels.forecast cimport Evidence
from tailfast._kernels.knots cimport RISES, Model, read_model, rise_in_data

import numpy as np

BUCKET_PIECES = PIECES


cdef struct BucketExample:
    float inputs[BUCKET_INPUTS]
    double lower, upper
    double depths[PIECES - 1][SCORES]  # Where each edge puts each inner corner, from the top down.

cdef struct TailExample:
    float inputs[INPUTS]
    float unit
    float line_slopes[LINES]
    float line_starts[LINES]  # This and the other levels are measured from `origin`.
    float line_errors[LINES]  # How far a start moves for each unit of score.
    float junction[SCORES]
    float rises[RISES][SCORES]
    int first_knot
    double origin
    double depth  # That of the ladder's rank 1.

BUCKET_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", BUCKET_INPUTS),
        ("lower", "f8"),
        ("upper", "f8"),
        ("depths", "f8", (PIECES - 1, SCORES)),
    ],
    align=True,
)
TAIL_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", INPUTS),
        ("unit", "f4"),
        ("line_slopes", "f4", LINES),
        ("line_starts", "f4", LINES),
        ("line_errors", "f4", LINES),
        ("junction", "f4", SCORES),
        ("rises", "f4", (RISES, SCORES)),
        ("first_knot", "i4"),
        ("origin", "f8"),
        ("depth", "f8"),
    ],
    align=True,
)


def bucket_example(Evidence evidence not None, Py_ssize_t cell, BucketExample[::1] out):
    """Write what the bucket network learns from, if it is asked about `cell`, and say so."""
    cdef const Observed *o = &evidence.observed
    if not (0 <= cell < o.size and out.shape[0] and has_doubtful_inside(o, cell)):
        return False
    cdef Span span = span_of(o, cell)
    cdef Score score
    cdef Py_ssize_t i, edge
    describe_bucket(o, cell, &span, out[0].inputs)
    out[0].lower, out[0].upper = span.lower, span.upper
    for edge in range(SCORES):
        score = score_of(o, tabulated_score(edge))
        for i in range(1, PIECES):
            rank = span.first * (span.last / span.first) ** (i / <double>PIECES)
            out[0].depths[i - 1][edge] = depth_of(o, max(moved(o, rank, &score, 1), 0.01))
    return True


def tail_example(Evidence evidence not None, TailExample[::1] out):
    """Write what the tail network learns from."""
    if not out.shape[0]:
        raise ValueError("out is empty")
    cdef TailExample *x = &out[0]
    cdef Model m
    cdef Reading r
    cdef Score score
    cdef Py_ssize_t i, knot
    cdef const Observed *o = &evidence.observed
    cdef Score low = score_of(o, -1), median = score_of(o, 0), high = score_of(o, 1)
    m.observed = evidence.observed
    read_model(&m, &r)
    x.inputs, x.unit, x.first_knot = r.inputs, r.unit, m.first_knot
    x.origin, x.depth = r.levels[0], log(o.n / r.stride)
    for i in range(LINES):
        x.line_slopes[i], x.line_starts[i], x.line_errors[i] = r.line_slopes[i], 0, 0
        if r.line_slopes[i]:
            x.line_starts[i] = observed_level(o, line_rank(i), &median) - x.origin
            x.line_errors[i] = (
                observed_level(o, line_rank(i), &high) - observed_level(o, line_rank(i), &low)
            ) / 2
    for i in range(SCORES):
        score = score_of(o, tabulated_score(i))
        x.junction[i] = observed_level(o, m.junction_rank, &score) - x.origin
        for knot in range(RISES):
            x.rises[knot][i] = rise_in_data(&r, knot, i)
