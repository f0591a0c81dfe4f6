#include "kits/fem/problem/loads.h"
#include "kits/fem/problem/support.h"
#include "kits/fem/problem/terms.h"
#include <stdlib.h>

/* ---- The source ---- */

/* The weighted test functions [point][node] of each cell, or of each template where its copies share them. A load then
 * costs only the source and one small product. A slot is filled when it is first needed, so a rank pays for its own. */
typedef struct FemLoadCache {
  bool by_template;
  int64_t stride;
  bool *known;
  double tests[];
} FemLoadCache;

static stbddc_status create_cache(stbddc_fem_problem *problem, bool source_varies)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  const unsigned terms = fem_test_terms(problem);
  const bool by_template = mesh->template_count && !fem_has_function(problem, terms);
  free(problem->load_cache), problem->load_cache = NULL;
  if (fem_dependence(problem, terms) != STBDDC_CONSTANT || (!by_template && !source_varies)) return STBDDC_OK;

  int64_t stride = 0;
  for (int type = 0; type < TYPE_COUNT; type++) {
    const FemElement *element = mesh->elements[type];
    if (element && element->cell.points * element->cell.nodes > stride)
      stride = element->cell.points * element->cell.nodes;
  }
  const int64_t slots = by_template ? mesh->template_count : mesh->cell_count;
  const size_t size = sizeof(FemLoadCache) + (size_t)slots * ((size_t)stride * sizeof(double) + sizeof(bool));
  FemLoadCache *cache = problem->load_cache = fem_allocate(problem->handle.context, 1, size);
  if (!cache) return STBDDC_ERROR_MEMORY;
  *cache = (FemLoadCache){by_template, stride, (bool *)&cache->tests[slots * stride]};
  return STBDDC_OK;
}

static bool knows_tests(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells)
{
  const FemLoadCache *cache = problem->load_cache;
  if (!cache) return false;
  const int64_t slots = cache->by_template ? problem->mesh->template_count : count;
  for (int64_t i = 0; i < slots; i++)
    if (!cache->known[cache->by_template ? i : cells[i]]) return false;
  return true;
}

static void find_weighted_tests(const FemBatch *batch, const FemItem *item, double *tests)
{
  FemGeometry room;
  const FemGeometry *geometry = batch->problem->supg ? fem_item_geometry(batch, item, &room) : NULL;
  const double *weights = geometry ? geometry->weight : fem_item_weights(batch, item, room.weight);
  const int n = item->rule->nodes;
  double upwinding[MAX_NODES] = {0};
  for (int q = 0; q < item->rule->points; q++) {
    if (geometry) fem_find_upwinding(batch, item, geometry, q, upwinding);
    for (int i = 0; i < n; i++) tests[q * n + i] = weights[q] * (item->rule->value[q * n + i] + upwinding[i]);
  }
}

static inline void add_combination(int points, int n, const double *restrict f, const double *restrict tests,
                                   double *restrict load)
{
  for (int q = 0; q < points; q++)
    for (int i = 0; i < n; i++) load[i] += f[q] * tests[q * n + i];
}

/* (f, v), or with SUPG (f, v + tau beta . grad v) */
static void integrate_source(const FemBatch *batch, const FemItem *item)
{
  FemLoadCache *cache = batch->problem->load_cache;
  const int64_t slot = cache && cache->by_template ? item->copy_of : item->cell;
  double room[MAX_NODES * MAX_NODES], *tests = cache ? &cache->tests[slot * cache->stride] : room;
  if (!cache || !cache->known[slot]) {
    find_weighted_tests(batch, item, tests);
    if (cache) cache->known[slot] = true;
  }

  /* Sizes that the compiler knows become a few vector instructions. */
  const int points = item->rule->points, n = item->rule->nodes;
  const double *f = item->term[STBDDC_FEM_SOURCE];
  if (points == 4 && n == 4) add_combination(4, 4, f, tests, item->result);
  else if (points == 8 && n == 8) add_combination(8, 8, f, tests, item->result);
  else add_combination(points, n, f, tests, item->result);
}

/* ---- Fluxes ---- */

static double flux_at(const FemBatch *batch, const FemItem *item, int q)
{
  const double *const *term = item->term;
  if (batch->form->load_term == TERM(NEUMANN)) return term[STBDDC_FEM_NEUMANN][q];
  if (batch->form->load_term == TERM(AMBIENT)) return term[STBDDC_FEM_ROBIN][q] * term[STBDDC_FEM_AMBIENT][q];
  return term[STBDDC_FEM_EMISSIVITY][q] *
         (fem_black_body(term[STBDDC_FEM_SURROUNDINGS][q]) - fem_black_body(batch->u[item->first_point + q]));
}

/* (g, v), (alpha a, v) or the radiation, on a facet */
static void integrate_flux(const FemBatch *batch, const FemItem *item)
{
  double room[MAX_POINTS], flux[MAX_POINTS];
  const double *weights = fem_item_weights(batch, item, room);
  for (int q = 0; q < item->rule->points; q++) flux[q] = weights[q] * flux_at(batch, item, q);
  add_combination(item->rule->points, item->rule->nodes, flux, item->rule->value, item->result);
}

/* ---- Parts ---- */

/* The terms whose settings make up the load. The first is on cells. */
static const int load_terms[] = {STBDDC_FEM_SOURCE, STBDDC_FEM_NEUMANN, STBDDC_FEM_AMBIENT, STBDDC_FEM_EMISSIVITY};

/* The other terms that a load's integral reads. */
static unsigned companions(const stbddc_fem_problem *problem, int term)
{
  switch (term) {
  case STBDDC_FEM_SOURCE: return fem_test_terms(problem);
  case STBDDC_FEM_AMBIENT: return TERM(ROBIN);
  case STBDDC_FEM_EMISSIVITY: return TERM(SURROUNDINGS);
  default: return 0;
  }
}

static int shape_dependence(const stbddc_fem_problem *problem, int term, const FemSetting *setting)
{
  const int others =
      term == STBDDC_FEM_EMISSIVITY ? STBDDC_VARIES_WITH_SOLUTION : fem_dependence(problem, companions(problem, term));
  return others > setting->dependence ? others : setting->dependence;
}

stbddc_status fem_plan_loads(stbddc_fem_problem *problem)
{
  bool source_varies = false;
  problem->load_parts = LOAD_FIXED + 1;
  for (int k = 0; k < COUNT_OF(load_terms); k++) {
    FemTerm *term = &problem->terms[load_terms[k]];
    TRY(fem_restrict_to_supports(problem, load_terms[k]));
    for (FemSetting *setting = term->settings.at; setting < term->settings.at + term->settings.count; setting++) {
      const bool varies =
          !fem_setting_vanishes(setting) && shape_dependence(problem, load_terms[k], setting) != STBDDC_CONSTANT;
      setting->part = varies ? LOAD_REST : setting->amplitude.fn ? problem->load_parts++ : LOAD_FIXED;
      source_varies = source_varies || (varies && load_terms[k] == STBDDC_FEM_SOURCE);
    }
  }
  return create_cache(problem, source_varies);
}

static int term_dependence(const stbddc_fem_problem *problem, int term, int part)
{
  int most = -1;
  for (int64_t s = 0; s < problem->terms[term].settings.count; s++) {
    const FemSetting *setting = &problem->terms[term].settings.at[s];
    if (fem_setting_is_in_part(setting, part) && shape_dependence(problem, term, setting) > most)
      most = shape_dependence(problem, term, setting);
  }
  return most;
}

int fem_part_dependence(const stbddc_fem_problem *problem, int part)
{
  int most = -1;
  for (int k = 0; k < COUNT_OF(load_terms); k++) {
    const int dependence = term_dependence(problem, load_terms[k], part);
    if (dependence > most) most = dependence;
  }
  return most;
}

bool fem_cell_is_in_part(const stbddc_fem_problem *problem, int64_t cell, int part)
{
  if (fem_setting_is_in_part(fem_setting(problem, STBDDC_FEM_SOURCE, cell), part)) return true;
  if (!problem->flux_start) return false;
  for (int64_t f = problem->flux_start[cell]; f < problem->flux_start[cell + 1]; f++)
    for (int k = 1; k < COUNT_OF(load_terms); k++)
      if (fem_setting_is_in_part(fem_setting(problem, load_terms[k], f), part)) return true;
  return false;
}

stbddc_status fem_evaluate_amplitudes(const stbddc_fem_problem *problem, double *amplitudes)
{
  amplitudes[0] = 1;
  for (int k = 0; k < COUNT_OF(load_terms); k++) {
    const FemTerm *term = &problem->terms[load_terms[k]];
    for (const FemSetting *setting = term->settings.at; setting < term->settings.at + term->settings.count; setting++)
      if (setting->part > LOAD_FIXED)
        TRY(fem_evaluate_amplitude(problem->batch, load_terms[k], setting, &amplitudes[setting->part - LOAD_FIXED]));
  }
  return STBDDC_OK;
}

stbddc_status fem_assemble_load(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values)
{
  FemBatch *batch = problem->batch;
  if (term_dependence(problem, STBDDC_FEM_SOURCE, batch->scope.part) >= 0) {
    const bool is_cached = knows_tests(problem, count, cells);
    /* With the test functions at hand, too little is left to share. Those of a template must not be found twice at
     * once. */
    const bool is_serial = is_cached || (problem->load_cache && problem->load_cache->by_template);
    const FemForm source = {TERM(SOURCE) | (is_cached ? 0 : fem_test_terms(problem)), integrate_source, RESULT_VECTOR,
                            .is_serial = is_serial, .load_term = TERM(SOURCE)};
    TRY(fem_integrate_cells(batch, &source, count, cells, values));
  }
  for (int k = 1; k < COUNT_OF(load_terms); k++) {
    const int term = load_terms[k];
    const FemForm flux = {1U << term | companions(problem, term), integrate_flux, RESULT_VECTOR,
                          .reads_solution = term == STBDDC_FEM_EMISSIVITY, .load_term = 1U << term};
    if (term_dependence(problem, term, batch->scope.part) >= 0)
      TRY(fem_integrate_facets(batch, &flux, count, cells, values));
  }
  return STBDDC_OK;
}
