/* Batch systems and containers cap memory and processor time with Linux's control groups. Allocations past the cap
 * succeed, and the process is killed when it touches them. Threads past the quota start, and then wait for each other.
 */
#pragma once
#include <stdint.h>

/* The lowest cap on this process's group or one above it, in bytes, or INT64_MAX if none can be read. */
int64_t control_group_memory(void);

/* The same for the quota of processor time, in whole cores and at least one. */
int64_t control_group_cores(void);
