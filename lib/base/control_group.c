#include "base/control_group.h"
#include "base/runtime.h"
#include <stdio.h>
#include <stdlib.h>

enum { PATH_LENGTH = 1024 };

/* A file that is missing or says "max" is no cap. */
static int64_t read_cap(const char *mount, const char *group, const char *name)
{
  char path[2 * PATH_LENGTH], text[32];
  snprintf(path, sizeof path, "%s%s/%s", mount, group, name);
  FILE *file = fopen(path, "re");
  if (!file) return INT64_MAX;
  const int64_t bytes = fgets(text, sizeof text, file) ? strtoll(text, NULL, 10) : 0;
  fclose(file);
  return bytes > 0 ? bytes : INT64_MAX;
}

/* Goes up to the mount itself, which in a container is the container's group. */
static int64_t lowest_cap(const char *mount, char *group, const char *name)
{
  int64_t lowest = read_cap(mount, group, name);
  for (char *slash = strrchr(group, '/'); slash; slash = strrchr(group, '/')) {
    *slash = '\0';
    const int64_t cap = read_cap(mount, group, name);
    lowest = MIN(lowest, cap);
  }
  return lowest;
}

/* A line is NUMBER:CONTROLLERS:GROUP. In version 2 it names no controllers. */
static int64_t cap_of_line(char *line)
{
  line[strcspn(line, "\n")] = '\0';
  char *rest = strchr(line, ':');
  if (rest && !strncmp(rest, "::/", strlen("::/")))
    return lowest_cap("/sys/fs/cgroup", rest + strlen("::"), "memory.max");
  if (rest && !strncmp(rest, ":memory:/", strlen(":memory:/")))
    return lowest_cap("/sys/fs/cgroup/memory", rest + strlen(":memory:"), "memory.limit_in_bytes");
  return INT64_MAX;
}

int64_t control_group_memory(void)
{
  int64_t lowest = INT64_MAX;
  FILE *file = fopen("/proc/self/cgroup", "re");
  if (!file) return lowest;
  for (char line[PATH_LENGTH]; fgets(line, sizeof line, file);) {
    const int64_t cap = cap_of_line(line);
    lowest = MIN(lowest, cap);
  }
  fclose(file);
  return lowest;
}
