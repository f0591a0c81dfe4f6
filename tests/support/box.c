/* Hands a box to the library, as a host would. */
#include "box.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TRY(call)                                                                                                      \
  do {                                                                                                                 \
    const stbddc_status tried = (call);                                                                                \
    if (tried) return tried;                                                                                           \
  } while (0)

typedef enum { MASS, STIFFNESS, LOAD } Wanted;

static int write_elements(const BoxHost *host, const stbddc_query *query, Wanted wanted, int64_t count,
                          const int64_t *elements, double *values)
{
  double t;
  TRY(stbddc_query_get_time(query, &t));
  for (int64_t k = 0; k < count; k++) {
    BoxElement e;
    box_element(&host->box, host->elements[elements[k]], t, &e);
    const double f = wanted == LOAD ? host->box.source(e.centre, t) : 0;
    for (int i = 0; i < (wanted == LOAD ? e.size : e.size * e.size); i++)
      *values++ = wanted == LOAD ? f * e.load[i] : wanted == MASS ? e.mass[i] : e.stiffness[i];
  }
  return 0;
}

int box_mass(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, query, MASS, count, elements, values);
}

int box_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, query, STIFFNESS, count, elements, values);
}

int box_load(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values)
{
  return write_elements(user, query, LOAD, count, elements, values);
}

int box_dirichlet(void *user, const stbddc_query *query, int64_t length, double *values)
{
  const BoxHost *host = user;
  double t, x[3];
  TRY(stbddc_query_get_time(query, &t));
  for (int64_t i = 0; i < length; i++) {
    box_position(&host->box, host->fixed[i], x);
    values[i] = host->box.boundary(x, t);
  }
  return 0;
}

/* Without a partition, each element is a part. *count gets the number of parts. */
static int64_t part_of(const Box *box, int64_t element, int64_t *count)
{
  *count = box_element_count(box);
  if (!box->parts[0]) return element;
  int64_t part = 0, rest = box->triangles ? element / 2 : element;
  *count = 1;
  for (int d = 0; d < box_dimension(box); rest /= box->cells[d], *count *= box->parts[d++])
    part += *count * (rest % box->cells[d] * box->parts[d] / box->cells[d]);
  return part;
}

static stbddc_status create_mesh(BoxHost *host)
{
  const Box *box = &host->box;
  const int64_t all = box_element_count(box);
  int rank, ranks;
  TRY(stbddc_context_get_grid(host->context, &rank, &ranks, NULL, NULL));
  host->elements = calloc(all, sizeof *host->elements);
  int64_t *offsets = calloc(all + 1, sizeof *offsets), *labels = calloc(all * MAX_NODES, sizeof *labels), parts;
  for (int64_t e = 0, n = 0; e < all; e++) {
    const int64_t part = part_of(box, e, &parts);
    if (!box->whole && part * (ranks - box->coarse_ranks) / parts != rank) continue;
    BoxElement element;
    box_element(box, e, 0, &element);
    memcpy(labels + offsets[n], element.nodes, element.size * sizeof *labels);
    offsets[n + 1] = offsets[n] + element.size;
    host->elements[n] = e;
    host->element_count = ++n;
  }
  const stbddc_status status = (box->whole ? stbddc_mesh_create_whole : stbddc_mesh_create)(
      host->context, host->element_count, offsets, labels, 0, &host->mesh);
  free(offsets);
  free(labels);
  return status;
}

static stbddc_status describe_nodes(BoxHost *host)
{
  const Box *box = &host->box;
  const int dimension = box_dimension(box);
  TRY(stbddc_mesh_get_length(host->mesh, &host->length));
  host->labels = calloc(host->length + 1, sizeof *host->labels);
  host->fixed = calloc(host->length + 1, sizeof *host->fixed);
  TRY(stbddc_mesh_get_numbering(host->mesh, host->length, host->labels));
  for (int64_t i = 0; i < host->length; i++)
    if (box_is_fixed(box, host->labels[i])) host->fixed[host->fixed_count++] = host->labels[i];
  TRY(stbddc_mesh_set_dirichlet(host->mesh, host->fixed_count, host->fixed));
  if (box->no_coordinates) return STBDDC_OK;
  double *coordinates = calloc(3 * (host->length + 1), sizeof *coordinates);
  for (int64_t i = 0; i < host->length; i++) box_position(box, host->labels[i], coordinates + i * dimension);
  const stbddc_status status = stbddc_mesh_set_coordinates(host->mesh, dimension, host->length, coordinates);
  free(coordinates);
  return status;
}

static stbddc_status set_partition(const BoxHost *host)
{
  int64_t *parts = calloc(host->element_count + 1, sizeof *parts), count;
  for (int64_t k = 0; k < host->element_count; k++) parts[k] = part_of(&host->box, host->elements[k], &count);
  stbddc_partition *partition = NULL;
  stbddc_status status = stbddc_partition_create_from_parts(host->mesh, host->element_count, parts, &partition);
  if (!status) status = stbddc_solver_set_partition(host->solver, partition);
  stbddc_partition_destroy(&partition);
  free(parts);
  return status;
}

static stbddc_status set_initial(const BoxHost *host)
{
  double *u = calloc(host->length + 1, sizeof *u), x[3];
  for (int64_t i = 0; i < host->length; i++) {
    box_position(&host->box, host->labels[i], x);
    u[i] = host->box.initial(x, 0);
  }
  const stbddc_status status = stbddc_solver_set_state(host->solver, 0, 0, host->length, u);
  free(u);
  return status;
}

stbddc_status box_open(const Box *box, MPI_Comm comm, BoxHost *host)
{
  *host = (BoxHost){.box = *box};
  TRY(stbddc_context_create(comm, box->time_ranks ? box->time_ranks : 1, &host->context));
  if (box->coarse_ranks) TRY(stbddc_context_set_coarse_ranks(host->context, box->coarse_ranks));
  TRY(create_mesh(host));
  TRY(describe_nodes(host));
  TRY(stbddc_operator_create(host->mesh, STBDDC_ROW_MAJOR, &host->op));
  TRY(stbddc_operator_set_mass(host->op, STBDDC_CONSTANT, box_mass, host));
  TRY(stbddc_operator_set_stiffness(host->op, STBDDC_CONSTANT, box_stiffness, host));
  if (box->source) TRY(stbddc_operator_set_load(host->op, STBDDC_VARIES_IN_TIME, box_load, host));
  if (box->boundary) TRY(stbddc_operator_set_dirichlet(host->op, STBDDC_VARIES_IN_TIME, box_dirichlet, host));
  TRY(stbddc_solver_create(host->op, &host->solver));
  if (box->parts[0]) TRY(set_partition(host));
  return box->initial ? set_initial(host) : STBDDC_OK;
}

void box_close(BoxHost *host)
{
  stbddc_solver_destroy(&host->solver);
  stbddc_operator_destroy(&host->op);
  stbddc_mesh_destroy(&host->mesh);
  stbddc_context_destroy(&host->context);
  free(host->elements);
  free(host->labels);
  free(host->fixed);
  *host = (BoxHost){0};
}

stbddc_status box_set_options(const BoxHost *host, const char *options)
{
  char key[64], value[64];
  for (int used = 0; sscanf(options, " %63[^=]=%63s%n", key, value, &used) == 2; options += used)
    TRY(stbddc_solver_set_option(host->solver, key, value));
  return STBDDC_OK;
}

int64_t box_integer(const BoxHost *host, const char *key)
{
  int64_t value = -1;
  stbddc_solver_get_integer(host->solver, key, &value);
  return value;
}
