#include "iga/frames.h"

#include <stdlib.h>

/* A span has as many cells as the degree, up to what a screen can show. */
static int64_t cells_along(const SplineRequest *request, int axis)
{
  static const int64_t most[] = {4096, 512, 64};
  const int64_t cells = request->spans[axis] * request->degree;
  return cells < most[request->dimension - 1] ? cells : most[request->dimension - 1];
}

int frames_create(Program *program, const SplineRequest *request, Frames *frames)
{
  static const int shapes[] = {STBDDC_FEM_LINE, STBDDC_FEM_QUADRILATERAL, STBDDC_FEM_HEXAHEDRON};
  const int dimension = request->dimension;
  int64_t cells[3];
  frames->count = 1;
  for (int k = 0; k < dimension; k++) frames->count *= (cells[k] = cells_along(request, k)) + 1;
  stbddc_fem_mesh *mesh;
  CALL(program, stbddc_fem_mesh_create_box_whole(program->context, shapes[dimension - 1], 1, cells, NULL, NULL, &mesh));
  const stbddc_status status = stbddc_fem_output_create(mesh, request->output, "u", &frames->output);
  stbddc_fem_mesh_destroy(&mesh);
  CALL(program, status);
  frames->parameters = calloc((size_t)frames->count, (3 + 3 + 1) * sizeof(double));
  if (!frames->parameters) return program_agree(program, GIVE_UP(program, "out of memory"));
  frames->points = frames->parameters + 3 * frames->count;
  frames->values = frames->points + 3 * frames->count;
  for (int64_t i = 0; i < frames->count; i++)
    for (int64_t k = 0, rest = i; k < dimension; rest /= cells[k++] + 1)
      frames->parameters[i * dimension + k] = (double)(rest % (cells[k] + 1)) / (double)cells[k];
  return program_agree(program, EXIT_SOLVED);
}

void frames_destroy(Frames *frames)
{
  stbddc_fem_output_destroy(&frames->output);
  free(frames->parameters);
}

static int write_frame(Program *program, const stbddc_iga_map *map, int dimension, const Frames *frames, int64_t frame,
                       double time)
{
  CALL(program, stbddc_iga_map_evaluate(map, time, frames->count, frames->parameters, frames->points));
  /* The file has three coordinates for each point. Spreading them from the end overwrites none that is still needed. */
  for (int64_t i = 3 * frames->count - 1; i >= 0; i--)
    frames->points[i] = i % 3 < dimension ? frames->points[i / 3 * dimension + i % 3] : 0;
  return program_check(program, stbddc_fem_output_write_moved(frames->output, frame, time, frames->count,
                                                              frames->points, frames->values));
}

int frames_write(Program *program, const SplineRequest *request, const stbddc_iga_map *map, stbddc_iga *iga,
                 const Frames *frames)
{
  for (int64_t frame = 0; frame <= request->frames; frame++) {
    const double time = request->upper[request->dimension] * ((double)frame / (double)request->frames);
    CALL(program, stbddc_iga_evaluate(iga, time, STBDDC_IGA_PARAMETERS, frames->count, frames->parameters,
                                      frames->values, NULL));
    const int status = program->rank ? EXIT_SOLVED : write_frame(program, map, request->dimension, frames, frame, time);
    TRY(program_agree(program, status));
  }
  return EXIT_SOLVED;
}
