/* Every epoch of one route's net, in cache. The maths is that of train_torch.py.
 *
 * train_c.py builds this for the processor that it runs on, and defines WIDTH as d rounded up
 * to a multiple of 16. Every matrix is row-major with WIDTH columns, apart from the inputs.
 */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

/* A tile is TALL rows of WIDE vectors, as much as the registers hold. */
#if defined(__AVX512F__)
enum { LANES = 16, TALL = 8 };
#elif defined(__AVX__)
enum { LANES = 8, TALL = 4 };
#else
enum { LANES = 4, TALL = 4 };
#endif
enum { VECTORS = WIDTH / LANES, WIDE = VECTORS % 2 ? 1 : 2 };
enum { BAND = 48 }; /* rows that pass through all the layers together, within the L1 cache */

typedef float vector __attribute__((vector_size(4 * LANES)));
typedef int32_t bits __attribute__((vector_size(4 * LANES)));
typedef vector row[VECTORS];
typedef vector tile[TALL][WIDE];

#define INLINE static inline __attribute__((always_inline))
#define EACH_CELL(i, j) \
    _Pragma("GCC unroll 8") for (int i = 0; i < TALL; i++) \
    _Pragma("GCC unroll 2") for (int j = 0; j < WIDE; j++)
#define EACH_TILE(r, c, rows) \
    for (long r = 0; r < (rows); r += TALL) for (int c = 0; c < VECTORS; c += WIDE)

/* One route. `rows` and `inputs` are multiples of 8, and `given` is [rows, inputs]. */
typedef struct {
    long rows, inputs, layers;
    const float *given, *offset, *share, *weight;
    const int64_t *market;
} route;

INLINE vector where(bits condition, vector value) { return (vector)(condition & (bits)value); }

INLINE vector relu(vector value) { return where(value > 0, value); }

/* The first layer has no matrix below it, which counts as zeros. */
INLINE vector cell(row *matrix, long r, int c) {
    if (matrix) return matrix[r][c];
    return (vector){0};
}

/* sum[i] += a[i * down + k * along] * b[k], over k < depth, for the columns from c on. */
INLINE void multiply(tile sum, const float *a, long down, long along, row *b, int c, long depth) {
#pragma GCC unroll 4 /* a fifth faster with AVX2; unrolled in full, it is no faster */
    for (long k = 0; k < depth; k++)
        EACH_CELL(i, j) sum[i][j] += a[i * down + k * along] * b[k][c + j];
}

/* out += A b, where A is `rows` by `depth` and laid out as in `multiply`. */
INLINE void add_product(row *out, long rows, const float *a, long down, long along, row *b,
                        long depth) {
    EACH_TILE(r, c, rows) {
        tile sum;
        EACH_CELL(i, j) sum[i][j] = out[r + i][c + j];
        multiply(sum, a + r * down, down, along, b, c, depth);
        EACH_CELL(i, j) out[r + i][c + j] = sum[i][j];
    }
}

/* out = below + relu(a W + b). The bias is the row after W. */
INLINE void layer(row *out, long rows, const float *a, long depth, row *weights, row *below) {
    EACH_TILE(r, c, rows) {
        tile sum;
        EACH_CELL(i, j) sum[i][j] = weights[depth][c + j];
        multiply(sum, a + r * depth, depth, 1, weights, c, depth);
        EACH_CELL(i, j) out[r + i][c + j] = relu(sum[i][j]) + cell(below, r + i, c + j);
    }
}

/* The row of the weights at which layer l starts, for l >= 1. After the last stands the logit. */
INLINE long start_of(const route *net, long l) { return net->inputs + 1 + (l - 1) * (WIDTH + 1); }

/* `hidden` is [layers, rows] for this band of rows. */
static void forward(const route *net, long first, long rows, row *weights, row *hidden,
                    float *utility) {
    layer(hidden, rows, net->given + first * net->inputs, net->inputs, weights, NULL);
    for (long l = 1; l < net->layers; l++, hidden += rows)
        layer(hidden + rows, rows, (float *)hidden, WIDTH, weights + start_of(net, l), hidden);
    for (long r = 0; r < rows; r++) {
        vector products = {0};
        for (int c = 0; c < VECTORS; c++)
            products += hidden[r][c] * weights[start_of(net, net->layers)][c];
        float sum = net->offset[first + r];
#pragma omp simd reduction(+ : sum)
        for (int lane = 0; lane < LANES; lane++) sum += products[lane];
        utility[first + r] = sum;
    }
}

/* Turns utilities into the slope of the squared error in them. A market's rows are adjacent. */
static void loss_slope(const route *net, float *value) {
    for (long first = 0, end; first < net->rows; first = end) {
        float best = value[first], total = 0, pull = 0;
        for (end = first; end < net->rows && net->market[end] == net->market[first]; end++)
            best = value[end] > best ? value[end] : best;
        for (long r = first; r < end; r++) total += value[r] = expf(value[r] - best);
        for (long r = first; r < end; r++) {
            value[r] /= total;
            pull += net->weight[r] * (value[r] - net->share[r]) * value[r];
        }
        for (long r = first; r < end; r++)
            value[r] *= 2 * (net->weight[r] * (value[r] - net->share[r]) - pull);
    }
}

/* active = flow where the layer's ReLU added something, and its sum joins the bias's slope. */
INLINE void through_relu(row *active, long rows, row *flow, row *above, row *below, vector *bias) {
    for (int c = 0; c < VECTORS; c++) {
        vector sum = bias[c];
        for (long r = 0; r < rows; r++)
            sum += active[r][c] = where(above[r][c] > cell(below, r, c), flow[r][c]);
        bias[c] = sum;
    }
}

/* Adds this band's part to `slopes`. `turned` holds the transposes of the square weights. */
static void backward(const route *net, long first, long rows, row *weights, row *turned,
                     row *hidden, const float *slope, row *slopes, row *flow, row *active) {
    long logit = start_of(net, net->layers);
    hidden += (net->layers - 1) * rows;
    for (int c = 0; c < VECTORS; c++) {
        vector sum = slopes[logit][c];
        for (long r = 0; r < rows; r++) {
            sum += slope[first + r] * hidden[r][c];
            flow[r][c] = slope[first + r] * weights[logit][c];
        }
        slopes[logit][c] = sum;
    }
    for (long l = net->layers - 1; l > 0; l--, hidden -= rows) {
        row *own = slopes + start_of(net, l), *below = hidden - rows;
        through_relu(active, rows, flow, hidden, below, own[WIDTH]);
        add_product(own, WIDTH, (float *)below, 1, WIDTH, active, rows);
        add_product(flow, rows, (float *)active, WIDTH, 1, turned + start_of(net, l), WIDTH);
    }
    through_relu(active, rows, flow, hidden, NULL, slopes[net->inputs]);
    const float *given = net->given + first * net->inputs;
    add_product(slopes, net->inputs, given, 1, net->inputs, active, rows);
}

static void transpose(float *restrict to, const float *restrict from) {
    for (int i = 0; i < WIDTH; i++)
        for (int j = 0; j < WIDTH; j++) to[i * WIDTH + j] = from[j * WIDTH + i];
}

/* `step` is an epoch's line of Recipe.adam_steps. Leaves the slopes at zero. */
static void adam(long count, float *restrict weights, float *restrict slopes, float *restrict mean,
                 float *restrict square, const float *step) {
    float rate = step[0], epsilon = step[1], first = step[2], second = step[3];
#pragma omp simd
    for (long i = 0; i < count; i++) {
        mean[i] += first * (slopes[i] - mean[i]);
        square[i] += second * (slopes[i] * slopes[i] - square[i]);
        weights[i] -= rate * mean[i] / (sqrtf(square[i]) + epsilon);
        slopes[i] = 0;
    }
}

/* Trains `trained` in place. Returns 0, or 1 if there was no memory. */
int train(const route *net, float *trained, long epochs, const float *steps) {
    long size = start_of(net, net->layers) + 1, activations = net->layers * net->rows;
    size_t bytes = (5 * size + 2 * BAND + activations + net->rows / WIDTH + 1) * sizeof(row);
    row *weights = aligned_alloc(64, bytes);
    if (!weights) return 1;
    memset(weights, 0, bytes);
    memcpy(weights, trained, size * sizeof(row));
    row *turned = weights + size, *slopes = turned + size, *mean = slopes + size;
    row *square = mean + size, *flow = square + size, *active = flow + BAND;
    row *hidden = active + BAND;
    float *value = (float *)(hidden + activations);
#ifdef __SSE__
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040); /* denormals count as zero; they are many times slower */
#endif
    for (long epoch = 0; epoch < epochs; epoch++) {
        for (long r = 0; r < net->rows; r += BAND)
            forward(net, r, net->rows - r < BAND ? net->rows - r : BAND, weights,
                    hidden + r * net->layers, value);
        loss_slope(net, value);
        for (long l = 1; l < net->layers; l++)
            transpose((float *)(turned + start_of(net, l)), (float *)(weights + start_of(net, l)));
        for (long r = 0; r < net->rows; r += BAND)
            backward(net, r, net->rows - r < BAND ? net->rows - r : BAND, weights, turned,
                     hidden + r * net->layers, value, slopes, flow, active);
        adam(size * WIDTH, (float *)weights, (float *)slopes, (float *)mean, (float *)square,
             steps + 4 * epoch);
    }
#ifdef __SSE__
    _mm_setcsr(mode);
#endif
    memcpy(trained, weights, size * sizeof(row));
    free(weights);
    return 0;
}
