#include "precond/amg/merged_steps.h"

StageMatrix scheme_interpolation(const Scheme *scheme, int piece, int pieces)
{
  StageMatrix t = {0};
  for (int a = 0; a < scheme->stages; a++)
    for (int b = 0; b < scheme->stages; b++) {
      const double time = (piece + scheme->node[a]) / pieces;
      t.at[a][b] = 1;
      for (int j = 0; j < scheme->stages; j++)
        if (j != b) t.at[a][b] *= (time - scheme->node[j]) / (scheme->node[b] - scheme->node[j]);
    }
  return t;
}

/* sum += sign test' coefficients trial */
static void add_projected(const StageMatrix *test, const StepCoefficients *coefficients, const StageMatrix *trial,
                          double sign, StepCoefficients *sum)
{
  for (int a = 0; a < MAX_STAGES; a++)
    for (int b = 0; b < MAX_STAGES; b++)
      for (int i = 0; i < MAX_STAGES; i++)
        for (int j = 0; j < MAX_STAGES; j++) {
          const double weight = sign * test->at[i][a] * trial->at[j][b];
          sum->mass.at[a][b] += weight * coefficients->mass.at[i][j];
          sum->stiffness.at[a][b] += weight * coefficients->stiffness.at[i][j];
        }
}

Scheme scheme_merge(const Scheme *scheme, int pieces)
{
  Scheme merged = *scheme;
  merged.diagonal = merged.below = (StepCoefficients){0};
  merged.span *= pieces;
  const StageMatrix first = scheme_interpolation(scheme, 0, pieces);
  StageMatrix before = {0};
  for (int piece = 0; piece < pieces; piece++) {
    const StageMatrix own = scheme_interpolation(scheme, piece, pieces);
    add_projected(&own, &scheme->diagonal, &own, 1, &merged.diagonal);
    add_projected(&own, &scheme->below, &before, -1, &merged.diagonal);
    before = own;
  }
  add_projected(&first, &scheme->below, &before, 1, &merged.below);
  return merged;
}
