/* The one exchange between neighbouring ranks, point to point.
 *
 * A plan says which rows of an array go to which ranks, and where they land there. It never changes. An Exchange adds
 * the buffers for rows of one width, and belongs to whoever moves such rows. */
#pragma once
#include "comm/grid.h"

/* Consecutive rows of an array that are exchanged with one rank. */
typedef struct {
  int rank;
  int32_t count;
  int64_t first;
} Segment;

/* The segments of one rank follow each other, and both ranks list their common rows in the same order. */
typedef struct {
  int32_t count, capacity;
  Segment *segments;
  int peers;
  int64_t rows;
} ExchangeSide;

typedef struct {
  const Grid *grid;
  MPI_Comm comm; /* one of the grid's */
  ExchangeSide sources, targets;
} ExchangePlan;

/* Appends rows to one side of a plan. Sides start zeroed. */
stbddc_status exchange_plan_add(const ExchangePlan *plan, ExchangeSide *side, int rank, int64_t first, int64_t count);
void exchange_plan_free(ExchangePlan *plan);

typedef struct {
  ExchangePlan plan; /* a view of one that outlives it */
  int64_t width;
  double *sent, *received;
  MPI_Request *requests;
} Exchange;

stbddc_status exchange_create(const ExchangePlan *plan, int64_t width, Exchange *exchange);
void exchange_free(Exchange *exchange);

/* Rows travel forward from the sources to the targets, and backward the other way. */
typedef enum { FORWARD, BACKWARD } Direction;

/* What an arriving row does to the row where it lands. A row of floats has two in the place of each double. */
typedef enum { COMBINE_REPLACE, COMBINE_SUM, COMBINE_MAX, COMBINE_SUM_OF_FLOATS } Combine;

/* Among neighbours; they cannot fail. The caller may work between the two halves, but not on another exchange with the
 * same ranks. `from` and `to` may be the same array. */
void exchange_begin(const Exchange *exchange, Direction direction, const double *from);
void exchange_end(const Exchange *exchange, Direction direction, Combine how, double *to);

static inline void exchange_move(const Exchange *exchange, Direction direction, Combine how, const double *from,
                                 double *to)
{
  exchange_begin(exchange, direction, from);
  exchange_end(exchange, direction, how, to);
}

/* Among neighbours, for a plan of comm/shared_rows.h. Every copy of a shared row gets the same combination of all
 * copies, to the last bit. */
void exchange_combine(const Exchange *exchange, Combine how, double *data);

/* Collective. These allocate buffers for one use, which suits a set-up. The first moves forward and replaces. */
stbddc_status exchange_move_once(const ExchangePlan *plan, int64_t width, const double *from, double *to);
stbddc_status exchange_combine_once(const ExchangePlan *plan, Combine how, int64_t width, double *data);
