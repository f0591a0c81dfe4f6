#include "linalg/distributed.h"
#include "base/index_map.h"
#include "linalg/sparse_product.h"

/* One entry on its way to another rank, where it belongs to that rank's local `row`. */
typedef struct {
  int64_t row, column;
  double value;
} Entry;

typedef struct {
  int32_t count;
  Entry *entries;
  int32_t *destination;
} Mail;

static void mail_free(Mail *mail)
{
  RELEASE(mail->entries, mail->destination);
}

static stbddc_status mail_create(Runtime *rt, int64_t capacity, Mail *mail)
{
  REQUIRE(rt, capacity < INT32_MAX, STBDDC_ERROR_LIMIT, "a rank would send %lld matrix entries; use more ranks",
          (long long)capacity);
  ALLOCATE(rt, mail->entries, capacity);
  ALLOCATE(rt, mail->destination, capacity);
  return STBDDC_OK;
}

static void mail_add_row(Mail *mail, const Sparse *a, const int64_t *numbers, int32_t i, int32_t rank, int64_t row)
{
  for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
    if (numbers[a->index[k]] < 0) continue;
    mail->entries[mail->count] = (Entry){row, numbers[a->index[k]], a->values[k]};
    mail->destination[mail->count++] = rank;
  }
}

/* Replaces what is to be sent by what has arrived. */
static stbddc_status mail_deliver(const Grid *grid, Mail *mail)
{
  SCOPED_BY(route_free) Route route = {0};
  SCOPED Entry *arrived = NULL;
  TRY(route_create(grid, mail->count, mail->destination, &route));
  ALLOCATE(grid->rt, arrived, route.arrivals);
  TRY(route_forward(&route, sizeof *arrived, mail->entries, arrived));
  SWAP(mail->entries, arrived);
  mail->count = route.arrivals;
  return STBDDC_OK;
}

/* Turns column[], which holds global numbers or -1, into the local columns of `a`. */
static stbddc_status number_columns(int32_t count, int64_t *column, DistributedMatrix *a)
{
  const Ownership *own = a->columns;
  Runtime *rt = own->grid->rt;
  SCOPED int64_t *foreign = NULL, *ghosts = NULL;
  SCOPED int32_t *ghost_of = NULL;
  int32_t foreign_count = 0, ghost_count = 0;
  ALLOCATE(rt, foreign, count);
  for (int32_t j = 0; j < count; j++)
    if (column[j] >= 0 && !ownership_has(own, column[j])) foreign[foreign_count++] = column[j];
  ALLOCATE(rt, ghost_of, foreign_count);
  TRY(number_ascending(rt, foreign_count, foreign, ghost_of, &ghosts, &ghost_count));
  for (int32_t j = 0, f = 0; j < count; j++)
    if (column[j] >= 0) column[j] = ownership_has(own, column[j]) ? column[j] - own->first : own->count + ghost_of[f++];

  a->local.columns = own->count + ghost_count;
  ALLOCATE(rt, a->numbers, a->local.columns);
  for (int32_t j = 0; j < a->local.columns; j++)
    a->numbers[j] = j < own->count ? own->first + j : ghosts[j - own->count];
  return STBDDC_OK;
}

/* Stacks the rows of `own` that have a target, and one row for each entry of the mail, in the columns of `a`. */
static stbddc_status stack_rows(const Sparse *own, const int64_t *numbers, const int32_t *target, const Mail *mail,
                                DistributedMatrix *a, Sparse *stack)
{
  Runtime *rt = a->columns->grid->rt;
  SCOPED int64_t *column = NULL;
  ALLOCATE(rt, column, (int64_t)own->columns + mail->count);
  for (int32_t j = 0; j < own->columns; j++) column[j] = -1;
  for (int32_t i = 0; i < own->rows; i++)
    for (int32_t k = own->start[i]; target[i] >= 0 && k < own->start[i + 1]; k++)
      column[own->index[k]] = numbers[own->index[k]];
  for (int32_t e = 0; e < mail->count; e++) column[own->columns + e] = mail->entries[e].column;
  TRY(number_columns(own->columns + mail->count, column, a));

  TRY(sparse_create(rt, own->rows + mail->count, a->local.columns, (int64_t)sparse_count(own) + mail->count, true,
                    stack));
  int32_t end = 0;
  for (int32_t i = 0; i < own->rows; stack->start[++i] = end)
    for (int32_t k = own->start[i]; target[i] >= 0 && k < own->start[i + 1]; k++) {
      if (column[own->index[k]] < 0) continue;
      stack->index[end] = (int32_t)column[own->index[k]];
      stack->values[end++] = own->values[k];
    }
  for (int32_t e = 0; e < mail->count; e++) {
    stack->index[end] = (int32_t)column[own->columns + e];
    stack->values[end++] = mail->entries[e].value;
    stack->start[own->rows + e + 1] = end;
  }
  return STBDDC_OK;
}

/* Sums the rank's rows of the summand and the mail into the `row_count` rows of `a`. */
static stbddc_status merge(Summand own, const Mail *mail, int32_t row_count, DistributedMatrix *a)
{
  Runtime *rt = a->rows->grid->rt;
  const int32_t own_rows = own.entries->rows;
  SCOPED int32_t *target = NULL;
  SCOPED_BY(sparse_free) Sparse stack = {0};
  SCOPED_BY(buckets_free) Buckets terms = {0};
  ALLOCATE(rt, target, (int64_t)own_rows + mail->count);
  for (int32_t i = 0; i < own_rows; i++) {
    if (!own.row_numbers) target[i] = i;
    else target[i] = ownership_has(a->rows, own.row_numbers[i]) ? (int32_t)(own.row_numbers[i] - a->rows->first) : -1;
  }
  for (int32_t e = 0; e < mail->count; e++) target[own_rows + e] = (int32_t)mail->entries[e].row;
  TRY(stack_rows(own.entries, own.column_numbers, target, mail, a, &stack));
  TRY(buckets_create(rt, row_count, stack.rows, target, &terms));
  return sparse_product(rt, &(Sparse){row_count, stack.rows, terms.start, terms.items, NULL}, &stack, &a->local);
}

static bool goes_elsewhere(const Ownership *rows, Summand summand, int32_t i)
{
  return summand.row_numbers && summand.row_numbers[i] >= 0 && !ownership_has(rows, summand.row_numbers[i]);
}

stbddc_status distributed_assemble(const Ownership *rows, const Ownership *columns, Summand summand,
                                   DistributedMatrix *a)
{
  const Sparse *entries = summand.entries;
  SCOPED_BY(mail_free) Mail mail = {0};
  *a = (DistributedMatrix){.rows = rows, .columns = columns};
  int64_t capacity = 0;
  for (int32_t i = 0; i < entries->rows; i++)
    if (goes_elsewhere(rows, summand, i)) capacity += entries->start[i + 1] - entries->start[i];
  TRY(mail_create(rows->grid->rt, capacity, &mail));
  for (int32_t i = 0; i < entries->rows; i++) {
    if (!goes_elsewhere(rows, summand, i)) continue;
    const int32_t owner = ownership_rank(rows, summand.row_numbers[i]);
    mail_add_row(&mail, entries, summand.column_numbers, i, owner, summand.row_numbers[i] - rows->starts[owner]);
  }
  TRY(mail_deliver(rows->grid, &mail));
  return merge(summand, &mail, rows->count, a);
}

void distributed_free(DistributedMatrix *a)
{
  sparse_free(&a->local);
  RELEASE(a->numbers);
}

/* Asks for the row with this number, which is to become the asking rank's local `row`. */
typedef struct {
  int64_t number;
  int32_t rank, row;
} RowRequest;

static stbddc_status answer(const DistributedMatrix *a, int32_t count, const RowRequest *requests, Mail *mail)
{
  int64_t capacity = 0;
  for (int32_t r = 0; r < count; r++) {
    const int32_t *start = a->local.start + (requests[r].number - a->rows->first);
    capacity += start[1] - start[0];
  }
  TRY(mail_create(a->rows->grid->rt, capacity, mail));
  for (int32_t r = 0; r < count; r++)
    mail_add_row(mail, &a->local, a->numbers, (int32_t)(requests[r].number - a->rows->first), requests[r].rank,
                 requests[r].row);
  return mail_deliver(a->rows->grid, mail);
}

stbddc_status distributed_extend(const DistributedMatrix *a, int32_t count, const int64_t *numbers,
                                 DistributedMatrix *extended)
{
  const Grid *grid = a->rows->grid;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED_BY(mail_free) Mail mail = {0};
  SCOPED RowRequest *requests = NULL, *arrived = NULL;
  *extended = (DistributedMatrix){.rows = a->rows, .columns = a->columns};
  ALLOCATE(grid->rt, requests, count);
  for (int32_t i = 0; i < count; i++) requests[i] = (RowRequest){numbers[i], grid->space_rank, a->rows->count + i};
  TRY(ownership_route(a->rows, count, numbers, &route));
  ALLOCATE(grid->rt, arrived, route.arrivals);
  TRY(route_forward(&route, sizeof *requests, requests, arrived));
  TRY(answer(a, route.arrivals, arrived, &mail));
  return merge((Summand){&a->local, NULL, a->numbers}, &mail, a->rows->count + count, extended);
}

stbddc_status distributed_transpose(const DistributedMatrix *a, DistributedMatrix *transpose)
{
  SCOPED_BY(sparse_free) Sparse local = {0};
  TRY(sparse_transpose(a->rows->grid->rt, &a->local, &local));
  return distributed_assemble(a->rows, a->rows, (Summand){&local, a->numbers, a->numbers}, transpose);
}
