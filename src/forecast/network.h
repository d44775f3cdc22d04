/* A dense layer of a small neural network: y = x W + b. */
#ifndef TAILFAST_NETWORK_H
#define TAILFAST_NETWORK_H

#include "fit/vectorised.h"

enum { TF_WIDEST_LAYER = 192 };

typedef struct {
    ptrdiff_t inputs, outputs;
    const float *weights; /* A row for each input, and then a row of biases. */
} tf_layer;

typedef struct { /* The inputs that are not zero, which about half of a hidden layer's are. */
    ptrdiff_t size;
    float value[TF_WIDEST_LAYER];
    const float *row[TF_WIDEST_LAYER];
} tf_live_inputs;

/* Write `width` outputs from `first` on. A constant `width` keeps their sums in registers. */
INLINE void sum_outputs(const tf_live_inputs *live, const float *biases, ptrdiff_t first, int width,
                        float *y)
{
    float sums[64];
    UNROLLED for (int j = 0; j < width; j++)
        sums[j] = biases[first + j];
    for (ptrdiff_t i = 0; i < live->size; i++) {
        const float value = live->value[i], *row = live->row[i] + first;
        UNROLLED for (int j = 0; j < width; j++)
            sums[j] += value * row[j];
    }
    UNROLLED for (int j = 0; j < width; j++)
        y[first + j] = sums[j];
}

/* `y` may be `x`. */
INLINE void apply_layer(const tf_layer *layer, const float *x, float *y)
{
    const ptrdiff_t width = layer->outputs;
    const float *biases = layer->weights + layer->inputs * width;
    tf_live_inputs live;
    ptrdiff_t first = 0, size = 0;
    for (ptrdiff_t i = 0; i < layer->inputs; i++) {
        live.value[size] = x[i], live.row[size] = layer->weights + i * width;
        size += x[i] != 0;
    }
    live.size = size;
    for (; first + 64 <= width; first += 64)
        sum_outputs(&live, biases, first, 64, y);
    for (; first + 32 <= width; first += 32)
        sum_outputs(&live, biases, first, 32, y);
    for (; first < width && width >= 8; first += 8) /* The last eight may overlap those before. */
        sum_outputs(&live, biases, first + 8 < width ? first : width - 8, 8, y);
    for (; first < width; first++)
        sum_outputs(&live, biases, first, 1, y);
}

VERSIONS(apply_layer, (layer, x, y), const tf_layer *layer, const float *x, float *y)

#endif
