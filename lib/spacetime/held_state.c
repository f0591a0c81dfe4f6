#include "spacetime/held_state.h"
#include "base/parallel.h"

typedef struct {
  const WindowEquations *equations;
  double *states;   /* [threads][largest subdomain] */
  double *products; /* [DOFs of all subdomains]: each one's share of K u */
  double *sum;      /* [free DOFs in space] */
} HeldState;

static void held_state_free(HeldState *job)
{
  RELEASE(job->states, job->products, job->sum);
}

static bool fixed_rows_hold_state(const WindowEquations *equations)
{
  const WindowLayout *layout = &equations->layout;
  const Slabs *slabs = &layout->slabs;
  const int64_t first = slabs_step(slabs, 0, 0), held = slabs_held_steps(slabs, equations->a.window.steps);
  for (int64_t d = layout->decomposition->free; d < layout->decomposition->total; d++)
    for (int64_t i = 0; i < held; i++)
      if (equations->solution[d * layout->width + (held == layout->width ? i : slabs_place(slabs, first + i))] !=
          equations->initial[d])
        return false;
  return true;
}

static stbddc_status multiply_subdomain(void *data, int64_t s, int thread)
{
  const HeldState *job = data;
  const WindowOperator *a = &job->equations->a;
  const Decomposition *dec = a->layout->space;
  const Subdomain *sub = &dec->subdomains[s];
  const LocalPattern *pattern = patterns_get(a->layout->stages->space, (int32_t)s);
  const int32_t *rows = stages_rows(a->layout->stages, 0);
  double *state = job->states + (int64_t)thread * dec->largest;
  for (int32_t i = 0; i < sub->total; i++) state[i] = job->equations->initial[rows[sub->dofs[i]]];
  const Sparse all = pattern_matrix(pattern, window_values(a, &a->stiffness, (int32_t)s, 0, 0, 0));
  const Sparse free_rows = sparse_rows(&all, 0, sub->free);
  lanes_multiply_differences(dec->grid->rt, &free_rows, false, pattern->anchors, 1, state, 1, SET,
                             job->products + a->first_dof[s], 1);
  return STBDDC_OK;
}

static stbddc_status subtract_chunk(void *data, int64_t chunk, int thread UNUSED)
{
  const HeldState *job = data;
  const WindowOperator *a = &job->equations->a;
  const WindowLayout *layout = a->layout;
  const int64_t width = layout->width, end = MIN(layout->space->free, (chunk + 1) * ROWS_IN_CHUNK);
  for (int stage = 0; stage < a->scheme.stages; stage++) {
    const int32_t *rows = stages_rows(layout->stages, stage);
    const double weight = window_scale(&a->window, 0) * (a->scheme.diagonal.stiffness.at[stage][stage] -
                                                         a->scheme.below.stiffness.at[stage][a->scheme.stages - 1]);
    for (int64_t d = chunk * ROWS_IN_CHUNK; d < end; d++) {
      const double *load = job->equations->load + rows[d] * width, product = weight * job->sum[d];
      double *residual = job->equations->residual + rows[d] * width;
#pragma omp simd
      for (int64_t i = 0; i < width; i++) residual[i] = load[i] - product;
    }
  }
  return STBDDC_OK;
}

stbddc_status held_state_residual(const WindowEquations *equations, bool *is_at_rest)
{
  const WindowOperator *a = &equations->a;
  const Decomposition *dec = a->layout->space;
  Runtime *rt = dec->grid->rt;
  *is_at_rest = !comm_any(dec->grid->world, !fixed_rows_hold_state(equations));
  if (!*is_at_rest || a->stiffness.varies || a->window.sizes || a->window.is_steady || a->window.adjoint) {
    equations_update_residual(equations);
    return STBDDC_OK;
  }
  SCOPED_BY(held_state_free) HeldState job = {.equations = equations};
  ALLOCATE(rt, job.states, (int64_t)rt->threads * dec->largest);
  ALLOCATE(rt, job.products, a->first_dof[dec->subdomain_count]);
  ALLOCATE(rt, job.sum, dec->free);
  if (a->layout->width) parallel_for(rt, dec->subdomain_count, multiply_subdomain, &job);
  for (int32_t s = 0; s < dec->subdomain_count; s++)
    for (int32_t i = 0; i < dec->subdomains[s].free; i++)
      job.sum[dec->subdomains[s].dofs[i]] += job.products[a->first_dof[s] + i];
  TRY(exchange_combine_once(&dec->interface_plan, COMBINE_SUM, 1, job.sum + dec->interior));
  parallel_for(rt, divide_up(dec->free, ROWS_IN_CHUNK), subtract_chunk, &job);
  layout_clear_padding(a->layout, a->window.steps, equations->residual);
  return STBDDC_OK;
}
