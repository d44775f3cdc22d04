# The forward pass of a small neural network: three dense layers, with ReLU between them.

from simd cimport tf_kernels

from tailfast._kernels.dispatch cimport active


cdef extern from "forecast/network.h" nogil:
    enum:
        WIDEST_LAYER "TF_WIDEST_LAYER"

    ctypedef struct Layer "tf_layer":
        Py_ssize_t inputs, outputs
        const float *weights

    void tf_apply_layer(const tf_kernels *, const Layer *, const float *x, float *y)

cdef enum:
    LAYERS = 3


cdef struct Layers:
    Layer layer[LAYERS]


cdef inline void evaluate(const Layers *layers, const float *x, float *y) noexcept nogil:
    cdef float hidden[WIDEST_LAYER]
    cdef Py_ssize_t i, layer
    for layer in range(LAYERS - 1):
        tf_apply_layer(active, &layers.layer[layer], x, hidden)
        for i in range(layers.layer[layer].outputs):
            hidden[i] = max(hidden[i], <float>0)
        x = hidden
    tf_apply_layer(active, &layers.layer[LAYERS - 1], x, y)


cdef inline double clipped(double x, double low, double high) noexcept nogil:
    """Hold `x` within limits. NaN becomes `low`."""
    return (x if x < high else high) if x > low else low
