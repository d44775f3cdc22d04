# Cython's declarations of slopes.h, bodies.h and tails.h, which say what each field means.

from simd cimport tf_kernels


cdef extern from "fit/vectorised.h" nogil:
    enum:
        MOST_CUTS "TF_MOST_CUTS"

    ctypedef struct Segments "tf_segments":
        Py_ssize_t size
        double[MOST_CUTS] log_share, log_drop, log_slope, variance


cdef extern from "fit/slopes.h" nogil:
    ctypedef struct Cuts "tf_cuts":
        Py_ssize_t size
        double n, dispersion
        bint is_weighted
        double[MOST_CUTS] levels, ranks, squares, gaps, extra_variances

    void tf_slopes(
        const tf_kernels *, const Cuts *, const double *levels, const double *lengths,
        double truncated,
        Segments *out,
    )


cdef extern from "fit/tails.h" nogil:
    enum:
        BODIES "TF_BODIES"
        FIRST_THRESHOLD "TF_FIRST_THRESHOLD"
        HOPELESS "TF_HOPELESS"

    ctypedef struct Body "tf_body":
        double height_sd, trend_sd, height_jump_sd, trend_jump_sd

    ctypedef struct Quadratic "tf_quadratic":
        double c, h0, h1, j00, j01, j11

    ctypedef struct Quadratics "tf_quadratics":
        pass

    ctypedef struct Regression "tf_regression":
        const Segments *segments
        double centre, log_weights
        double[MOST_CUTS] y, weight
        Quadratics[BODIES] below

    ctypedef struct TailModel "tf_tail":
        int shape
        double power, mean1, mean2, sd1, sd2, correlation, threshold_power, no_body_bonus
        double log_prior[3]

    ctypedef struct Terms "tf_terms":
        double[MOST_CUTS] height1, trend1, trend2, shrink1, shrink2

    ctypedef struct Equations "tf_equations":
        double c, b0, b1, b2, g00, g01, g02, g11, g12, g22

    ctypedef struct Component "tf_component":
        double log_weight, determinant, mean0, mean1, mean2, variance0

    ctypedef struct Components "tf_components":
        pass

    ctypedef struct Moments "tf_moments":
        double scale
        double[MOST_CUTS] total, first, second, within, curvature, precise_total, precise_first

    ctypedef struct Spans "tf_spans":
        double[MOST_CUTS] low, width, length, offset, rate

    Quadratic quadratic_at(const Quadratics *, Py_ssize_t)
    Equations prior_of(const TailModel *)
    Equations with_prior(Equations, Equations prior)
    Equations with_segment(
        Equations, double w, double y, double height1, double shrink1, double shrink2
    )
    Equations with_body(Equations, Quadratic, double height1, double trend1, double trend2)
    Component solved(Equations)
    void put_component(Components *, Py_ssize_t, Component)

    void tf_prepare_regression(
        const tf_kernels *, const Segments *, double noise, const Body *, Regression *out
    )
    void tf_add_tail_model(
        const tf_kernels *, const Regression *, const TailModel *, const Terms *, Moments *
    )
    void tf_add_components(
        const tf_kernels *, const Components *, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t size,
        Moments *,
    )
    void tf_shift_spans(const tf_kernels *, Spans *, Py_ssize_t size, double shift)
