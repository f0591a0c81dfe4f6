/* Compiled for each instruction set and width: the build sets WIDTH, and the table's name in KERNELS. */
#include "linalg/kernels/products.h"
#include "linalg/kernels/sums.h"
#include "linalg/kernels/sweep.h"
#include "linalg/kernels/triangular.h"
#include "linalg/kernels/waveform.h"
#if WIDTH == 8
#include "linalg/kernels/elimination.h"
#endif

const Kernels KERNELS = {
    .forward = forward,
    .backward = backward,
#if WIDTH == 8
    .update = update,
    .divide = divide,
#endif
    .multiply = multiply,
    .multiply_each = multiply_each,
    .multiply_differences = multiply_differences,
    .multiply_dense = multiply_dense,
    .move = move,
    .sweep = sweep,
    .dots = dots,
    .combine = combine,
    .waveform = WAVEFORM_KERNELS,
};
