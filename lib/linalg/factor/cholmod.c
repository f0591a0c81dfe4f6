/* Orderings and Cholesky factors by CHOLMOD. It is never left to choose an ordering, since it would call METIS. */
#include "linalg/factor/backend.h"
#include <cholmod.h>
#include <omp.h>

typedef struct {
  cholmod_common common;
  cholmod_factor *factor;
  int host_levels;
} Cholmod;

static void begin(Cholmod *cholmod)
{
  /* CHOLMOD starts four threads whatever the host has asked for. */
  cholmod->host_levels = omp_get_max_active_levels();
  omp_set_max_active_levels(0);
  cholmod->factor = NULL;
  cholmod_start(&cholmod->common);
  cholmod->common.print = 0;
  cholmod->common.nmethods = 1;
  cholmod->common.method[0].ordering = CHOLMOD_NATURAL;
  cholmod->common.postorder = false;
}

static void end(Cholmod *cholmod)
{
  cholmod_free_factor(&cholmod->factor, &cholmod->common);
  cholmod_finish(&cholmod->common);
  omp_set_max_active_levels(cholmod->host_levels);
}

/* The lower triangle by rows is the upper one by columns. */
static cholmod_sparse symmetric_view(const Sparse *a, bool with_values)
{
  return (cholmod_sparse){.nrow = (size_t)a->rows,
                          .ncol = (size_t)a->rows,
                          .nzmax = (size_t)sparse_count(a),
                          .p = a->start,
                          .i = a->index,
                          .x = with_values ? a->values : NULL,
                          .stype = 1,
                          .itype = CHOLMOD_INT,
                          .xtype = with_values ? CHOLMOD_REAL : CHOLMOD_PATTERN,
                          .dtype = CHOLMOD_DOUBLE,
                          .sorted = true,
                          .packed = true};
}

static stbddc_status check(Runtime *rt, const Cholmod *cholmod, const char *name, int32_t size)
{
  const int status = cholmod->common.status;
  REQUIRE(rt, status != CHOLMOD_OUT_OF_MEMORY, STBDDC_ERROR_MEMORY, "out of memory while factoring %s (%d rows)", name,
          size);
  REQUIRE(rt, status != CHOLMOD_TOO_LARGE, STBDDC_ERROR_LIMIT,
          "%s (%d rows) has a factor too large for 32-bit indices; use more subdomains or levels", name, size);
  REQUIRE(rt, status >= CHOLMOD_OK && cholmod->factor, STBDDC_ERROR_INTERNAL, "CHOLMOD failed on %s with status %d",
          name, status);
  return STBDDC_OK;
}

stbddc_status backend_order(Runtime *rt, const Sparse *pattern, int32_t *stages, int32_t *order, Fill *fill)
{
  SCOPED_BY(end) Cholmod cholmod;
  begin(&cholmod);
  cholmod.common.method[0].ordering = stages ? CHOLMOD_GIVEN : CHOLMOD_AMD;
  cholmod.common.supernodal = CHOLMOD_SIMPLICIAL;
  cholmod.common.postorder = true;
  cholmod_sparse view = symmetric_view(pattern, false);
  if (!stages || cholmod_camd(&view, NULL, 0, stages, order, &cholmod.common))
    cholmod.factor = cholmod_analyze_p(&view, stages ? order : NULL, NULL, 0, &cholmod.common);
  TRY(check(rt, &cholmod, "a sparse matrix", pattern->rows));
  memcpy(order, cholmod.factor->Perm, (size_t)pattern->rows * sizeof *order);
  *fill = (Fill){cholmod.common.lnz, cholmod.common.fl};
  return STBDDC_OK;
}

static void list_simplicial(const cholmod_factor *l, Column *columns)
{
  const int32_t *start = l->p, *count = l->nz, *rows = l->i;
  const double *values = l->x;
  for (size_t j = 0; j < l->n; j++) columns[j] = (Column){rows + start[j], values + start[j], count[j]};
}

static void list_supernodal(const cholmod_factor *l, Column *columns)
{
  const int32_t *first = l->super, *row_start = l->pi, *value_start = l->px, *rows = l->s;
  const double *values = l->x;
  for (size_t s = 0; s < l->nsuper; s++) {
    const int32_t height = row_start[s + 1] - row_start[s];
    for (int32_t c = 0; c < first[s + 1] - first[s]; c++) {
      const double *own = values + value_start[s] + (int64_t)c * height + c;
      columns[first[s] + c] = (Column){rows + row_start[s] + c, own, height - c};
    }
  }
}

static stbddc_status pass_on(Runtime *rt, const cholmod_factor *l, FactorReader read, void *reader)
{
  SCOPED Column *columns = NULL;
  ALLOCATE(rt, columns, (int64_t)l->n);
  if (l->is_super) list_supernodal(l, columns);
  else list_simplicial(l, columns);
  return read(reader, &(Triangles){.size = (int32_t)l->n, .lower = columns, .upper = columns});
}

stbddc_status backend_cholesky(Runtime *rt, const Sparse *a, const char *name, FactorReader read, void *reader)
{
  SCOPED_BY(end) Cholmod cholmod;
  begin(&cholmod);
  cholmod_common *common = &cholmod.common;
  common->final_ll = true; /* the default, L D L', would accept an indefinite matrix */
  common->quick_return_if_not_posdef = true;
  common->grow2 = 0;
  cholmod_sparse view = symmetric_view(a, true);
  cholmod.factor = cholmod_analyze(&view, common);
  TRY(check(rt, &cholmod, name, a->rows));
  cholmod_factorize(&view, cholmod.factor, common);
  TRY(check(rt, &cholmod, name, a->rows));
  return common->status == CHOLMOD_NOT_POSDEF ? STBDDC_OK : pass_on(rt, cholmod.factor, read, reader);
}
