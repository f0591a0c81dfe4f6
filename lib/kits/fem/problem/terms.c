#include "kits/fem/problem/terms.h"
#include "kits/fem/problem/iterate.h"
#include "kits/fem/problem/kirchhoff.h"
#include <math.h>
#include <string.h>

stbddc_status stbddc_fem_query_get_time(const stbddc_fem_query *query, double *time)
{
  if (!fem_is(query, FEM_QUERY) || !time) return STBDDC_ERROR_ARGUMENT;
  *time = query->time;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_query_get_threads(const stbddc_fem_query *query, int *threads)
{
  if (!fem_is(query, FEM_QUERY) || !threads) return STBDDC_ERROR_ARGUMENT;
  *threads = query->batch->threads;
  return STBDDC_OK;
}

stbddc_status stbddc_fem_query_set_message(const stbddc_fem_query *query, const char *message)
{
  if (!fem_is(query, FEM_QUERY) || !message) return STBDDC_ERROR_ARGUMENT;
  fem_format(query->message, FEM_MESSAGE_SIZE, "%s", message);
  return STBDDC_OK;
}

static stbddc_status refuse_value(FemBatch *batch, int term, const double x[3], double value)
{
  const FemTermInfo *info = &batch->problem->info[term];
  char text[32] = "not a number", rule[48] = "";
  if (!isnan(value)) fem_format(text, sizeof text, "%g", value);
  if (isfinite(value) && value < 0) fem_format(rule, sizeof rule, ", and must not be negative");
  if (isfinite(value) && value > 0) fem_format(rule, sizeof rule, ", and must not exceed %g", info->highest);
  fem_format(batch->message, sizeof batch->message, "%s is %s at (%g, %g, %g) and t = %g%s", info->name, text, x[0],
             x[1], x[2], batch->query.time, rule);
  /* It may be the iterate that is at fault, and the solver then tries another. */
  return isfinite(value) && !batch->query.may_read ? STBDDC_ERROR_ARGUMENT : STBDDC_ERROR_NOT_FINITE;
}

/* At the points of the batch's query. */
static stbddc_status call_function(FemBatch *batch, const FemSetting *setting, double *values)
{
  const stbddc_fem_query *query = &batch->query;
  batch->message[0] = 0;
  const int result = setting->fn(setting->user, query, query->point_count, batch->points[query->first_point], values);
  if (!result) return STBDDC_OK;
  char reason[FEM_MESSAGE_SIZE];
  memcpy(reason, batch->message, sizeof reason);
  fem_format(batch->message, sizeof batch->message, "the function for %s returned %d%s%s",
             batch->problem->info[query->term].name, result, reason[0] ? ": " : "", reason);
  return STBDDC_ERROR_CALLBACK;
}

static stbddc_status call_and_check(FemBatch *batch, const FemSetting *setting, double *values)
{
  const stbddc_fem_query *query = &batch->query;
  const FemTermInfo *info = &batch->problem->info[query->term];
  TRY(call_function(batch, setting, values));
  for (int i = 0; i < query->point_count; i++)
    if (!(values[i] >= info->lowest && values[i] <= info->highest))
      return refuse_value(batch, query->term, batch->points[query->first_point + i], values[i]);
  return STBDDC_OK;
}

static void aim_query(FemBatch *batch, int term, const FemSetting *setting, int first_point, int point_count)
{
  batch->query.term = term;
  batch->query.may_read = setting->dependence == STBDDC_VARIES_WITH_SOLUTION;
  batch->query.first_point = first_point;
  batch->query.point_count = point_count;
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
    aim_query(batch, term, setting, 0, (int)(end - first));
    if (setting->fn) TRY(call_and_check(batch, setting, &values[first]));
  }
  return STBDDC_OK;
}

stbddc_status fem_evaluate_amplitude(FemBatch *batch, int term, const FemSetting *setting, double *amplitude)
{
  const char *name = batch->problem->info[term].name;
  const double time = batch->query.time;
  *amplitude = 1;
  const int result = setting->amplitude.fn ? setting->amplitude.fn(setting->amplitude.user, 1, &time, amplitude) : 0;
  if (!result && isfinite(*amplitude)) return STBDDC_OK;
  if (result)
    fem_format(batch->message, sizeof batch->message, "the function for the amplitude of %s returned %d", name, result);
  else
    fem_format(batch->message, sizeof batch->message, "%s is %s at t = %g", name,
               isnan(*amplitude) ? "not a number" : "infinite", time);
  return result ? STBDDC_ERROR_CALLBACK : STBDDC_ERROR_NOT_FINITE;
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

/* One call serves each run of items with the same setting. Aims the query at the run that begins with the item *next,
 * and moves that past it. */
static const FemSetting *take_run(FemBatch *batch, int term, int *next)
{
  const FemItem *first = &batch->items[*next];
  const FemSetting *setting = fem_setting(batch->problem, term, first->index);
  while (*next < batch->item_count && fem_setting(batch->problem, term, batch->items[*next].index) == setting) ++*next;
  const int end = *next < batch->item_count ? batch->items[*next].first_point : batch->point_count;
  aim_query(batch, term, setting, first->first_point, end - first->first_point);
  return setting;
}

static stbddc_status evaluate_term(FemBatch *batch, int term)
{
  for (int first = 0, end = 0; first < batch->item_count; first = end) {
    const FemSetting *setting = take_run(batch, term, &end);
    double *values = &batch->values[term][batch->query.first_point], amplitude;
    /* A shape is integrated without its amplitude. */
    const bool is_scaled = setting->amplitude.fn && batch->scope.part < LOAD_FIXED;
    for (FemItem *item = &batch->items[first]; item < &batch->items[end]; item++)
      item->term[term] = setting->fn || is_scaled ? &batch->values[term][item->first_point] : setting->value;
    if (setting->fn) TRY(call_and_check(batch, setting, values));
    if (!is_scaled) continue;
    TRY(fem_evaluate_amplitude(batch, term, setting, &amplitude));
    for (int i = 0; i < batch->query.point_count; i++)
      values[i] = amplitude * (setting->fn ? values[i] : setting->value[0]);
  }
  return STBDDC_OK;
}

stbddc_status fem_evaluate_terms(FemBatch *batch)
{
  const FemForm *form = batch->form;
  if (fem_has_function(batch->problem, form->terms)) locate_points(batch);
  /* A fixed shape of the load is integrated before there is a solution, even if other groups need one. */
  if (batch->scope.part < LOAD_FIXED &&
      (form->reads_solution || fem_dependence(batch->problem, form->terms) == STBDDC_VARIES_WITH_SOLUTION))
    TRY(fem_gather_solution(batch));
  for (int term = 0; term < TERM_COUNT; term++)
    if (form->terms >> term & 1) TRY(evaluate_term(batch, term));
  const bool may_have_potentials =
      fem_dependence(batch->problem, form->terms & TERM(DIFFUSION)) == STBDDC_VARIES_WITH_SOLUTION;
  return may_have_potentials ? fem_find_potentials(batch) : STBDDC_OK;
}

/* The lesser of the two one-sided differences, so that a jump, or the end of a function's range, gives no huge slope.
 */
static double limited_slope(double below, double above)
{
  if (!isfinite(below) || !isfinite(above)) return isfinite(below) ? below : isfinite(above) ? above : 0;
  return below * above <= 0 ? 0 : fabs(below) < fabs(above) ? below : above;
}

static stbddc_status call_shifted(FemBatch *batch, const FemSetting *setting, int shift, double *values)
{
  batch->shift = shift;
  const stbddc_status status = call_function(batch, setting, values);
  batch->shift = 0;
  return status;
}

static stbddc_status differentiate_term(FemBatch *batch, int term)
{
  memset(batch->slopes[term], 0, (size_t)batch->point_count * sizeof(double));
  for (int next = 0; next < batch->item_count;) {
    const FemSetting *setting = take_run(batch, term, &next);
    /* A potential's derivative is part of the stiffness. */
    if (!batch->query.may_read || setting->potential) continue;
    const int first = batch->query.first_point;
    double below[BATCH_POINTS], *slopes = &batch->slopes[term][first], amplitude;
    TRY(fem_evaluate_amplitude(batch, term, setting, &amplitude));
    TRY(call_shifted(batch, setting, -1, below));
    TRY(call_shifted(batch, setting, 1, slopes));
    for (int i = 0; i < batch->query.point_count; i++) {
      const double value = batch->values[term][first + i];
      slopes[i] = limited_slope(value - amplitude * below[i], amplitude * slopes[i] - value) / batch->steps[first + i];
    }
  }
  return STBDDC_OK;
}

stbddc_status fem_differentiate_terms(FemBatch *batch)
{
  fem_choose_steps(batch);
  for (int term = 0; term < TERM_COUNT; term++)
    if (batch->form->terms >> term & 1) TRY(differentiate_term(batch, term));
  return STBDDC_OK;
}
