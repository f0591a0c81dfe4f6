/* The sparse exchanges of the set-up. */
#include "check.h"
#include "comm/context.h"
#include "comm/notices.h"
#include "linalg/ownership.h"
#include "precond/bddc/coarse/regions.h"

static stbddc_context *context;

/* Far more than one batch holds. */
enum { NOTICES_FOR_EACH = 300 };

static stbddc_status deliver_to_all(Notices *notices)
{
  for (int i = 0; i < NOTICES_FOR_EACH * check_ranks(); i++)
    TRY(notices_add(&context->rt, (Notice){check_rank(), i % check_ranks(), i / check_ranks()}, notices));
  return notices_deliver(&context->grid, notices);
}

static void every_notice_arrives_once(void)
{
  SCOPED_BY(notices_free) Notices notices = {0};
  CHECK_OK(deliver_to_all(&notices));
  if (!CHECK(notices.count == NOTICES_FOR_EACH * check_ranks())) return;
  for (int from = 0; from < check_ranks(); from++) {
    bool is_seen[NOTICES_FOR_EACH] = {false};
    for (int i = 0; i < NOTICES_FOR_EACH; i++) {
      const Notice notice = notices.at[from * NOTICES_FOR_EACH + i];
      CHECK(notice.from == from && notice.to == check_rank() && !is_seen[notice.value]);
      is_seen[notice.value] = true;
    }
  }
}

/* The first rank has no notices of its own, so it allocates for the first time between two rounds. */
static void a_rank_without_memory_finishes_the_rounds(void)
{
  SCOPED_BY(notices_free) Notices notices = {0};
  for (int i = 0; check_rank() && i < NOTICES_FOR_EACH; i++)
    CHECK_OK(notices_add(&context->rt, (Notice){check_rank(), 0, i}, &notices));
  context->rt.allocations_until_failure = !check_rank();
  const stbddc_status status = grid_agree(&context->grid, notices_deliver(&context->grid, &notices));
  CHECK_STATUS(status, check_ranks() > 1 ? STBDDC_ERROR_MEMORY : STBDDC_OK);
  context->rt.allocations_until_failure = 0;
  runtime_clear(&context->rt);
}

static void a_route_lists_only_its_peers(void)
{
  const int32_t next = (check_rank() + 1) % check_ranks(), before = (check_rank() + check_ranks() - 1) % check_ranks();
  SCOPED_BY(route_free) Route route = {0};
  int items[3] = {10 * check_rank(), -1, 10 * check_rank() + 2}, arrived[2];
  CHECK_OK(route_create(&context->grid, 3, (int32_t[]){next, -1, next}, &route));
  CHECK(route.receivers.count == 1 && route.senders.count == 1 && route.senders.ranks[0] == before);
  CHECK(route.arrivals == 2);
  CHECK_OK(route_forward(&route, sizeof *items, items, arrived));
  CHECK(arrived[0] == 10 * before && arrived[1] == 10 * before + 2);
  CHECK_OK(route_back(&route, sizeof *items, (int[]){check_rank(), 100}, items));
  CHECK(items[0] == next && items[1] == -1 && items[2] == 100);
}

/* Some runs are empty, some share a block of the directory, and some span several. */
static int32_t rows_of(int rank)
{
  static const int32_t rows[] = {5, 0, 9000, 3, 0, 1500, 1};
  return rows[rank % COUNT_OF(rows)];
}

static void check_owners(const Ownership *ownership, int stride)
{
  for (int rank = 0, first = 0; rank < check_ranks(); first += rows_of(rank++)) {
    int32_t owners[3];
    if (!rows_of(rank)) continue;
    CHECK_OK(ownership_find_ranks(ownership, 3, (int64_t[]){first, -1, first + rows_of(rank) - 1}, owners));
    CHECK(owners[0] == rank - rank % stride && owners[1] == -1 && owners[2] == owners[0]);
  }
}

static void the_directory_finds_the_owner_of_every_row(void)
{
  SCOPED_BY(ownership_free) Ownership ownership = {0};
  SCOPED_BY(route_free) Route route = {0};
  CHECK_OK(ownership_create(&context->grid, rows_of(check_rank()), &ownership));
  CHECK(ownership.directory_count <= 3);
  check_owners(&ownership, 1);
  CHECK_OK(ownership_concentrate(&ownership, 2, &route));
  const int32_t of_next = check_rank() + 1 < check_ranks() ? rows_of(check_rank() + 1) : 0;
  CHECK(ownership.count == (check_rank() % 2 ? 0 : rows_of(check_rank()) + of_next));
  check_owners(&ownership, 2);
}

/* The centres crowd towards one corner of a square, with and without coordinates. */
static void no_region_has_much_more_than_a_thousand_subdomains(void)
{
  enum { OWN = 500 };
  static double centres[OWN][2];
  for (int s = 0; s < OWN; s++)
    centres[s][0] = pow(1 + s % 50, 3), centres[s][1] = pow(1 + 10 * check_rank() + floor(s / 50.0), 3);
  for (int dimension = 0; dimension <= 2; dimension += 2) {
    const Decomposition dec = {&context->grid, .subdomain_count = OWN, .first_subdomain = (int64_t)OWN * check_rank(),
                               .dimension = dimension, .all_subdomains = (int64_t)OWN * check_ranks()};
    int32_t ranks[OWN];
    CHECK_OK(regions_find_ranks(&dec, *centres, 100, ranks));
    for (int rank = 0; rank < check_ranks(); rank++) {
      int64_t count = 0;
      for (int s = 0; s < OWN; s++) count += ranks[s] == rank;
      CHECK(comm_sum_integer(MPI_COMM_WORLD, count) <= 1150);
    }
  }
}

int main(int argc, char **argv)
{
  check_begin(&argc, &argv);
  if (stbddc_context_create(MPI_COMM_WORLD, 1, &context)) return 1;
  RUN(every_notice_arrives_once);
  RUN(a_rank_without_memory_finishes_the_rounds);
  RUN(a_route_lists_only_its_peers);
  RUN(the_directory_finds_the_owner_of_every_row);
  RUN(no_region_has_much_more_than_a_thousand_subdomains);
  stbddc_context_destroy(&context);
  return check_end();
}
