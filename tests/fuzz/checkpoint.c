/* Reads the bytes as a checkpoint, as they are and with the checksum that they call for, since chance would never get
 * past that. A failure must have a message, and what is read must come back the same once it is written. */
#include "kits/fem/history/checkpoint.h"
#include "context.h"
#include "target.h"

#include <stdlib.h>
#include <string.h>

static void check_round_trip(stbddc_context *context, const FemCheckpoint *first)
{
  char *bytes = NULL;
  size_t size = 0;
  FILE *stream = open_memstream(&bytes, &size);
  if (!stream) abort();
  fem_checkpoint_write(stream, first);
  fclose(stream);
  SCOPED_BY(fem_checkpoint_free) FemCheckpoint second = {0};
  if (fem_checkpoint_parse(context, "copy", (unsigned char *)bytes, size, &second) || second.step != first->step ||
      second.node_count != first->node_count || second.heats.count != first->heats.count)
    abort();
  for (int64_t node = 0; node < first->node_count; node++)
    if (second.u[node] != first->u[node]) abort();
  free(bytes);
}

static void try_reading(const uint8_t *data, size_t size)
{
  stbddc_context context = {0};
  SCOPED_BY(fem_checkpoint_free) FemCheckpoint checkpoint = {0};
  if (!fem_checkpoint_parse(&context, "input", data, size, &checkpoint)) check_round_trip(&context, &checkpoint);
  else if (!context.has_message) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  try_reading(data, size);
  uint8_t *sealed = size >= 8 ? malloc(size) : NULL;
  if (!sealed) return 0;
  memcpy(sealed, data, size);
  const uint64_t crc = fem_crc32(0, data, size - 8);
  for (int i = 0; i < 8; i++) sealed[size - 8 + i] = (uint8_t)(crc >> 8 * i);
  try_reading(sealed, size);
  free(sealed);
  return 0;
}
