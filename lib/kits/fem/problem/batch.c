#include "kits/fem/problem/batch.h"
#include <float.h>
#include <math.h>
#include <string.h>

stbddc_status stbddc_fem_query_get_time(const stbddc_fem_query *query, double *time)
{
  if (!fem_is(query, FEM_QUERY) || !time) return STBDDC_ERROR_ARGUMENT;
  *time = query->time;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_query_set_message(const stbddc_fem_query *query, const char *message)
{
  if (!fem_is(query, FEM_QUERY) || !message) return STBDDC_ERROR_ARGUMENT;
  fem_format(query->message, FEM_MESSAGE_SIZE, "%s", message);
  return STBDDC_OK;
}

void fem_batch_init(const stbddc_fem_problem *problem, FemBatch *batch)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  batch->problem = problem;
  batch->query = (stbddc_fem_query){.handle = {.kind = FEM_QUERY}, .message = batch->message, .batch = batch};
  for (int t = 0; t < mesh->template_count && mesh->cell_count; t++) {
    fem_map_points(&fem_cell_element(mesh, t)->cell, &mesh->templates[t], batch->template_points[t]);
    fem_map_geometry(fem_cell_element(mesh, t), &mesh->templates[t], true, &batch->template_geometry[t]);
  }
}

const double *fem_item_weights(FemBatch *batch, const FemItem *item)
{
  if (item->copy_of >= 0) return batch->template_geometry[item->copy_of].weight;
  FemNodes room;
  fem_map_weights(item->rule, fem_cell_shape(batch->problem->mesh, item->cell, &room), batch->weights);
  return batch->weights;
}

const FemGeometry *fem_item_geometry(FemBatch *batch, const FemItem *item)
{
  if (item->copy_of >= 0) return &batch->template_geometry[item->copy_of];
  const stbddc_fem_mesh *mesh = batch->problem->mesh;
  FemNodes room;
  fem_map_geometry(fem_cell_element(mesh, item->cell), fem_cell_shape(mesh, item->cell, &room), batch->problem->supg,
                   &batch->geometry);
  return &batch->geometry;
}

/* ---- Asking the host ---- */

static stbddc_status refuse_value(FemBatch *batch, int term, const double x[3], double value)
{
  char text[32] = "not a number";
  if (!isnan(value)) fem_format(text, sizeof text, "%g", value);
  fem_format(batch->message, sizeof batch->message, "%s is %s at (%g, %g, %g) and t = %g%s",
             batch->problem->info[term].name, text, x[0], x[1], x[2], batch->query.time,
             isfinite(value) ? ", and must not be negative" : "");
  /* It may be the iterate that is at fault, and the solver then tries another. */
  return isfinite(value) && !batch->query.items ? STBDDC_ERROR_ARGUMENT : STBDDC_ERROR_NOT_FINITE;
}

static stbddc_status call_function(FemBatch *batch, int term, const FemSetting *setting, int first_point, int count,
                                   double *values)
{
  batch->message[0] = 0;
  const int result = setting->fn(setting->user, &batch->query, count, batch->points[first_point], values);
  if (result) {
    char reason[FEM_MESSAGE_SIZE];
    memcpy(reason, batch->message, sizeof reason);
    fem_format(batch->message, sizeof batch->message, "the function for %s returned %d%s%s",
               batch->problem->info[term].name, result, reason[0] ? ": " : "", reason);
    return STBDDC_ERROR_CALLBACK;
  }
  const double lowest = batch->problem->info[term].lowest;
  for (int i = 0; i < count; i++)
    if (!(values[i] >= lowest && values[i] <= DBL_MAX))
      return refuse_value(batch, term, batch->points[first_point + i], values[i]);
  return STBDDC_OK;
}

stbddc_status fem_evaluate_at_nodes(FemBatch *batch, int term, int64_t count, const int64_t *nodes, double *values)
{
  const stbddc_fem_problem *problem = batch->problem;
  for (int64_t first = 0, end = 0; first < count; first = end) {
    const FemSetting *setting = fem_setting(problem, term, first);
    for (; end < count && end - first < BATCH_POINTS && fem_setting(problem, term, end) == setting; end++) {
      values[end] = setting->value[0];
      memcpy(batch->points[end - first], problem->mesh->coordinates[nodes ? nodes[end] : end], sizeof *batch->points);
    }
    batch->query.items = NULL;
    if (setting->fn) TRY(call_function(batch, term, setting, 0, (int)(end - first), &values[first]));
  }
  return STBDDC_OK;
}

static void locate_points(FemBatch *batch)
{
  const stbddc_fem_mesh *mesh = batch->problem->mesh;
  for (const FemItem *item = batch->items; item < batch->items + batch->item_count; item++) {
    const double *origin = mesh->coordinates[fem_cell_nodes(mesh, item->cell)[0]];
    const double x = origin[0], y = origin[1], z = origin[2];
    double(*points)[3] = &batch->points[item->first_point], (*offsets)[3] = points;
    FemNodes room;
    if (item->copy_of >= 0) offsets = batch->template_points[item->copy_of];
    else fem_map_points(item->rule, fem_cell_shape(mesh, item->cell, &room), offsets);
    for (int q = 0; q < item->rule->points; q++)
      points[q][0] = offsets[q][0] + x, points[q][1] = offsets[q][1] + y, points[q][2] = offsets[q][2] + z;
  }
}

/* One call serves each run of items with the same setting. */
static stbddc_status evaluate_term(FemBatch *batch, int term)
{
  for (int first = 0, end = 0; first < batch->item_count; first = end) {
    const FemSetting *setting = fem_setting(batch->problem, term, batch->items[first].index);
    for (; end < batch->item_count && fem_setting(batch->problem, term, batch->items[end].index) == setting; end++)
      batch->items[end].term[term] = setting->fn ? &batch->values[term][batch->items[end].first_point] : setting->value;
    const int from = batch->items[first].first_point;
    const int to = end < batch->item_count ? batch->items[end].first_point : batch->point_count;
    batch->query.items = setting->dependence == STBDDC_VARIES_WITH_SOLUTION ? &batch->items[first] : NULL;
    batch->query.term = term, batch->query.item_count = end - first, batch->query.point_count = to - from;
    if (setting->fn) TRY(call_function(batch, term, setting, from, to - from, &batch->values[term][from]));
  }
  return STBDDC_OK;
}

/* ---- Integrating ---- */

static int result_size(const FemForm *form, int nodes)
{
  return form->result == RESULT_MATRIX ? nodes * nodes : form->result == RESULT_VECTOR ? nodes : 0;
}

static bool have_equal_terms(unsigned terms, const FemItem *a, const FemItem *b)
{
  for (; terms; terms &= terms - 1) {
    const double *left = a->term[__builtin_ctz(terms)], *right = b->term[__builtin_ctz(terms)];
    for (int q = 0; left != right && q < a->rule->points; q++)
      if (left[q] != right[q]) return false;
  }
  return true;
}

static stbddc_status flush(FemBatch *batch)
{
  const FemForm *form = batch->form;
  if (fem_has_function(batch->problem, form->terms)) locate_points(batch);
  for (int term = 0; term < TERM_COUNT; term++)
    if (form->terms >> term & 1) TRY(evaluate_term(batch, term));

  const FemItem *latest[MAX_TEMPLATES] = {0};
  for (const FemItem *item = batch->items; item < batch->items + batch->item_count; item++) {
    const FemItem *model = form->repeats && item->copy_of >= 0 ? latest[item->copy_of] : NULL;
    if (model && have_equal_terms(form->terms, model, item)) {
      memcpy(item->result, model->result, (size_t)result_size(form, item->rule->nodes) * sizeof *item->result);
    } else {
      form->integrate(batch, item);
      if (item->copy_of >= 0) latest[item->copy_of] = item;
    }
  }
  batch->item_count = batch->point_count = 0;
  return STBDDC_OK;
}

static inline stbddc_status add_item(FemBatch *batch, int64_t cell, int64_t index, int copy_of, const FemRule *rule,
                                     double *result)
{
  if (batch->item_count == BATCH_ITEMS || batch->point_count + rule->points > BATCH_POINTS) TRY(flush(batch));
  FemItem *item = &batch->items[batch->item_count++];
  item->cell = cell, item->index = index, item->copy_of = copy_of, item->rule = rule, item->result = result;
  item->first_point = batch->point_count;
  batch->point_count += rule->points;
  return STBDDC_OK;
}

static void begin(FemBatch *batch, const FemForm *form)
{
  batch->form = form;
  batch->item_count = batch->point_count = 0;
}

stbddc_status fem_integrate_cells(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                  double *results)
{
  const stbddc_fem_mesh *mesh = batch->problem->mesh;
  const int templates = form->fine ? 0 : mesh->template_count;
  begin(batch, form);
  for (int64_t i = 0; i < count; i++) {
    const int64_t cell = cells ? cells[i] : i;
    const FemElement *element = fem_cell_element(mesh, cell);
    const int copy_of = templates > 1 ? (int)(cell % templates) : templates - 1;
    TRY(add_item(batch, cell, cell, copy_of, form->fine ? &element->fine : &element->cell, results));
    results += result_size(form, element->cell.nodes);
  }
  return flush(batch);
}

stbddc_status fem_integrate_facets(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                   double *results)
{
  const stbddc_fem_problem *problem = batch->problem;
  begin(batch, form);
  for (int64_t i = 0; problem->flux_start && i < count; i++) {
    const int64_t cell = cells ? cells[i] : i;
    for (int64_t f = problem->flux_start[cell]; f < problem->flux_start[cell + 1]; f++)
      TRY(add_item(batch, cell, f, -1, fem_facet_rule(problem->mesh, problem->flux_facets.at[f]), results));
    results += result_size(form, fem_cell_element(problem->mesh, cell)->cell.nodes);
  }
  return flush(batch);
}
