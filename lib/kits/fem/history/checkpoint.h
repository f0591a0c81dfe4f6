/* The bytes of a checkpoint. doc/internals/checkpoint.md defines the format, and every later release must read it. */
#pragma once
#include "kits/fem/kit.h"
#include <stdio.h>

enum { CHECKPOINT_VERSION = 1 };

typedef struct {
  char *group;
  double heat;
} FemGroupHeat;

typedef struct {
  int64_t step;
  double time, step_size;
  int64_t node_count, cell_count;
  uint64_t connectivity; /* a hash */
  double *coordinates, *u;
  double *latent; /* or NULL */
  double balance[3];
  LIST(FemGroupHeat) heats;
} FemCheckpoint;

/* Failures show in ferror. */
void fem_checkpoint_write(FILE *file, const FemCheckpoint *checkpoint);

/* Fills a zeroed checkpoint, which is to be freed after a failure too. The name serves the messages. */
stbddc_status fem_checkpoint_parse(stbddc_context *context, const char *name, const unsigned char *bytes, size_t size,
                                   FemCheckpoint *checkpoint);
void fem_checkpoint_free(FemCheckpoint *checkpoint);

/* Continues the CRC-32 of zlib and PNG, which begins at 0. */
uint32_t fem_crc32(uint32_t crc, const unsigned char *bytes, size_t size);
