# The declarations of slopes.h, bodies.h and tails.h, which say what each field means.

from simd cimport tf_kernels


cdef extern from "fit/vectorised.h" nogil:
    enum:
        MOST_CUTS "TF_MOST_CUTS"

    ctypedef struct Segments "tf_segments":
        Py_ssize_t size
        double[MOST_CUTS] log_share, descent, log_slope, variance


cdef extern from "fit/slopes.h" nogil:
    ctypedef struct Cuts "tf_cuts":
        Py_ssize_t size
        double n, lumpiness
        bint is_weighted
        double[MOST_CUTS] edges, ranks, squares, gaps, doubts

    void tf_slopes(
        const tf_kernels *, const Cuts *, const double *edges, const double *lengths, double hidden,
        Segments *out,
    )


cdef extern from "fit/tails.h" nogil:
    enum:
        BODIES "TF_BODIES"
        FIRST_CUTOFF "TF_FIRST_CUTOFF"
        HOPELESS "TF_HOPELESS"

    ctypedef struct Body "tf_body":
        double level_sd, trend_sd, level_jump_sd, trend_jump_sd

    ctypedef struct Quadratic "tf_quadratic":
        double c, h0, h1, j00, j01, j11

    ctypedef struct Quadratics "tf_quadratics":
        pass

    ctypedef struct Evidence "tf_evidence":
        const Segments *segments
        double centre, log_weights
        double[MOST_CUTS] y, weight
        Quadratics[BODIES] below

    ctypedef struct TailModel "tf_tail":
        int shape
        double power, mean1, mean2, sd1, sd2, correlation, cutoff_power, no_body_bonus
        double log_prior[3]

    ctypedef struct Terms "tf_terms":
        double[MOST_CUTS] level1, trend1, trend2, shrink1, shrink2

    ctypedef struct Normal "tf_normal":
        double c, b0, b1, b2, g00, g01, g02, g11, g12, g22

    ctypedef struct Component "tf_component":
        double log_weight, determinant, mean0, mean1, mean2, variance0

    ctypedef struct Components "tf_components":
        pass

    ctypedef struct Moments "tf_moments":
        double scale
        double[MOST_CUTS] total, first, second, within, bend, sharp_total, sharp_first

    ctypedef struct Spans "tf_spans":
        double[MOST_CUTS] low, width, length, offset, rate

    Quadratic quadratic_at(const Quadratics *, Py_ssize_t)
    Normal prior_of(const TailModel *)
    Normal with_prior(Normal, Normal prior)
    Normal with_segment(Normal, double w, double y, double level1, double shrink1, double shrink2)
    Normal with_body(Normal, Quadratic, double level1, double trend1, double trend2)
    Component solved(Normal)
    void put_component(Components *, Py_ssize_t, Component)

    void tf_gather_evidence(
        const tf_kernels *, const Segments *, double noise, const Body *, Evidence *out
    )
    void tf_score_tail(
        const tf_kernels *, const Evidence *, const TailModel *, const Terms *, Moments *
    )
    void tf_add_components(
        const tf_kernels *, const Components *, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t size,
        Moments *,
    )
    void tf_shift_spans(const tf_kernels *, Spans *, Py_ssize_t size, double shift)
