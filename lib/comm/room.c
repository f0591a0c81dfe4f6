#include "comm/room.h"

stbddc_status room_require(const Grid *grid, double doubles, const char *what, const char *advice)
{
  const double needed = (double)sizeof(double) * doubles;
  const double left = (double)MAX(0, memory_left(grid->ranks_on_node, grid->rt->bytes));
  REQUIRE(grid->rt, needed <= left, STBDDC_ERROR_MEMORY,
          "%.200s will not fit: rank %d needs about %.3g GB of memory for it, and has %.3g GB left; %s", what,
          grid->rank, 1e-9 * needed, 1e-9 * left, advice);
  return STBDDC_OK;
}

int64_t room_for_steps(const Grid *grid, int64_t doubles)
{
  const int64_t own = memory_share(grid->ranks_on_node) / 2 / (doubles * (int64_t)sizeof(double));
  return MAX(1, -comm_max_integer(grid->world, -own));
}
