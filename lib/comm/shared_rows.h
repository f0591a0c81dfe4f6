/* Plans for rows that several ranks in space hold copies of. Their sources and targets are the same, by ascending
 * rank. */
#pragma once
#include "comm/exchange.h"

/* Collective. Finds the ranks that have the same labels; row i has labels[i], and no label repeats. */
stbddc_status shared_rows_find(const Grid *grid, int32_t count, const int64_t *labels, ExchangePlan *plan);

/* The plan for some rows under new numbers: row i becomes new_row[i] - first if that lies in [0, count). All ranks that
 * share a row must keep it, or all drop it. */
stbddc_status shared_rows_select(const ExchangePlan *whole, const int32_t *new_row, int32_t first, int32_t count,
                                 ExchangePlan *part);

/* Sets is_copy[row] for the rows that a lower rank has too. The lowest rank that has a row owns it. */
void shared_rows_mark_copies(const ExchangePlan *plan, bool *is_copy);
