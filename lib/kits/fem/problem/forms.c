#include "kits/fem/problem/forms.h"
#include <math.h>
#include <stdlib.h>

/* Products of two basis functions are formed first, so that a symmetric form gives an exactly symmetric matrix. */

static void add_weighted_mass(const FemItem *item, const double *weights, const double *coefficient)
{
  const int n = item->rule->nodes;
  for (int q = 0; q < item->rule->points; q++) {
    const double *phi = &item->rule->value[q * n], scale = weights[q] * coefficient[q];
    for (int i = 0; scale != 0 && i < n; i++)
      for (int j = 0; j < n; j++) item->result[i * n + j] += scale * (phi[i] * phi[j]);
  }
}

static void add_outer_product(int n, double scale, const double *row, const double *column, double *matrix)
{
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) matrix[i * n + j] += scale * row[i] * column[j];
}

/* Finds beta . grad phi at a point, and returns |beta|. */
static double find_drift(const FemItem *item, const FemGeometry *geometry, int q, double *drift)
{
  const int n = item->rule->nodes;
  const double beta[3] = {item->term[STBDDC_FEM_VELOCITY_X][q], item->term[STBDDC_FEM_VELOCITY_Y][q],
                          item->term[STBDDC_FEM_VELOCITY_Z][q]};
  for (int i = 0; i < n; i++) drift[i] = fem_dot(beta, geometry->gradient[q * n + i]);
  return sqrt(fem_dot(beta, beta));
}

static double supg_tau(const FemItem *item, const FemGeometry *geometry, int q, double speed)
{
  const double h = geometry->spacing[q], nu = item->term[STBDDC_FEM_DIFFUSION][q];
  /* A reaction that makes u grow could otherwise cancel the rest. */
  const double sigma = fmax(item->term[STBDDC_FEM_REACTION][q], 0);
  return speed > 0 ? 1 / (4 * nu / (h * h) + 2 * speed / h + sigma) : 0;
}

/* ---- Matrices ---- */

/* (c u, v) */
static void integrate_mass(FemBatch *batch, const FemItem *item)
{
  add_weighted_mass(item, fem_item_weights(batch, item), item->term[STBDDC_FEM_CAPACITY]);
}

/* (c u, v + tau beta . grad v) */
static void integrate_supg_mass(FemBatch *batch, const FemItem *item)
{
  const FemGeometry *geometry = fem_item_geometry(batch, item);
  const double *capacity = item->term[STBDDC_FEM_CAPACITY];
  const int n = item->rule->nodes;
  add_weighted_mass(item, geometry->weight, capacity);
  for (int q = 0; q < item->rule->points; q++) {
    double drift[MAX_NODES];
    const double tau = supg_tau(item, geometry, q, find_drift(item, geometry, q, drift));
    add_outer_product(n, geometry->weight[q] * capacity[q] * tau, drift, &item->rule->value[q * n], item->result);
  }
}

/* (nu grad u, grad v) + (beta . grad u + sigma u, v), and with SUPG
 * (beta . grad u + sigma u - nu Laplace u, tau beta . grad v) */
static void integrate_stiffness(FemBatch *batch, const FemItem *item)
{
  const FemGeometry *geometry = fem_item_geometry(batch, item);
  const double *nu = item->term[STBDDC_FEM_DIFFUSION], *sigma = item->term[STBDDC_FEM_REACTION];
  const int n = item->rule->nodes;
  add_weighted_mass(item, geometry->weight, sigma);
  for (int q = 0; q < item->rule->points; q++) {
    const double(*gradient)[3] = &geometry->gradient[q * n];
    const double *phi = &item->rule->value[q * n], weight = geometry->weight[q], diffusion = weight * nu[q];
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) item->result[i * n + j] += diffusion * fem_dot(gradient[i], gradient[j]);

    double drift[MAX_NODES], residual[MAX_NODES];
    const double speed = find_drift(item, geometry, q, drift);
    if (speed == 0) continue;
    add_outer_product(n, weight, phi, drift, item->result);
    if (!batch->problem->supg) continue;
    for (int j = 0; j < n; j++) residual[j] = drift[j] + sigma[q] * phi[j] - nu[q] * geometry->laplacian[q * n + j];
    add_outer_product(n, weight * supg_tau(item, geometry, q, speed), drift, residual, item->result);
  }
}

/* (alpha u, v) on a facet */
static void integrate_robin(FemBatch *batch, const FemItem *item)
{
  add_weighted_mass(item, fem_item_weights(batch, item), item->term[STBDDC_FEM_ROBIN]);
}

stbddc_status fem_assemble_mass(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values)
{
  const FemForm mass = {TERM(CAPACITY) | fem_test_terms(problem), problem->supg ? integrate_supg_mass : integrate_mass,
                        RESULT_MATRIX, .repeats = true};
  return fem_integrate_cells(problem->batch, &mass, count, cells, values);
}

stbddc_status fem_assemble_stiffness(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells,
                                     double *values)
{
  const FemForm stiffness = {STIFFNESS_TERMS, integrate_stiffness, RESULT_MATRIX, .repeats = true};
  const FemForm robin = {TERM(ROBIN), integrate_robin, RESULT_MATRIX, .repeats = false};
  TRY(fem_integrate_cells(problem->batch, &stiffness, count, cells, values));
  return fem_integrate_facets(problem->batch, &robin, count, cells, values);
}

/* ---- Loads ---- */

/* The weighted test functions [point][node] of each cell, or of each template where its copies share them. A load then
 * costs only the source and one small product. A slot is filled when it is first needed, so a rank pays for its own. */
typedef struct FemLoadCache {
  bool by_template;
  int64_t stride;
  bool *known;
  double tests[];
} FemLoadCache;

stbddc_status fem_create_load_cache(stbddc_fem_problem *problem)
{
  const stbddc_fem_mesh *mesh = problem->mesh;
  const unsigned terms = fem_test_terms(problem);
  const bool by_template = mesh->template_count && !fem_has_function(problem, terms);
  free(problem->load_cache), problem->load_cache = NULL;
  if (fem_dependence(problem, terms) != STBDDC_CONSTANT) return STBDDC_OK;
  if (!by_template && fem_dependence(problem, TERM(SOURCE) | FLUX_TERMS) == STBDDC_CONSTANT) return STBDDC_OK;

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

static void find_weighted_tests(FemBatch *batch, const FemItem *item, double *tests)
{
  const FemGeometry *geometry = batch->problem->supg ? fem_item_geometry(batch, item) : NULL;
  const double *weights = geometry ? geometry->weight : fem_item_weights(batch, item);
  const int n = item->rule->nodes;
  double drift[MAX_NODES] = {0};
  for (int q = 0; q < item->rule->points; q++) {
    const double tau = geometry ? supg_tau(item, geometry, q, find_drift(item, geometry, q, drift)) : 0;
    for (int i = 0; i < n; i++) tests[q * n + i] = weights[q] * (item->rule->value[q * n + i] + tau * drift[i]);
  }
}

static inline void add_combination(int points, int n, const double *restrict f, const double *restrict tests,
                                   double *restrict load)
{
  for (int q = 0; q < points; q++)
    for (int i = 0; i < n; i++) load[i] += f[q] * tests[q * n + i];
}

/* (f, v), or with SUPG (f, v + tau beta . grad v) */
static void integrate_source(FemBatch *batch, const FemItem *item)
{
  FemLoadCache *cache = batch->problem->load_cache;
  const int64_t slot = cache && cache->by_template ? item->copy_of : item->cell;
  double room[MAX_NODES * MAX_NODES], *tests = cache ? &cache->tests[slot * cache->stride] : room;
  if (!cache || !cache->known[slot]) find_weighted_tests(batch, item, tests);
  if (cache) cache->known[slot] = true;

  /* Sizes that the compiler knows become a few vector instructions. */
  const int points = item->rule->points, n = item->rule->nodes;
  const double *f = item->term[STBDDC_FEM_SOURCE];
  if (points == 4 && n == 4) add_combination(4, 4, f, tests, item->result);
  else if (points == 8 && n == 8) add_combination(8, 8, f, tests, item->result);
  else add_combination(points, n, f, tests, item->result);
}

/* (g + alpha a, v) on a facet */
static void integrate_flux(FemBatch *batch, const FemItem *item)
{
  const double *weights = fem_item_weights(batch, item), *const *term = item->term;
  double flux[MAX_POINTS];
  const bool has_ambient = batch->form->terms & TERM(AMBIENT);
  for (int q = 0; q < item->rule->points; q++) {
    const double ambient = has_ambient ? term[STBDDC_FEM_ROBIN][q] * term[STBDDC_FEM_AMBIENT][q] : 0;
    flux[q] = weights[q] * (term[STBDDC_FEM_NEUMANN][q] + ambient);
  }
  add_combination(item->rule->points, item->rule->nodes, flux, item->rule->value, item->result);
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

stbddc_status fem_assemble_load(const stbddc_fem_problem *problem, int64_t count, const int64_t *cells, double *values)
{
  const unsigned test_terms = problem->supg && !knows_tests(problem, count, cells) ? fem_test_terms(problem) : 0;
  const FemForm source = {TERM(SOURCE) | test_terms, integrate_source, RESULT_VECTOR, .repeats = false};
  const FemForm flux = {fem_flux_load_terms(problem), integrate_flux, RESULT_VECTOR, .repeats = false};
  if (!fem_vanishes(problem, TERM(SOURCE))) TRY(fem_integrate_cells(problem->batch, &source, count, cells, values));
  return fem_integrate_facets(problem->batch, &flux, count, cells, values);
}
