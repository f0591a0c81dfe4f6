#include "linalg/distributed.h"
#include "base/index_map.h"
#include "linalg/row_builder.h"

/* One entry on its way to another rank, where it belongs to `row`. */
typedef struct {
  int64_t row, column;
  double value, second;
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

static void mail_add_row(Mail *mail, Summand from, int32_t i, int32_t rank, int64_t row)
{
  const Sparse *a = from.entries;
  const int64_t *numbers = from.column_numbers;
  for (int32_t k = a->start[i]; k < a->start[i + 1]; k++) {
    if (numbers[a->index[k]] < 0) continue;
    mail->entries[mail->count] = (Entry){row, numbers[a->index[k]], a->values[k], from.second ? from.second[k] : 0};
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

/* The rank's own rows of a summand and the entries of the mail, on their way into one matrix. Its "sources" are those
 * rows, and then those entries. */
typedef struct {
  Summand own;
  const Mail *mail;
  Buckets sources; /* by the row that they go to */
  int64_t *column; /* in the matrix, or -1: for each column of the summand, and then for each entry of the mail */
} Merger;

static void merger_free(Merger *merger)
{
  buckets_free(&merger->sources);
  RELEASE(merger->column);
}

static int32_t list_merged_row(const void *data, int32_t i, RowSum sum)
{
  const Merger *merger = data;
  const Sparse own = *merger->own.entries;
  const double *second = merger->own.second ? merger->own.second : own.values;
  const int64_t *column = merger->column;
  for (int32_t s = merger->sources.start[i]; s < merger->sources.start[i + 1]; s++) {
    const int32_t source = merger->sources.items[s], e = source - own.rows;
    if (e >= 0) {
      row_add(&sum, (int32_t)column[own.columns + e], merger->mail->entries[e].value, merger->mail->entries[e].second);
      continue;
    }
    for (int32_t k = own.start[source], end = own.start[source + 1]; k < end; k++)
      if (column[own.index[k]] >= 0) row_add(&sum, (int32_t)column[own.index[k]], own.values[k], second[k]);
  }
  return sum.count;
}

/* Sums the rank's rows of the summand and the mail into the `row_count` rows of `a`. */
static stbddc_status merge(Summand own, const Mail *mail, int32_t row_count, DistributedMatrix *a)
{
  Runtime *rt = a->rows->grid->rt;
  const Sparse *entries = own.entries;
  SCOPED int32_t *target = NULL;
  SCOPED_BY(merger_free) Merger merger = {own, .mail = mail};
  ALLOCATE(rt, target, (int64_t)entries->rows + mail->count);
  ALLOCATE(rt, merger.column, (int64_t)entries->columns + mail->count);
  /* Another rank's column becomes a ghost only if a row that stays here uses it. */
  bool has_foreign = false;
  for (int32_t j = 0; j < entries->columns; j++) {
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a matrix with columns has their numbers */
    merger.column[j] = ownership_has(a->columns, own.column_numbers[j]) ? own.column_numbers[j] : -1;
    has_foreign |= merger.column[j] < 0 && own.column_numbers[j] >= 0;
  }
  for (int32_t i = 0; i < entries->rows; i++) {
    if (!own.row_numbers) target[i] = i;
    else target[i] = ownership_has(a->rows, own.row_numbers[i]) ? (int32_t)(own.row_numbers[i] - a->rows->first) : -1;
    for (int32_t k = entries->start[i]; has_foreign && target[i] >= 0 && k < entries->start[i + 1]; k++)
      merger.column[entries->index[k]] = own.column_numbers[entries->index[k]];
  }
  for (int32_t e = 0; e < mail->count; e++) {
    target[entries->rows + e] = (int32_t)mail->entries[e].row;
    merger.column[entries->columns + e] = mail->entries[e].column;
  }
  TRY(number_columns(entries->columns + mail->count, merger.column, a));
  TRY(buckets_create(rt, row_count, entries->rows + mail->count, target, &merger.sources));
  return sparse_build(rt, (RowRecipe){row_count, a->local.columns, list_merged_row, .data = &merger}, &a->local,
                      own.second ? &a->second : NULL);
}

static bool goes_elsewhere(const Ownership *rows, Summand summand, int32_t i)
{
  return summand.row_numbers[i] >= 0 && !ownership_has(rows, summand.row_numbers[i]);
}

/* Sends the summand's rows that other ranks own, and leaves in the mail what has come from them. */
static stbddc_status send_foreign_rows(const Ownership *rows, Summand summand, Mail *mail)
{
  const Sparse *entries = summand.entries;
  SCOPED int32_t *owners = NULL;
  ALLOCATE(rows->grid->rt, owners, entries->rows);
  TRY(ownership_find_ranks(rows, entries->rows, summand.row_numbers, owners));
  int64_t capacity = 0;
  for (int32_t i = 0; i < entries->rows; i++)
    if (goes_elsewhere(rows, summand, i)) capacity += entries->start[i + 1] - entries->start[i];
  TRY(mail_create(rows->grid->rt, capacity, mail));
  for (int32_t i = 0; i < entries->rows; i++)
    if (goes_elsewhere(rows, summand, i)) mail_add_row(mail, summand, i, owners[i], summand.row_numbers[i]);
  TRY(mail_deliver(rows->grid, mail));
  for (int32_t e = 0; e < mail->count; e++) mail->entries[e].row -= rows->first;
  return STBDDC_OK;
}

stbddc_status distributed_assemble(const Ownership *rows, const Ownership *columns, Summand summand,
                                   DistributedMatrix *a)
{
  SCOPED_BY(mail_free) Mail mail = {0};
  *a = (DistributedMatrix){.rows = rows, .columns = columns};
  if (summand.row_numbers) TRY(send_foreign_rows(rows, summand, &mail));
  return merge(summand, &mail, rows->count, a);
}

void distributed_free(DistributedMatrix *a)
{
  sparse_free(&a->local);
  RELEASE(a->numbers, a->second);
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
    mail_add_row(mail, (Summand){&a->local, NULL, .column_numbers = a->numbers},
                 (int32_t)(requests[r].number - a->rows->first), requests[r].rank, requests[r].row);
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
  return merge((Summand){&a->local, NULL, .column_numbers = a->numbers}, &mail, a->rows->count + count, extended);
}

stbddc_status distributed_transpose(const DistributedMatrix *a, DistributedMatrix *transpose)
{
  SCOPED_BY(sparse_free) Sparse local = {0};
  TRY(sparse_transpose(a->rows->grid->rt, &a->local, &local));
  return distributed_assemble(a->rows, a->rows, (Summand){&local, a->numbers, .column_numbers = a->numbers}, transpose);
}
