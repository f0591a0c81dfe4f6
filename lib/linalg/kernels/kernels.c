/* Compiled for each instruction set and width: the build sets WIDTH, and the table's name in KERNELS. */
#include "linalg/kernels/products.h"
#include "linalg/kernels/sums.h"
#include "linalg/kernels/triangular.h"

const Kernels KERNELS = {forward, backward, multiply, multiply_dense, move, dots, combine};
