#include "precond/hierarchy/step_form.h"

StepForm step_form_of_scheme(const Scheme *scheme)
{
  const int last = scheme->stages - 1;
  StepForm form = {.stages = scheme->stages, .span = 1};
  for (int a = 0; a <= last; a++) {
    const double weight = scheme->weight[a];
    form.node[a] = scheme->node[a];
    for (int b = 0; b <= last; b++) form.diagonal.mass.at[a][b] = weight * scheme->rate[a][b];
    form.diagonal.stiffness.at[a][a] = weight * scheme->theta;
    form.below.mass.at[a][last] = weight * scheme->rate_before[a];
    form.below.stiffness.at[a][last] = weight * (scheme->theta - 1);
  }
  return form;
}

StageMatrix step_form_interpolation(const StepForm *form, int piece, int pieces)
{
  StageMatrix t = {0};
  for (int a = 0; a < form->stages; a++)
    for (int b = 0; b < form->stages; b++) {
      const double time = (piece + form->node[a]) / pieces;
      t.at[a][b] = 1;
      for (int j = 0; j < form->stages; j++)
        if (j != b) t.at[a][b] *= (time - form->node[j]) / (form->node[b] - form->node[j]);
    }
  return t;
}

/* sum += sign test' factors trial */
static void add_projected(const StageMatrix *test, const Factors *factors, const StageMatrix *trial, double sign,
                          Factors *sum)
{
  for (int a = 0; a < MAX_STAGES; a++)
    for (int b = 0; b < MAX_STAGES; b++)
      for (int i = 0; i < MAX_STAGES; i++)
        for (int j = 0; j < MAX_STAGES; j++) {
          const double weight = sign * test->at[i][a] * trial->at[j][b];
          sum->mass.at[a][b] += weight * factors->mass.at[i][j];
          sum->stiffness.at[a][b] += weight * factors->stiffness.at[i][j];
        }
}

StepForm step_form_merge(const StepForm *form, int pieces)
{
  StepForm merged = *form;
  merged.diagonal = merged.below = (Factors){0};
  merged.span *= pieces;
  const StageMatrix first = step_form_interpolation(form, 0, pieces);
  StageMatrix before = {0};
  for (int piece = 0; piece < pieces; piece++) {
    const StageMatrix own = step_form_interpolation(form, piece, pieces);
    add_projected(&own, &form->diagonal, &own, 1, &merged.diagonal);
    add_projected(&own, &form->below, &before, -1, &merged.diagonal);
    before = own;
  }
  add_projected(&first, &form->below, &before, 1, &merged.below);
  return merged;
}

static bool couples(const Factors *factors, int a, int b)
{
  return factors->mass.at[a][b] != 0 || factors->stiffness.at[a][b] != 0;
}

stbddc_status step_matrix_create(Runtime *rt, const Sparse *mass, const Sparse *stiffness, int stages,
                                 const Factors *factors, Sparse *matrix)
{
  int64_t pairs = 0;
  for (int pair = 0; pair < stages * stages; pair++) pairs += couples(factors, pair / stages, pair % stages);
  REQUIRE(rt, (int64_t)mass->columns * stages < INT32_MAX, STBDDC_ERROR_LIMIT,
          "a rank would hold over %d unknowns of a step; use more ranks in space", INT32_MAX);
  TRY(sparse_create(rt, mass->rows * stages, mass->columns * stages, pairs * sparse_count(mass), true, matrix));
  int32_t end = 0;
  for (int32_t i = 0; i < mass->rows; i++)
    for (int a = 0; a < stages; matrix->start[i * stages + ++a] = end)
      for (int32_t k = mass->start[i]; k < mass->start[i + 1]; k++)
        for (int b = 0; b < stages; b++) {
          if (!couples(factors, a, b)) continue;
          matrix->index[end] = mass->index[k] * stages + b;
          matrix->values[end++] =
              factors->mass.at[a][b] * mass->values[k] + factors->stiffness.at[a][b] * stiffness->values[k];
        }
  return STBDDC_OK;
}
