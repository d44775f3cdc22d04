# Cython's declarations of the C headers of src/fit, which say what each field means.

from simd cimport tf_kernels


cdef extern from "fit/vectorised.h" nogil:
    enum:
        MOST_CUTS "TF_MOST_CUTS"

    ctypedef struct Segments "tf_segments":
        Py_ssize_t size
        double[MOST_CUTS] log_share, log_drop, log_slope, variance

    Py_ssize_t padded(Py_ssize_t size)
    Py_ssize_t whole_vectors(const tf_kernels *, Py_ssize_t size)
    void tf_take_logarithms(const tf_kernels *, double *, Py_ssize_t size)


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
        MOST_TAILS "TF_MOST_TAILS"
        WEIGHT_RANGE "TF_WEIGHT_RANGE"

    ctypedef struct Body "tf_body":
        double height_sd, trend_sd, height_jump_sd, trend_jump_sd

    ctypedef struct Regression "tf_regression":
        const Segments *segments
        double centre, log_weights
        double[MOST_CUTS] y, weight

    ctypedef struct TailModel "tf_tail":
        int shape
        double power, mean1, mean2, sd1, sd2, correlation, threshold_power, no_body_bonus
        double log_prior[3]

    ctypedef struct Terms "tf_terms":
        double[MOST_CUTS] weibull, weibull_trend, lognormal, lognormal_trend

    ctypedef struct Equations "tf_equations":
        double c, b0, b1, b2, g00, g01, g02, g11, g12, g22

    ctypedef struct Component "tf_component":
        double log_weight, determinant, mean0, mean1, mean2, variance0

    ctypedef struct Tails "tf_tails":
        pass

    ctypedef struct Moments "tf_moments":
        double[MOST_TAILS] scale, best, first, second, within, curvature
        double[MOST_TAILS] precise_total, precise_first
        double total[MOST_CUTS][MOST_TAILS]

    Equations prior_of(const TailModel *)
    Equations with_prior(Equations, Equations prior)
    Equations with_segment(
        Equations, double w, double y, double height1, double shrink1, double shrink2
    )
    Component solved(Equations)
    void put_tail(Tails *, Py_ssize_t, const TailModel *)
    double held_exponential(double, double limit)

    void tf_prepare_regression(
        const tf_kernels *, const Segments *, double noise, const Body *, Regression *out
    )
    void tf_sum_tails(
        const tf_kernels *, const Regression *, const Tails *, Py_ssize_t count, const Terms *,
        Moments *,
    )


cdef extern from "fit/shifted.h" nogil:
    const double STEEPEST "TF_STEEPEST"

    ctypedef struct BestShift "tf_best_shift":
        Py_ssize_t threshold
        Equations above
        double offset, offset_trend, trend

    ctypedef struct Spans "tf_spans":
        double[MOST_CUTS] low, width, length, offset, rate

    void tf_shift_spans(const tf_kernels *, Spans *, Py_ssize_t size, double shift)
    void tf_add_shifted(
        const tf_kernels *, const Regression *, const TailModel *, const BestShift *,
        Py_ssize_t count, Moments *, Py_ssize_t lane,
    )
