"""Give tools/training the features of a sample, exactly as the two networks read them."""

from empirical cimport (
    Z_COUNT,
    Empirical,
    Extent,
    ZScore,
    extent_of,
    hazard_of,
    shifted_rank,
    tabulated_z,
    z_score_of,
)
from features cimport INPUTS, LINES, Features, line_rank
from interpolation cimport BUCKET_INPUTS, PIECES, bucket_features, empirical_level, needs_network
from libc.math cimport log

from tailfast._kernels.forecast cimport EmpiricalCurve
from tailfast._kernels.knots cimport RISES, Knots, place_knots, rise_in_data

import numpy as np

BUCKET_PIECES = PIECES


cdef struct BucketExample:
    float inputs[BUCKET_INPUTS]
    double lower, upper
    double hazards[PIECES - 1][Z_COUNT]  # Of each inner vertex on each bound, from the top down.

cdef struct TailExample:
    float inputs[INPUTS]
    float top_slope
    float line_slopes[LINES]
    float line_starts[LINES]  # This and the other levels are measured from `origin`.
    float line_errors[LINES]  # How far a start moves for each unit of z.
    float splice[Z_COUNT]
    float rises[RISES][Z_COUNT]
    int first_knot
    double origin
    double hazard  # That of the grid's rank 1.

BUCKET_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", BUCKET_INPUTS),
        ("lower", "f8"),
        ("upper", "f8"),
        ("hazards", "f8", (PIECES - 1, Z_COUNT)),
    ],
    align=True,
)
TAIL_EXAMPLE = np.dtype(
    [
        ("inputs", "f4", INPUTS),
        ("top_slope", "f4"),
        ("line_slopes", "f4", LINES),
        ("line_starts", "f4", LINES),
        ("line_errors", "f4", LINES),
        ("splice", "f4", Z_COUNT),
        ("rises", "f4", (RISES, Z_COUNT)),
        ("first_knot", "i4"),
        ("origin", "f8"),
        ("hazard", "f8"),
    ],
    align=True,
)


def bucket_example(EmpiricalCurve curve not None, Py_ssize_t bin, BucketExample[::1] out):
    """Write what the bucket network learns from, if it is asked about `bin`, and say so."""
    cdef const Empirical *e = &curve.empirical
    if not (0 <= bin < e.size and out.shape[0] and needs_network(e, bin)):
        return False
    cdef Extent extent = extent_of(e, bin)
    cdef ZScore score
    cdef Py_ssize_t i, bound
    bucket_features(e, bin, &extent, out[0].inputs)
    out[0].lower, out[0].upper = extent.lower, extent.upper
    for bound in range(Z_COUNT):
        score = z_score_of(e, tabulated_z(bound))
        for i in range(1, PIECES):
            rank = extent.first * (extent.last / extent.first) ** (i / <double>PIECES)
            out[0].hazards[i - 1][bound] = hazard_of(e, max(shifted_rank(e, rank, &score, 1), 0.01))
    return True


def tail_example(EmpiricalCurve curve not None, TailExample[::1] out):
    """Write what the tail network learns from."""
    if not out.shape[0]:
        raise ValueError("out is empty")
    cdef TailExample *x = &out[0]
    cdef Knots m
    cdef Features f
    cdef ZScore score
    cdef Py_ssize_t i, knot
    cdef const Empirical *e = &curve.empirical
    cdef ZScore low = z_score_of(e, -1), median = z_score_of(e, 0), high = z_score_of(e, 1)
    m.empirical = curve.empirical
    place_knots(&m, &f)
    x.inputs, x.top_slope, x.first_knot = f.inputs, f.top_slope, m.first_knot
    x.origin, x.hazard = f.levels[0], log(e.n / f.rank_scale)
    for i in range(LINES):
        x.line_slopes[i], x.line_starts[i], x.line_errors[i] = f.line_slopes[i], 0, 0
        if f.line_slopes[i]:
            x.line_starts[i] = empirical_level(e, line_rank(i), &median) - x.origin
            x.line_errors[i] = (
                empirical_level(e, line_rank(i), &high) - empirical_level(e, line_rank(i), &low)
            ) / 2
    for i in range(Z_COUNT):
        score = z_score_of(e, tabulated_z(i))
        x.splice[i] = empirical_level(e, m.splice_rank, &score) - x.origin
        for knot in range(RISES):
            x.rises[knot][i] = rise_in_data(&f, knot, i)
