#include "kits/fem/history/checkpoint.h"
#include <endian.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Everything but a group's name is a word of 8 bytes. A section begins with its tag and its length. */
enum { WORD = 8, HEADER_SIZE = 2 * WORD, SECTION_HEADER_SIZE = 2 * WORD };

static const char signature[WORD + 1] = "\x89stbddc\n";

uint32_t fem_crc32(uint32_t crc, const unsigned char *bytes, size_t size)
{
  uint32_t table[256];
  for (uint32_t i = 0; i < 256; i++) {
    table[i] = i;
    for (int bit = 0; bit < 8; bit++) table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
  }
  crc = ~crc;
  for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ table[(crc ^ bytes[i]) & 0xff];
  return ~crc;
}

/* ---- Writing ---- */

typedef struct {
  FILE *file;
  uint32_t crc;
} Writer;

static void put_bytes(Writer *out, const void *bytes, size_t size)
{
  out->crc = fem_crc32(out->crc, bytes, size);
  fwrite(bytes, 1, size, out->file);
}

/* Integers or reals. */
static void put_words(Writer *out, const void *words, int64_t count)
{
  enum { CHUNK = 4096 };
  for (int64_t first = 0; first < count; first += CHUNK) {
    uint64_t chunk[CHUNK];
    const size_t some = (size_t)(count - first < CHUNK ? count - first : CHUNK);
    memcpy(chunk, (const char *)words + WORD * first, WORD * some);
    for (size_t i = 0; i < some; i++) chunk[i] = htole64(chunk[i]);
    put_bytes(out, chunk, WORD * some);
  }
}

static void begin_section(Writer *out, const char *tag, int64_t size)
{
  put_bytes(out, tag, WORD);
  put_words(out, &size, 1);
}

void fem_checkpoint_write(FILE *file, const FemCheckpoint *c)
{
  Writer out = {file, 0};
  put_bytes(&out, signature, WORD);
  put_words(&out, &(int64_t){CHECKPOINT_VERSION}, 1);
  begin_section(&out, "time    ", 3 * WORD);
  put_words(&out, &c->step, 1);
  put_words(&out, (double[]){c->time, c->step_size}, 2);
  begin_section(&out, "mesh    ", (3 + 3 * c->node_count) * WORD);
  put_words(&out, (uint64_t[]){c->node_count, c->cell_count, c->connectivity}, 3);
  put_words(&out, c->coordinates, 3 * c->node_count);
  begin_section(&out, "solution", c->node_count * WORD);
  put_words(&out, c->u, c->node_count);
  if (c->latent) {
    begin_section(&out, "latent  ", c->node_count * WORD);
    put_words(&out, c->latent, c->node_count);
  }
  begin_section(&out, "balance ", sizeof c->balance);
  put_words(&out, c->balance, COUNT_OF(c->balance));
  for (int64_t h = 0; h < c->heats.count; h++) {
    const FemGroupHeat *heat = &c->heats.at[h];
    begin_section(&out, "heat    ", WORD + (int64_t)strlen(heat->group));
    put_words(&out, &heat->heat, 1);
    put_bytes(&out, heat->group, strlen(heat->group));
  }
  begin_section(&out, "end     ", WORD);
  put_words(&out, &(uint64_t){out.crc}, 1);
}

/* ---- Reading ---- */

typedef struct {
  stbddc_context *context;
  const char *name;
  const unsigned char *tag, *bytes; /* of the section at hand */
  uint64_t size;
} Reader;

#define REQUIRE_SOUND(in, condition, cause)                                                                            \
  REQUIRE((in)->context, condition, STBDDC_ERROR_FILE, "the checkpoint %.300s is damaged: %s", (in)->name, cause)

static uint64_t word_at(const unsigned char *bytes, int64_t index)
{
  uint64_t word;
  memcpy(&word, bytes + WORD * index, WORD);
  return le64toh(word);
}

static bool is_section(const Reader *in, const char *tag)
{
  return !memcmp(in->tag, tag, WORD);
}

static stbddc_status get_reals(const Reader *in, int64_t first, int64_t count, double *values)
{
  for (int64_t i = 0; i < count; i++) {
    const uint64_t word = word_at(in->bytes, first + i);
    memcpy(&values[i], &word, WORD);
    REQUIRE_SOUND(in, isfinite(values[i]), "it holds a number that is not finite");
  }
  return STBDDC_OK;
}

static stbddc_status read_time(const Reader *in, FemCheckpoint *c)
{
  REQUIRE_SOUND(in, in->size == 3 * WORD, "its time has a wrong length");
  c->step = (int64_t)word_at(in->bytes, 0);
  TRY(get_reals(in, 1, 1, &c->time));
  TRY(get_reals(in, 2, 1, &c->step_size));
  REQUIRE_SOUND(in, c->step >= 0 && c->step < INT64_MAX / 2 && c->step_size >= 0, "its step is out of range");
  return STBDDC_OK;
}

static stbddc_status read_mesh(const Reader *in, FemCheckpoint *c)
{
  const uint64_t triples = in->size / (3 * WORD);
  REQUIRE_SOUND(in, !c->coordinates, "it holds two meshes");
  REQUIRE_SOUND(in, triples && in->size % (3 * WORD) == 0 && word_at(in->bytes, 0) == triples - 1,
                "its mesh has a wrong length");
  c->node_count = (int64_t)triples - 1, c->cell_count = (int64_t)word_at(in->bytes, 1),
  c->connectivity = word_at(in->bytes, 2);
  ALLOCATE(in->context, c->coordinates, 3 * c->node_count);
  return get_reals(in, 3, 3 * c->node_count, c->coordinates);
}

static stbddc_status read_nodal(const Reader *in, const FemCheckpoint *c, double **values)
{
  REQUIRE_SOUND(in, c->coordinates && !*values && in->size == (uint64_t)c->node_count * WORD,
                "a field does not fit its mesh");
  ALLOCATE(in->context, *values, c->node_count);
  return get_reals(in, 0, c->node_count, *values);
}

static stbddc_status read_heat(const Reader *in, FemCheckpoint *c)
{
  REQUIRE_SOUND(in, in->size >= WORD, "the heat of a group is missing");
  APPEND(in->context, c->heats, ((FemGroupHeat){NULL, 0}));
  FemGroupHeat *heat = &c->heats.at[c->heats.count - 1];
  heat->group = fem_copy_text(in->context, (const char *)in->bytes + WORD, in->size - WORD);
  return heat->group ? get_reals(in, 0, 1, &heat->heat) : STBDDC_ERROR_MEMORY;
}

/* A section that this release does not know is skipped. */
static stbddc_status read_section(const Reader *in, FemCheckpoint *c)
{
  if (is_section(in, "time    ")) return read_time(in, c);
  if (is_section(in, "mesh    ")) return read_mesh(in, c);
  if (is_section(in, "solution")) return read_nodal(in, c, &c->u);
  if (is_section(in, "latent  ")) return read_nodal(in, c, &c->latent);
  if (is_section(in, "heat    ")) return read_heat(in, c);
  if (!is_section(in, "balance ")) return STBDDC_OK;
  REQUIRE_SOUND(in, in->size == sizeof c->balance, "its balance has a wrong length");
  return get_reals(in, 0, COUNT_OF(c->balance), c->balance);
}

static stbddc_status check_frame(const Reader *in, const unsigned char *bytes, size_t size)
{
  enum { END_SIZE = SECTION_HEADER_SIZE + WORD };
  REQUIRE(in->context, !memcmp(bytes, signature, size < WORD ? size : WORD), STBDDC_ERROR_FILE,
          "%.300s is not a checkpoint of stbddc, or its beginning is damaged", in->name);
  REQUIRE_SOUND(in, size >= HEADER_SIZE + END_SIZE, size ? "it is cut short" : "it is empty");
  REQUIRE(in->context, word_at(bytes, 1) == CHECKPOINT_VERSION, STBDDC_ERROR_UNSUPPORTED,
          "the checkpoint %.300s has the format version %llu, but this release reads version %d; it comes from a newer "
          "release, or is damaged",
          in->name, (unsigned long long)word_at(bytes, 1), CHECKPOINT_VERSION);
  REQUIRE_SOUND(in, !memcmp(bytes + size - END_SIZE, "end     ", WORD), "it is cut short, or has more after its end");
  REQUIRE_SOUND(in, word_at(bytes + size - WORD, 0) == fem_crc32(0, bytes, size - WORD), "its checksum is wrong");
  return STBDDC_OK;
}

stbddc_status fem_checkpoint_parse(stbddc_context *context, const char *name, const unsigned char *bytes, size_t size,
                                   FemCheckpoint *checkpoint)
{
  Reader in = {.context = context, .name = name};
  TRY(check_frame(&in, bytes, size));
  checkpoint->step = -1;
  for (size_t at = HEADER_SIZE; at < size; at += SECTION_HEADER_SIZE + in.size) {
    REQUIRE_SOUND(&in, size - at >= SECTION_HEADER_SIZE && word_at(bytes + at, 1) <= size - at - SECTION_HEADER_SIZE,
                  "a section goes past its end");
    in.tag = bytes + at, in.size = word_at(in.tag, 1), in.bytes = in.tag + SECTION_HEADER_SIZE;
    TRY(read_section(&in, checkpoint));
  }
  REQUIRE_SOUND(&in, checkpoint->step >= 0 && checkpoint->u, "it lacks its time or its solution");
  return STBDDC_OK;
}

void fem_checkpoint_free(FemCheckpoint *checkpoint)
{
  for (int64_t h = 0; h < checkpoint->heats.count; h++) free(checkpoint->heats.at[h].group);
  free(checkpoint->heats.at);
  free(checkpoint->coordinates);
  free(checkpoint->u);
  free(checkpoint->latent);
}
