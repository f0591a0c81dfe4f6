/* Combines the rows of an array that neighbours in space share, point to point. */
#ifndef STBDDC_COMM_EXCHANGE_H
#define STBDDC_COMM_EXCHANGE_H

#include "comm/grid.h"

typedef struct {
  const Grid *grid;
  int neighbour_count;
  int *neighbours; /* space ranks, ascending */
  int32_t *start;  /* [neighbour_count + 1] */
  int32_t *rows;   /* shared with each neighbour, in an order that both agree on */
  int64_t width;   /* the widest rows that the buffers hold */
  double *sent, *received;
  MPI_Request *requests;
} Exchange;

typedef enum { COMBINE_SUM, COMBINE_MAX } Combine;

/* Collective. Finds the ranks that have the same labels; row i has labels[i], and no label repeats. */
stbddc_status exchange_create(const Grid *grid, int32_t count, const int64_t *labels, Exchange *exchange);

/* The exchange of some rows under new numbers: row i becomes new_row[i] - first if that lies in [0, count). All
 * ranks that share a row must keep it, or all drop it. */
stbddc_status exchange_select(const Exchange *whole, const int32_t *new_row, int32_t first, int32_t count,
                              Exchange *part);
void exchange_free(Exchange *exchange);

/* Makes room for rows of this width, so that exchange_combine cannot fail. */
stbddc_status exchange_reserve(Exchange *exchange, int64_t width);

/* Among neighbours. Every copy of a shared row of data[rows][width] gets the same combination, to the last bit. */
void exchange_combine(const Exchange *exchange, Combine how, int64_t width, double *data);

/* Collective. Reserves, passes a checkpoint and combines: for set-up. */
stbddc_status exchange_once(Exchange *exchange, Combine how, int64_t width, double *data);

/* Sets is_copy[row] for the rows that a lower rank has too. The lowest rank that has a row owns it. */
void exchange_mark_copies(const Exchange *exchange, bool *is_copy);

#endif
