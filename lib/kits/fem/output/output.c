/* A series of steps on disk that is readable at every moment: a file gets its name only once it is complete, and the
 * collection lists a step only after that. */
#include "kits/fem/output/vtu.h"
#include "kits/fem/output/xml.h"
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SUFFIX_LENGTH = 4, PATH_SIZE = PATH_MAX + 64, ENTRY_SIZE = XML_ESCAPED_SIZE + 256 };

static const char collection_head[] = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                                      "<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
static const char collection_tail[] = "</Collection>\n</VTKFile>\n";

struct stbddc_fem_output {
  FemHandle handle;
  stbddc_fem_mesh *mesh;
  bool writes, is_series;
  char path[PATH_MAX], draft[PATH_SIZE];
  char field[XML_ESCAPED_SIZE], stem[XML_ESCAPED_SIZE]; /* escaped; the stem lacks the folder and the suffix */
  int64_t *group_of_cell;
  off_t tail_offset; /* in the collection; 0 before the first step */
};

static void free_members(void *handle)
{
  stbddc_fem_output *output = handle;
  free(output->group_of_cell);
  fem_release(output->mesh);
}

static stbddc_status fail_to_write(const stbddc_fem_output *output, const char *path, int error)
{
  return FAIL(output->handle.context, STBDDC_ERROR_FILE, "cannot write %.300s: %s", path, strerror(error));
}

static stbddc_status open_draft(const stbddc_fem_output *output, const char *path, FILE **file)
{
  *file = fopen(output->draft, "wbe");
  return *file ? STBDDC_OK : fail_to_write(output, path, errno);
}

static stbddc_status publish_draft(const stbddc_fem_output *output, const char *path, FILE *file)
{
  int error = fflush(file) || ferror(file) ? (errno ? errno : EIO) : 0;
  if (fclose(file) && !error) error = errno;
  if (!error && rename(output->draft, path)) error = errno;
  if (!error) return STBDDC_OK;
  unlink(output->draft);
  return fail_to_write(output, path, error);
}

/* ---- Creating ---- */

/* So that a wrong path fails before the solve, not after it. */
static stbddc_status try_path(const stbddc_fem_output *output)
{
  struct stat facts;
  REQUIRE(output->handle.context, stat(output->path, &facts) || S_ISREG(facts.st_mode), STBDDC_ERROR_FILE,
          "cannot write %.300s: it exists and is not a plain file", output->path);
  FILE *file;
  TRY(open_draft(output, output->path, &file));
  fclose(file);
  unlink(output->draft);
  return STBDDC_OK;
}

static stbddc_status number_cells_by_group(stbddc_fem_output *output)
{
  const stbddc_fem_mesh *mesh = output->mesh;
  for (int64_t g = 0; g < mesh->groups.count; g++) {
    const FemGroup *group = &mesh->groups.at[g];
    if (fem_group_place(mesh, group) != ON_CELLS) continue;
    if (!output->group_of_cell) ALLOCATE(output->handle.context, output->group_of_cell, mesh->cell_count);
    for (int64_t m = 0; m < group->members.count; m++) output->group_of_cell[group->members.at[m]] = group->number;
  }
  return STBDDC_OK;
}

static stbddc_status read_names(stbddc_fem_output *output, const char *path, const char *name)
{
  enum { STEM_LIMIT = 220 }; /* leaves room for the step in a file name */
  stbddc_context *context = output->handle.context;
  REQUIRE(context, path && name, STBDDC_ERROR_ARGUMENT, "the path or the name of the output is NULL");
  const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path, *suffix = strrchr(base, '.');
  REQUIRE(context, suffix && (!strcmp(suffix, ".pvd") || !strcmp(suffix, ".vtu")), STBDDC_ERROR_ARGUMENT,
          "the output \"%.200s\" must end in .pvd, for a series of steps, or in .vtu, for one", path);
  REQUIRE(context, strlen(path) < sizeof output->path && suffix - base <= STEM_LIMIT, STBDDC_ERROR_LIMIT,
          "the name of the output is longer than %d bytes, or its path longer than %d", STEM_LIMIT, PATH_MAX - 1);
  char stem[STEM_LIMIT + 1];
  snprintf(stem, sizeof stem, "%.*s", (int)(suffix - base), base);
  snprintf(output->path, sizeof output->path, "%s", path);
  snprintf(output->draft, sizeof output->draft, "%s.%ld.part", path, (long)getpid());
  output->is_series = !strcmp(suffix, ".pvd");
  REQUIRE(context, *name && fem_xml_escape(name, output->field), STBDDC_ERROR_ARGUMENT,
          "the name of a field must be 1 to %d bytes of UTF-8 without control characters", XML_NAME_LIMIT);
  REQUIRE(context, !output->is_series || fem_xml_escape(stem, output->stem), STBDDC_ERROR_ARGUMENT,
          "the file name of a series must be UTF-8 without control characters, since XML has to hold it");
  return STBDDC_OK;
}

static stbddc_status start(stbddc_fem_output *output, stbddc_fem_mesh *mesh, const char *path, const char *name)
{
  int space_rank, time_rank;
  output->mesh = fem_retain(mesh);
  TRY(stbddc_context_get_grid(mesh->handle.context, &space_rank, NULL, &time_rank, NULL));
  REQUIRE(mesh->handle.context, !mesh->labels, STBDDC_ERROR_UNSUPPORTED,
          "output needs the whole mesh on every rank; make the box with stbddc_fem_mesh_create_box_whole");
  TRY(read_names(output, path, name));
  output->writes = !space_rank && !time_rank;
  if (!output->writes) return STBDDC_OK;
  TRY(try_path(output));
  return number_cells_by_group(output);
}

stbddc_status stbddc_fem_output_create(stbddc_fem_mesh *mesh, const char *path, const char *name,
                                       stbddc_fem_output **output)
{
  if (output) *output = NULL;
  if (!fem_is(mesh, FEM_MESH)) return STBDDC_ERROR_ARGUMENT;
  stbddc_fem_output *made = fem_handle_create(mesh->handle.context, FEM_OUTPUT, sizeof *made, free_members);
  return fem_hand_over(mesh->handle.context, made ? start(made, mesh, path, name) : STBDDC_ERROR_MEMORY, made, output);
}

stbddc_status stbddc_fem_output_destroy(stbddc_fem_output **output)
{
  return fem_destroy(output, FEM_OUTPUT);
}

/* ---- Writing ---- */

/* Returns errno, or 0. */
static int write_at(int file, off_t offset, const char *text, size_t size)
{
  while (size) {
    const ssize_t written = pwrite(file, text, size, offset);
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) return written ? errno : EIO;
    text += written, offset += written, size -= (size_t)written;
  }
  return 0;
}

/* Writing the collection anew for each step would take quadratic time, so the entry replaces its tail. The file is
 * first lengthened by blanks, which XML allows at the end, so that a full disk cannot stop that write halfway. */
static stbddc_status extend_collection(const stbddc_fem_output *output, const char *entry)
{
  char text[ENTRY_SIZE + sizeof collection_tail];
  const int file = open(output->path, O_WRONLY | O_CLOEXEC);
  if (file < 0) return fail_to_write(output, output->path, errno);
  memset(text, ' ', strlen(entry));
  int error = write_at(file, output->tail_offset + (off_t)strlen(collection_tail), text, strlen(entry));
  snprintf(text, sizeof text, "%s%s", entry, collection_tail);
  if (!error) error = write_at(file, output->tail_offset, text, strlen(text));
  if (close(file) && !error) error = errno;
  return error ? fail_to_write(output, output->path, error) : STBDDC_OK;
}

static stbddc_status list_step(stbddc_fem_output *output, const char *ending, double time)
{
  char entry[ENTRY_SIZE];
  fem_format(entry, sizeof entry, "<DataSet timestep=\"%.15g\" file=\"%s%s\"/>\n", time, output->stem, ending);
  if (output->tail_offset) {
    TRY(extend_collection(output, entry));
  } else {
    FILE *file;
    TRY(open_draft(output, output->path, &file));
    fprintf(file, "%s%s%s", collection_head, entry, collection_tail);
    TRY(publish_draft(output, output->path, file));
    output->tail_offset = (off_t)strlen(collection_head);
  }
  output->tail_offset += (off_t)strlen(entry);
  return STBDDC_OK;
}

stbddc_status stbddc_fem_output_write(stbddc_fem_output *output, int64_t step, double time, int64_t length,
                                      const double *u)
{
  return stbddc_fem_output_write_moved(output, step, time, length, NULL, u);
}

stbddc_status stbddc_fem_output_write_moved(stbddc_fem_output *output, int64_t step, double time, int64_t length,
                                            const double *coordinates, const double *u)
{
  if (!fem_is(output, FEM_OUTPUT)) return STBDDC_ERROR_ARGUMENT;
  TRY(fem_require_nodal(output->mesh, length, u));
  REQUIRE(output->handle.context, step >= 0 && isfinite(time), STBDDC_ERROR_ARGUMENT,
          "cannot write step %lld at the time %g", (long long)step, time);
  if (!output->writes) return STBDDC_OK;

  char ending[32] = ".vtu", path[PATH_SIZE];
  if (output->is_series) snprintf(ending, sizeof ending, "_%06lld.vtu", (long long)step);
  snprintf(path, sizeof path, "%.*s%s", (int)strlen(output->path) - SUFFIX_LENGTH, output->path, ending);
  FILE *file;
  TRY(open_draft(output, path, &file));
  fem_write_vtu(file, output->mesh, &(FemField){output->field, u, time, output->group_of_cell, coordinates});
  TRY(publish_draft(output, path, file));
  return output->is_series ? list_step(output, ending, time) : STBDDC_OK;
}
