/* A series of steps on disk that is readable at every moment: a file gets its name only once it is complete, and the
 * collection lists a step only after that. Ranks that write pieces do not wait for each other, since they write from
 * within a callback. So there the latest step may still lack some. */
#include "kits/fem/output/files.h"
#include "kits/fem/output/vtu.h"
#include "kits/fem/output/xml.h"
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ENTRY_SIZE = XML_ESCAPED_SIZE + 256 };

static const char collection_head[] = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                                      "<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
static const char collection_tail[] = "</Collection>\n</VTKFile>\n";

struct stbddc_fem_output {
  FemHandle handle;
  stbddc_fem_mesh *mesh;
  bool is_first, is_series;
  bool writes;       /* this rank's piece, or the whole */
  int piece, pieces; /* 0 pieces for one file with everything */
  char path[PATH_MAX];
  int prefix_length;                                    /* of the path, without its suffix */
  char field[XML_ESCAPED_SIZE], stem[XML_ESCAPED_SIZE]; /* escaped; the stem lacks the folder and the suffix */
  int64_t *group_of_cell;
  off_t tail_offset; /* in the collection; 0 before the first step */
  char *earlier;     /* the collection of an earlier run without its tail, or NULL */
};

static void free_members(void *handle)
{
  stbddc_fem_output *output = handle;
  free(output->group_of_cell);
  free(output->earlier);
  fem_release(output->mesh);
}

/* ---- Creating ---- */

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
  enum { STEM_LIMIT = 220 }; /* leaves room for the step and the piece in a file name */
  stbddc_context *context = output->handle.context;
  REQUIRE(context, path && name, STBDDC_ERROR_ARGUMENT, "the path or the name of the output is NULL");
  const char *base = strrchr(path, '/') ? strrchr(path, '/') + 1 : path, *suffix = strrchr(base, '.');
  REQUIRE(context, suffix && (!strcmp(suffix, ".pvd") || !strcmp(suffix, ".vtu") || !strcmp(suffix, ".pvtu")),
          STBDDC_ERROR_ARGUMENT,
          "the output \"%.200s\" must end in .pvd, for a series of steps, or in .vtu or .pvtu, for one", path);
  REQUIRE(context, strlen(path) < sizeof output->path && suffix - base <= STEM_LIMIT, STBDDC_ERROR_LIMIT,
          "the name of the output is longer than %d bytes, or its path longer than %d", STEM_LIMIT, PATH_MAX - 1);
  char stem[STEM_LIMIT + 1];
  snprintf(stem, sizeof stem, "%.*s", (int)(suffix - base), base);
  snprintf(output->path, sizeof output->path, "%s", path);
  output->prefix_length = (int)(suffix - path);
  output->is_series = !strcmp(suffix, ".pvd");
  REQUIRE(context, *name && fem_xml_escape(name, output->field), STBDDC_ERROR_ARGUMENT,
          "the name of a field must be 1 to %d bytes of UTF-8 without control characters", XML_NAME_LIMIT);
  REQUIRE(context, !strcmp(suffix, ".vtu") || fem_xml_escape(stem, output->stem), STBDDC_ERROR_ARGUMENT,
          "the file name of a series or of pieces must be UTF-8 without control characters, since XML has to hold it");
  return STBDDC_OK;
}

static stbddc_status start(stbddc_fem_output *output, stbddc_fem_mesh *mesh, const char *path, const char *name)
{
  output->mesh = fem_retain(mesh);
  TRY(read_names(output, path, name));
  const bool is_one_file = !strcmp(path + output->prefix_length, ".vtu");
  REQUIRE(mesh->handle.context, !mesh->labels || !is_one_file, STBDDC_ERROR_UNSUPPORTED,
          "one .vtu file needs the whole mesh on every rank; write .pvtu or .pvd, or make the mesh with "
          "stbddc_fem_mesh_create_box_whole or stbddc_fem_mesh_read_gmsh");
  int space_ranks, time_rank;
  TRY(stbddc_context_get_grid(mesh->handle.context, &output->piece, &space_ranks, &time_rank, NULL));
  output->pieces = mesh->labels ? space_ranks : !is_one_file && !output->is_series;
  output->is_first = fem_is_first_rank(mesh->handle.context);
  output->writes = mesh->labels ? !time_rank : output->is_first;
  if (output->is_first) TRY(fem_try_path(mesh->handle.context, path));
  return output->writes ? number_cells_by_group(output) : STBDDC_OK;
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

/* ---- Continuing ---- */

/* The step of a whole entry that begins at `line`, or -1. Its file is named STEM_STEP.vtu or .pvtu. */
static int64_t step_of_entry(const char *line)
{
  static const char opening[] = "<DataSet ", of_one[] = ".vtu\"/>", of_pieces[] = ".pvtu\"/>";
  const char *end = strchr(line, '\n'), *mark = end ? memrchr(line, '_', (size_t)(end - line)) : NULL;
  if (!mark || strncmp(line, opening, strlen(opening)) != 0) return -1;
  char *rest;
  const int64_t step = strtoll(mark + 1, &rest, 10);
  return strncmp(rest, of_one, strlen(of_one)) && strncmp(rest, of_pieces, strlen(of_pieces)) ? -1 : step;
}

static stbddc_status keep_steps(stbddc_fem_output *output, int64_t last, int64_t *kept)
{
  stbddc_context *context = output->handle.context;
  REQUIRE(context, kept, STBDDC_ERROR_ARGUMENT, "the place for the number of steps is NULL");
  REQUIRE(context, !output->tail_offset, STBDDC_ERROR_ORDER, "a series can be continued only before its first write");
  *kept = 0;
  SCOPED char *text = NULL;
  size_t size;
  if (output->is_first && output->is_series) TRY(fem_read_file(context, output->path, &text, &size));
  if (!text) return STBDDC_OK;
  char *line = strstr(text, "<DataSet ");
  REQUIRE(context, line && step_of_entry(line) >= 0, STBDDC_ERROR_FILE,
          "cannot continue %.300s: it lists no step that this library has written", output->path);
  for (int64_t step; (step = step_of_entry(line)) >= 0 && step <= last; line = strchr(line, '\n') + 1) ++*kept;
  *line = 0;
  free(output->earlier);
  output->earlier = text, text = NULL;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_output_resume(stbddc_fem_output *output, int64_t step, int64_t *kept)
{
  if (!fem_is(output, FEM_OUTPUT)) return STBDDC_ERROR_ARGUMENT;
  return fem_agree(output->handle.context, keep_steps(output, step, kept));
}

/* ---- Writing ---- */

/* Writing the collection anew for each step would take quadratic time, so the entry replaces its tail. The file is
 * first lengthened by blanks, which XML allows at the end, so that a full disk cannot stop that write halfway. */
static stbddc_status extend_collection(const stbddc_fem_output *output, const char *entry)
{
  char text[ENTRY_SIZE + sizeof collection_tail];
  const int file = open(output->path, O_WRONLY | O_CLOEXEC);
  if (file < 0) return fem_fail_to_write(output->handle.context, output->path, errno);
  memset(text, ' ', strlen(entry));
  int error = fem_write_at(file, output->tail_offset + (off_t)strlen(collection_tail), text, strlen(entry));
  snprintf(text, sizeof text, "%s%s", entry, collection_tail);
  if (!error) error = fem_write_at(file, output->tail_offset, text, strlen(text));
  if (close(file) && !error) error = errno;
  return error ? fem_fail_to_write(output->handle.context, output->path, error) : STBDDC_OK;
}

static stbddc_status list_step(stbddc_fem_output *output, const char *number, double time)
{
  char entry[ENTRY_SIZE];
  fem_format(entry, sizeof entry, "<DataSet timestep=\"%.15g\" file=\"%s%s%s\"/>\n", time, output->stem, number,
             output->pieces ? ".pvtu" : ".vtu");
  if (output->tail_offset) {
    TRY(extend_collection(output, entry));
  } else {
    const char *head = output->earlier ? output->earlier : collection_head;
    FemDraft draft = {0};
    TRY(fem_draft_open(output->handle.context, output->path, &draft));
    fprintf(draft.file, "%s%s%s", head, entry, collection_tail);
    TRY(fem_draft_publish(&draft, false));
    output->tail_offset = (off_t)strlen(head);
  }
  output->tail_offset += (off_t)strlen(entry);
  return STBDDC_OK;
}

/* `number` is the part of a name that tells the step. */
static stbddc_status write_field(const stbddc_fem_output *output, const char *number, const FemField *field)
{
  char path[PATH_SIZE], piece[32] = "";
  if (output->pieces) snprintf(piece, sizeof piece, PIECE_FORMAT, output->piece);
  snprintf(path, sizeof path, "%.*s%s%s.vtu", output->prefix_length, output->path, number, piece);
  FemDraft draft = {0};
  TRY(fem_draft_open(output->handle.context, path, &draft));
  fem_write_vtu(draft.file, output->mesh, field);
  return fem_draft_publish(&draft, false);
}

static stbddc_status list_pieces(const stbddc_fem_output *output, const char *number, const FemField *field)
{
  char path[PATH_SIZE], stem[ENTRY_SIZE];
  snprintf(path, sizeof path, "%.*s%s.pvtu", output->prefix_length, output->path, number);
  snprintf(stem, sizeof stem, "%s%s", output->stem, number);
  FemDraft draft = {0};
  TRY(fem_draft_open(output->handle.context, path, &draft));
  fem_write_pvtu(draft.file, stem, output->pieces, field);
  return fem_draft_publish(&draft, false);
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

  const FemField field = {output->field, u, time, output->group_of_cell, coordinates};
  char number[32] = "";
  if (output->is_series) snprintf(number, sizeof number, "_%06lld", (long long)step);
  TRY(write_field(output, number, &field));
  if (!output->is_first) return STBDDC_OK;
  if (output->pieces) TRY(list_pieces(output, number, &field));
  return output->is_series ? list_step(output, number, time) : STBDDC_OK;
}
