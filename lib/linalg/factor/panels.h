/* Rearranges a back end's triangle for the kernels. */
#pragma once
#include "linalg/factor/backend.h"
#include "linalg/kernels/kernels.h"

/* Each column is divided by its diagonal entry. `panels` starts zeroed, and must be freed even after a failure. */
stbddc_status panels_create(Runtime *rt, int32_t size, const Column *columns, Panels *panels);

/* The same with zero values; those of the columns are not read. */
stbddc_status panels_lay_out(Runtime *rt, int32_t size, const Column *columns, Panels *panels);
stbddc_status panels_copy_layout(Runtime *rt, const Panels *original, Panels *panels);

/* A copy without the dense rows whose values, times sizes[column] / sizes[row], are all below `least`. */
stbddc_status panels_prune(Runtime *rt, const Panels *original, const double *sizes, double least, Panels *panels);

void panels_free(Panels *panels);
