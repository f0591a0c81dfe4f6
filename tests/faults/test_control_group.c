/* Caps on memory and cores as batch systems and containers set them. The linker shows the library these files for the
 * system's. */
#include "base/control_group.h"
#include "base/parallel.h"
#include "outcome.h"
#include "sample.h"

#include <stdio.h>
#include <sys/resource.h>

typedef struct {
  const char *path, *text;
} File;

static const File *files;

FILE *open_pretended(const char *path, const char *mode) __asm__("__wrap_fopen64");

FILE *open_pretended(const char *path, const char *mode)
{
  for (const File *file = files; file->path; file++)
    if (!strcmp(file->path, path)) return fmemopen((void *)file->text, strlen(file->text), mode);
  return NULL;
}

static const File BATCH_JOB[] = {{"/proc/self/cgroup", "0::/batch/job_7/step_0/task_1\n"},
                                 {"/sys/fs/cgroup/batch/job_7/step_0/task_1/memory.max", "max\n"},
                                 {"/sys/fs/cgroup/batch/job_7/step_0/memory.max", "1000000000\n"},
                                 {"/sys/fs/cgroup/batch/job_7/memory.max", "8000000000\n"},
                                 {0}};

static void check_cap(const File *pretended, int64_t expected)
{
  files = pretended;
  const int64_t cap = control_group_memory();
  CHECK_THAT(cap == expected, "the cap is %lld, not %lld", (long long)cap, (long long)expected);
  files = BATCH_JOB;
}

static void the_lowest_cap_above_the_process_counts(void)
{
  check_cap(BATCH_JOB, 1000000000);
  check_cap((File[]){{"/proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/job\n0::/\n"},
                     {"/sys/fs/cgroup/memory/other/memory.limit_in_bytes", "4096\n"},
                     {"/sys/fs/cgroup/memory/job/memory.limit_in_bytes", "5000000000\n"},
                     {"/sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"},
                     {0}},
            5000000000);
}

static void a_container_finds_its_cap_at_the_mount(void)
{
  check_cap((File[]){{"/proc/self/cgroup", "0::/\n"}, {"/sys/fs/cgroup/memory.max", "3000000\n"}, {0}}, 3000000);
  check_cap((File[]){{"/proc/self/cgroup", "4:memory:/containers/f00d"},
                     {"/sys/fs/cgroup/memory/memory.limit_in_bytes", "2000000\n"},
                     {0}},
            2000000);
}

static void missing_or_garbled_files_are_no_cap(void)
{
  check_cap((File[]){{0}}, INT64_MAX);
  check_cap((File[]){{"/proc/self/cgroup", "\nmemory\n:\n0::\n0::/a\n"}, {"/sys/fs/cgroup/a/memory.max", "-1"}, {0}},
            INT64_MAX);
}

static void a_quota_of_processor_time_limits_the_threads(void)
{
  files = (File[]){{"/proc/self/cgroup", "6:cpuset:/other\n5:cpuacct,cpu:/job/step\n"},
                   {"/sys/fs/cgroup/cpu/job/step/cpu.cfs_quota_us", "-1\n"},
                   {"/sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "350000\n"},
                   {"/sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n"},
                   {0}};
  CHECK(control_group_cores() == 3);
  files = (File[]){{"/proc/self/cgroup", "0::/job\n"}, {"/sys/fs/cgroup/job/cpu.max", "max 100000\n"}, {0}};
  CHECK(control_group_cores() == INT64_MAX);
  files = (File[]){{"/proc/self/cgroup", "0::/\n"}, {"/sys/fs/cgroup/cpu.max", "50000 100000\n"}, {0}};
  CHECK(parallel_count_cores(1, 1) == 1);
  files = BATCH_JOB;
}

/* It takes over 2 GB, which the machine may well have. */
static void a_window_past_the_cap_is_refused_before_the_memory_is_taken(void)
{
  SampleHost *host = sample_create(&(Sample){.cells = {12, 12}}, MPI_COMM_WORLD, "method=stbddc window=1000000");
  const char *share = check_ranks() == 1 ? "has 1 GB" : "has 0.5 GB";
  CHECK_REFUSED(host->context, stbddc_solver_solve(host->solver, 1, 1000000), STBDDC_ERROR_MEMORY, share);
  CHECK_OK(stbddc_solver_set_option(host->solver, "rtol", "1e-10"));
  CHECK_CLOSE(sample_difference(host, 1, 3), 0, 1e-7);
  sample_end(host);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  CHECK_THAT(usage.ru_maxrss < 300000, "the process took %ld kB", usage.ru_maxrss);
}

int main(int argc, char **argv)
{
  files = BATCH_JOB;
  check_begin(&argc, &argv);
  RUN(the_lowest_cap_above_the_process_counts);
  RUN(a_container_finds_its_cap_at_the_mount);
  RUN(missing_or_garbled_files_are_no_cap);
  RUN(a_quota_of_processor_time_limits_the_threads);
  RUN(a_window_past_the_cap_is_refused_before_the_memory_is_taken);
  return check_end();
}
