/* The sizes of rows, vectors and spline functions, for the stopping test. All functions are collective. */
#pragma once
#include "kits/iga/system/system.h"

/* Gives each row a weight near the inverse of its 2-norm, or for the plain norm the least of those weights. Prescribed
 * rows get 0. `work` is a vector. */
stbddc_status find_row_weights(IgaSystem *system, bool is_plain, double *work, double *weights);

/* The largest magnitude of an entry times its weight, which is 1 if `weights` is NULL. NaN counts as infinite. */
double largest_entry(const Layers *layers, const double *weights, const double *x);

/* The largest magnitude that the function with these coefficients has at the Greville points. At a high degree that is
 * far less than the largest coefficient of a rough function, such as an error from rounding. */
stbddc_status largest_value(const Discretisation *problem, const double *coefficients, double *largest);
