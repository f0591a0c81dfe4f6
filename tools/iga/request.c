#include "iga/request.h"

#include <limits.h>
#include <stddef.h>

static const char introduction[] =
    "Usage: stbddc iga --dim D --degree P --spans N [FLAGS]\n"
    "Solves u_t - Laplace(u) = f with B-splines in space and time together, on a fixed or moving domain.\n"
    "E is an expression in x, y, z, t and pi. Data that are not given are 0.\n"
    "\n"
    "Try:  stbddc iga --dim 1 --degree 3 --spans 32 --map \"x*(1+t)\" --source 1 --output u.pvd\n";

/* The flags that are checked against each other before they enter the request. */
typedef struct {
  int64_t dimension, degree, time_spans;
  const char *spans, *size;
  double end_time;
} Shape;

static int require_per_axis(Program *program, const char *flag, int count, int dimension)
{
  if (count == 1 || count == dimension) return EXIT_SOLVED;
  return REFUSE(program, "%s has %d values, but takes 1, or as many as --dim", flag, count);
}

static int read_shape(Program *program, const Shape *shape, SplineRequest *request)
{
  if (!shape->dimension || !shape->degree || !shape->spans)
    return REFUSE(program, "--dim, --degree and --spans are needed; see stbddc iga --help");
  if (shape->dimension > 3) return REFUSE(program, "--dim counts the dimensions of space: 1, 2 or 3");
  if (shape->size && request->map) return REFUSE(program, "--size and --map both give the domain; use one of them");
  const int dimension = request->dimension = (int)shape->dimension;
  request->degree = (int)(shape->degree < INT_MAX ? shape->degree : INT_MAX);
  int64_t spans[3];
  double size[3];
  int span_count, size_count;
  TRY(arguments_read_counts(program, "--spans", shape->spans, spans, &span_count));
  TRY(arguments_read_reals(program, "--size", shape->size ? shape->size : "1", size, &size_count));
  TRY(require_per_axis(program, "--spans", span_count, dimension));
  TRY(require_per_axis(program, "--size", size_count, dimension));
  for (int k = 0; k < dimension; k++) {
    request->spans[k] = spans[k % span_count];
    request->upper[k] = size[k % size_count];
  }
  request->spans[dimension] = shape->time_spans ? shape->time_spans : spans[0];
  request->upper[dimension] = shape->end_time;
  return EXIT_SOLVED;
}

int spline_request_read(Program *program, int argc, char **argv, SplineRequest *request)
{
  Shape shape = {.end_time = 1};
  *request = (SplineRequest){.frames = 20, .help = arguments_ask_for_help(argc, argv)};
  const Flag flags[] = {
      {.help = "Splines"},
      {"--dim", "D", "the dimensions of space, 1 to 3", .count = &shape.dimension},
      {"--degree", "P", "the degree in space and time; a moving domain needs 2 or more", .count = &shape.degree},
      {"--spans", "N|AxB[xC]", "the equal spans on each axis", .text = &shape.spans},
      {"--time-spans", "N", "those in time [as on the first axis]", .count = &shape.time_spans},
      {.help = "Domain"},
      {"--size", "L|AxB[xC]", "the edges of a box from the origin [1]", .text = &shape.size},
      {"--map", "E[,E[,E]]",
       "instead of a box: where the point x, y, z of the unit cube lies at time t. With t in it, the boundary moves. "
       "The splines interpolate it.",
       .text = &request->map},
      {"--end-time", "T", "time runs from 0 to this [1]", .real = &shape.end_time},
      {.help = "Data, at points of the domain"},
      {"--source", "E", "f", .text = &request->source},
      {"--initial", "E", "u at time 0", .text = &request->initial},
      {"--dirichlet", "E", "u on the whole boundary", .text = &request->dirichlet},
      {"--exact", "E", "report the distance from this solution in L2, over space and time", .text = &request->exact},
      {"--exact-gradient", "E[,E[,E]]", "its gradient, and", .text = &request->exact_gradient},
      {"--exact-dt", "E", "its derivative in time: with both, the distance in the h-norm too",
       .text = &request->exact_dt},
      {.help = "Solver and output"},
      {"--set", "KEY=VALUE",
       "one of rtol [1e-10 here], atol, rtol_norm, max_iterations, restart, threads and iga.*; may be repeated",
       .list = &request->settings},
      {"--output", "FILE.pvd", "a series for ParaView; FILE.vtu holds the end time only", .text = &request->output},
      {"--frames", "N", "the equal intervals of that series [20]", .count = &request->frames},
      {"--json", NULL, "print one JSON object instead of the summary", .on = &request->json},
  };
  if (request->help) {
    arguments_print_help(program, introduction, flags, COUNT_OF(flags));
    return EXIT_SOLVED;
  }
  TRY(arguments_parse(program, flags, COUNT_OF(flags), argc, argv));
  if ((request->exact_gradient || request->exact_dt) &&
      !(request->exact && request->exact_gradient && request->exact_dt))
    return REFUSE(program, "the error in the h-norm needs all of --exact, --exact-gradient and --exact-dt");
  return read_shape(program, &shape, request);
}
