#include "spacetime/march.h"
#include "base/parallel.h"

stbddc_status march_space_create(const Decomposition *dec, int vectors, MarchSpace *space)
{
  *space = (MarchSpace){dec, vectors, (int64_t)MAX(dec->largest, 1) * MAX_WIDTH, NULL};
  ALLOCATE(dec->grid->rt, space->values, space->length * vectors * dec->grid->rt->threads);
  return STBDDC_OK;
}

void march_space_free(MarchSpace *space)
{
  RELEASE(space->values);
}

March march_prepare(const MarchSpace *space, int32_t s, int group, int thread)
{
  const Decomposition *dec = space->decomposition;
  March march = {.rt = dec->grid->rt, .s = s, .sub = &dec->subdomains[s], .group = group, .thread = thread};
  for (int i = 0; i < space->vectors; i++)
    march.packed[i].doubles = space->values + (thread * space->vectors + i) * space->length;
  return march;
}

typedef struct {
  const MarchSpace *space;
  const LaneRange *groups;
  int64_t blocks;
  MarchTask task;
  void *data;
} Job;

static stbddc_status run_march(void *data, int64_t item, int thread)
{
  const Job *job = data;
  March march = march_prepare(job->space, (int32_t)(item / job->blocks), 0, thread);
  int64_t block = item % job->blocks;
  for (; block >= divide_up(job->groups[march.group].lanes, MAX_WIDTH); march.group++)
    block -= divide_up(job->groups[march.group].lanes, MAX_WIDTH);
  const LaneRange group = job->groups[march.group];
  march.first = group.first + (int)block * MAX_WIDTH;
  march.lanes = MIN(MAX_WIDTH, group.first + group.lanes - march.first);
  march.width = lanes_width(march.lanes);
  job->task(job->data, &march);
  return STBDDC_OK;
}

void for_each_march(const MarchSpace *space, int group_count, const LaneRange *groups, MarchTask task, void *data)
{
  Job job = {space, groups, 0, task, data};
  for (int g = 0; g < group_count; g++) job.blocks += divide_up(groups[g].lanes, MAX_WIDTH);
  parallel_for(space->decomposition->grid->rt, space->decomposition->subdomain_count * job.blocks, run_march, &job);
}
