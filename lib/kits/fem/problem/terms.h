/* Asks the host's functions for the terms of a batch. A failure leaves its cause in the batch's message. */
#pragma once
#include "kits/fem/problem/batch.h"

/* Gives each item the terms of the batch's form. */
stbddc_status fem_evaluate_terms(FemBatch *batch);

/* After that, finds their `slopes` with respect to the batch's argument. */
stbddc_status fem_differentiate_terms(FemBatch *batch);

/* A term on nodes at `count` of them. `nodes` is NULL for the first `count`. */
stbddc_status fem_evaluate_at_nodes(FemBatch *batch, int term, int64_t count, const int64_t *nodes, double *values);

/* The amplitude of a setting at the batch's time; 1 if it has none. */
stbddc_status fem_evaluate_amplitude(FemBatch *batch, int term, const FemSetting *setting, double *amplitude);
