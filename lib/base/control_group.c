#include "base/control_group.h"
#include "base/runtime.h"
#include <stdio.h>
#include <stdlib.h>

enum { PATH_LENGTH = 1024 };

/* The number at some place in a file's first line, or 0 if the file is missing or has "max" or -1 there. */
static int64_t read_number(const char *folder, const char *name, int place)
{
  char path[3 * PATH_LENGTH], text[64], *rest = text;
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "re");
  if (!file) return 0;
  int64_t number = 0;
  if (fgets(text, sizeof text, file))
    for (int i = 0; i <= place; i++) number = strtoll(rest, &rest, 10);
  fclose(file);
  return MAX(number, 0);
}

/* The cap of the group in `folder`, or 0. */
typedef int64_t (*CapReader)(const char *folder, int version);

static int64_t read_bytes(const char *folder, int version)
{
  return read_number(folder, version == 2 ? "memory.max" : "memory.limit_in_bytes", 0);
}

static int64_t read_cores(const char *folder, int version)
{
  const int64_t quota = read_number(folder, version == 2 ? "cpu.max" : "cpu.cfs_quota_us", 0);
  const int64_t period = version == 2 ? read_number(folder, "cpu.max", 1) : read_number(folder, "cpu.cfs_period_us", 0);
  return quota && period ? MAX(1, quota / period) : 0;
}

static bool lists(const char *names, const char *name)
{
  for (size_t length; *names; names += length + (names[length] == ',')) {
    length = strcspn(names, ",");
    if (length == strlen(name) && !strncmp(names, name, length)) return true;
  }
  return false;
}

/* A line is NUMBER:CONTROLLERS:GROUP. In version 2 it names no controllers. The search goes up to the mount itself,
 * which in a container is the container's group. */
static int64_t cap_of_line(char *line, const char *controller, CapReader read_cap)
{
  line[strcspn(line, "\n")] = '\0';
  char *names = strchr(line, ':'), *group = names ? strchr(++names, ':') : NULL;
  if (!group || group[1] != '/') return INT64_MAX;
  *group++ = '\0';
  const int version = *names ? 1 : 2;
  if (version == 1 && !lists(names, controller)) return INT64_MAX;
  int64_t lowest = INT64_MAX;
  for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
    char folder[2 * PATH_LENGTH];
    *end = '\0';
    snprintf(folder, sizeof folder, "/sys/fs/cgroup%s%s%s", version == 1 ? "/" : "", version == 1 ? controller : "",
             group);
    const int64_t cap = read_cap(folder, version);
    if (cap) lowest = MIN(lowest, cap);
  }
  return lowest;
}

static int64_t lowest_cap(const char *controller, CapReader read_cap)
{
  int64_t lowest = INT64_MAX;
  FILE *file = fopen("/proc/self/cgroup", "re");
  if (!file) return lowest;
  for (char line[PATH_LENGTH]; fgets(line, sizeof line, file);) {
    const int64_t cap = cap_of_line(line, controller, read_cap);
    lowest = MIN(lowest, cap);
  }
  fclose(file);
  return lowest;
}

int64_t control_group_memory(void)
{
  return lowest_cap("memory", read_bytes);
}

int64_t control_group_cores(void)
{
  return lowest_cap("cpu", read_cores);
}
