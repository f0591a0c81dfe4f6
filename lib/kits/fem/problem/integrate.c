#include "kits/fem/problem/integrate.h"
#include "kits/fem/problem/terms.h"
#include <string.h>

/* Waking a thread pays only if it then has about so many results to find at its points. */
enum { WORK_FOR_A_THREAD = 4000 };

static int result_size(const FemForm *form, int nodes)
{
  const int size = form->components ? form->components * nodes : nodes;
  return form->result == RESULT_MATRIX ? size * size : form->result == RESULT_VECTOR ? size : 0;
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

/* The first item of one of `shares` equal shares. The facets of a cell stay together, since they add to one result. */
static const FemItem *share_start(const FemBatch *batch, int share, int shares)
{
  int i = batch->item_count * share / shares;
  while (i && i < batch->item_count && batch->items[i].result == batch->items[i - 1].result) i++;
  return &batch->items[i];
}

static void integrate_share(const FemBatch *batch, int share, int shares)
{
  const FemForm *form = batch->form;
  const FemItem *latest[MAX_TEMPLATES] = {0}, *end = share_start(batch, share + 1, shares);
  for (const FemItem *item = share_start(batch, share, shares); item < end; item++) {
    const FemItem *model = form->repeats && item->copy_of >= 0 ? latest[item->copy_of] : NULL;
    if (model && have_equal_terms(form->terms, model, item)) {
      memcpy(item->result, model->result, (size_t)result_size(form, item->rule->nodes) * sizeof *item->result);
    } else {
      form->integrate(batch, item);
      if (item->copy_of >= 0) latest[item->copy_of] = item;
    }
  }
}

static int count_threads(const FemBatch *batch)
{
  const FemForm *form = batch->form;
  const bool only_copies =
      form->repeats && batch->items->copy_of >= 0 && !fem_has_function(batch->problem, form->terms);
  if (form->is_serial || only_copies) return 1;
  const int worthwhile = batch->point_count * result_size(form, batch->items->rule->nodes) / WORK_FOR_A_THREAD;
  return worthwhile < 1 ? 1 : worthwhile < batch->threads ? worthwhile : batch->threads;
}

static void integrate_items(const FemBatch *batch)
{
  const int threads = count_threads(batch);
#pragma omp parallel for num_threads(threads) if (threads > 1)
  for (int share = 0; share < threads; share++) integrate_share(batch, share, threads);
}

static stbddc_status flush(FemBatch *batch)
{
  const FemForm *form = batch->form;
  if (!batch->item_count) return STBDDC_OK;
  TRY(fem_evaluate_terms(batch));
  for (int i = 0; form->check && i < batch->item_count; i++) TRY(form->check(batch, &batch->items[i]));
  /* The terms depend on the gradient only if a function has asked for it. */
  const int arguments = form->differentiates && batch->has_gradients ? BY_GRADIENT + batch->problem->axes : 1;
  for (batch->argument = BY_U; batch->argument < arguments; batch->argument++) {
    if (form->differentiates) TRY(fem_differentiate_terms(batch));
    integrate_items(batch);
  }
  batch->item_count = batch->point_count = batch->node_count = 0;
  return STBDDC_OK;
}

static inline stbddc_status add_item(FemBatch *batch, int64_t cell, int64_t index, int copy_of, const FemRule *rule,
                                     const double *weights, double *result)
{
  const unsigned load = batch->form->load_term;
  if (load && !fem_setting_is_in_part(fem_setting(batch->problem, __builtin_ctz(load), index), batch->scope.part))
    return STBDDC_OK;
  if (batch->item_count == BATCH_ITEMS || batch->point_count + rule->points > BATCH_POINTS) TRY(flush(batch));
  FemItem *item = &batch->items[batch->item_count++];
  item->cell = cell, item->index = index, item->copy_of = copy_of, item->rule = rule, item->result = result;
  item->weights = weights;
  item->first_point = batch->point_count, item->first_node = batch->node_count;
  batch->point_count += rule->points, batch->node_count += rule->nodes;
  return STBDDC_OK;
}

static void begin(FemBatch *batch, const FemForm *form)
{
  batch->form = form;
  batch->item_count = batch->point_count = batch->node_count = 0;
}

stbddc_status fem_integrate_cells(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                  double *results)
{
  const stbddc_fem_mesh *mesh = batch->problem->mesh;
  const int templates = form->fine ? 0 : mesh->template_count;
  if (batch->scope.skips_cells) return STBDDC_OK;
  begin(batch, form);
  for (int64_t i = 0; i < count; i++) {
    const int64_t cell = cells ? cells[i] : i;
    const FemElement *element = fem_cell_element(mesh, cell);
    const int copy_of = templates > 1 ? (int)(cell % templates) : templates - 1;
    TRY(add_item(batch, cell, cell, copy_of, form->fine ? &element->fine : &element->cell, NULL, results));
    results += result_size(form, element->cell.nodes);
  }
  return flush(batch);
}

stbddc_status fem_integrate_facets(FemBatch *batch, const FemForm *form, int64_t count, const int64_t *cells,
                                   double *results)
{
  const stbddc_fem_problem *problem = batch->problem;
  if (batch->scope.skips_facets || !problem->flux_start) return STBDDC_OK;
  begin(batch, form);
  for (int64_t i = 0; i < count; i++) {
    const int64_t cell = cells ? cells[i] : i;
    for (int64_t f = problem->flux_start[cell]; f < problem->flux_start[cell + 1]; f++) {
      const FemRule *rule = fem_facet_rule(problem->mesh, problem->flux_facets.at[f]);
      const double *weights = problem->facet_weights ? &problem->facet_weights[f * problem->facet_points] : NULL;
      if (!batch->scope.facets || batch->scope.facets[f]) TRY(add_item(batch, cell, f, -1, rule, weights, results));
    }
    results += result_size(form, fem_cell_element(problem->mesh, cell)->cell.nodes);
  }
  return flush(batch);
}
