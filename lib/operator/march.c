#include "operator/march.h"

#include "base/parallel.h"

March march_prepare(const WindowSystem *system, int32_t s, int group, int thread)
{
  const Decomposition *dec = system->decomposition;
  March march = {.rt = dec->grid->rt, .s = s, .sub = &dec->subdomains[s], .group = group, .thread = thread};
  for (int i = 0; i < PACKED_VECTORS; i++)
    march.packed[i] = system->packed + (thread * PACKED_VECTORS + i) * packed_length(system);
  return march;
}

typedef struct {
  const WindowSystem *system;
  const LaneRange *groups;
  int64_t blocks;
  MarchTask task;
  void *data;
} Job;

static stbddc_status run_march(void *data, int64_t item, int thread)
{
  const Job *job = data;
  March march = march_prepare(job->system, (int32_t)(item / job->blocks), 0, thread);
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

void for_each_march(const WindowSystem *system, int group_count, const LaneRange *groups, MarchTask task, void *data)
{
  Job job = {system, groups, 0, task, data};
  for (int g = 0; g < group_count; g++) job.blocks += divide_up(groups[g].lanes, MAX_WIDTH);
  parallel_for(system->decomposition->grid->rt, system->decomposition->subdomain_count * job.blocks, run_march, &job);
}
