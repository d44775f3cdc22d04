# A small feed-forward network: three dense layers, with max(0, x) between them.

cdef enum:
    LAYERS = 3
    WIDEST_LAYER = 192


cdef struct Layer:
    Py_ssize_t inputs, outputs
    const float *weights  # A row for each input, and then a row of biases.


cdef struct Layers:
    Layer layer[LAYERS]


cdef inline void apply_layer(const Layer *layer, const float *x, float *y) noexcept nogil:
    cdef float sums[WIDEST_LAYER]  # A local array cannot overlap the weights, so this vectorises.
    cdef Py_ssize_t i, j, width = layer.outputs
    cdef const float *row = layer.weights + layer.inputs * width
    for j in range(width):
        sums[j] = row[j]
    for i in range(layer.inputs):
        if x[i] != 0:
            row = layer.weights + i * width
            for j in range(width):
                sums[j] += x[i] * row[j]
    for j in range(width):
        y[j] = sums[j]


cdef inline void evaluate(const Layers *layers, const float *x, float *y) noexcept nogil:
    cdef float hidden[WIDEST_LAYER]
    cdef Py_ssize_t i, depth
    for depth in range(LAYERS - 1):
        apply_layer(&layers.layer[depth], x, hidden)
        for i in range(layers.layer[depth].outputs):
            hidden[i] = max(hidden[i], <float>0)
        x = hidden
    apply_layer(&layers.layer[LAYERS - 1], x, y)


cdef inline double clipped(double x, double low, double high) noexcept nogil:
    """Hold `x` within limits. NaN becomes `low`."""
    return (x if x < high else high) if x > low else low
