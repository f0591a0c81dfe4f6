#include "kits/fem/problem/support.h"
#include "kits/fem/problem/integrate.h"
#include <stdlib.h>

static void drop_if_outside(const FemBatch *batch, const FemItem *item)
{
  const int term = __builtin_ctz(batch->form->terms);
  const FemTerm *of = &batch->problem->terms[term];
  for (int q = 0; q < item->rule->points; q++)
    if (item->term[term][q] != 0) return;
  of->choice[item->index] = of->zero_setting;
}

/* For one pass the supports take the place of the settings, so that they are asked about the load's own points. */
stbddc_status fem_restrict_to_supports(stbddc_fem_problem *problem, int term)
{
  FemTerm *of = &problem->terms[term];
  if (!of->zero_setting) return STBDDC_OK;
  FemSetting *settings = of->settings.at;
  SCOPED FemSetting *supports = NULL;
  ALLOCATE(problem->handle.context, supports, of->settings.count);
  for (int64_t s = 0; s < of->settings.count; s++)
    supports[s] = (FemSetting){.fn = settings[s].support.fn, .user = settings[s].support.user};

  const FemForm form = {1U << term, drop_if_outside, RESULT_TOTAL, .is_serial = true, .load_term = 1U << term};
  double unused = 0;
  of->settings.at = supports;
  const stbddc_status status = (term == STBDDC_FEM_SOURCE ? fem_integrate_cells : fem_integrate_facets)(
      fem_batch_at(problem, 0, NULL), &form, problem->mesh->cell_count, NULL, &unused);
  of->settings.at = settings;
  return fem_batch_report(problem->batch, status);
}
