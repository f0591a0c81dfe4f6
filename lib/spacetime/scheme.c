#include "spacetime/scheme.h"

/* The roots of P_n - P_(n-1), for the Legendre polynomials on [0, 1]. */
static const double RADAU_POINTS[MAX_STAGES][MAX_STAGES] = {
    {1},
    {1.0 / 3, 1},
    {0.15505102572168219018, 0.64494897427831780982, 1},
    {0.088587959512703947396, 0.40946686444073471086, 0.78765946176084705603, 1},
};

/* The product of x - node over all nodes but one. */
static double product_without(const Scheme *scheme, int left_out, double x)
{
  double product = 1;
  for (int j = 0; j < scheme->stages; j++) product *= j == left_out ? 1 : x - scheme->node[j];
  return product;
}

/* The rates differentiate the polynomial through u_before at 0 and the unknowns at the nodes. */
Scheme scheme_radau(int degree)
{
  Scheme scheme = {.stages = degree + 1, .theta = 1, .span = 1};
  const double *c = RADAU_POINTS[degree];
  for (int i = 0; i <= degree; i++) scheme.node[i] = scheme.point[i] = c[i];
  for (int i = 0; i <= degree; i++) {
    const double own = product_without(&scheme, i, c[i]);
    double rate[MAX_STAGES], rate_before = 0;
    rate[i] = 1 / c[i];
    for (int j = 0; j <= degree; j++) {
      if (j == i) continue;
      rate[j] = c[i] * own / (c[j] * product_without(&scheme, j, c[j]) * (c[i] - c[j]));
      rate[i] += 1 / (c[i] - c[j]);
    }
    for (int j = 0; j <= degree; j++) rate_before += rate[j];
    /* In DG, u_before meets each test function's value at the start of the step. */
    const double weight = scheme.weight[i] = product_without(&scheme, i, 0) / own / rate_before;
    for (int j = 0; j <= degree; j++) scheme.diagonal.mass.at[i][j] = weight * rate[j];
    scheme.diagonal.stiffness.at[i][i] = weight;
    scheme.below.mass.at[i][degree] = weight * rate_before;
  }
  return scheme;
}

Scheme scheme_from_options(const Options *options)
{
  static const char *const radau[MAX_STAGES] = {"euler", "dg1", "dg2", "dg3"};
  for (int degree = 0; degree < MAX_STAGES; degree++)
    if (option_is(options, OPTION_SCHEME, radau[degree])) return scheme_radau(degree);
  Scheme scheme = scheme_radau(0);
  scheme.theta = scheme.point[0] = option_is(options, OPTION_SCHEME, "cn") ? 0.5 : option_real(options, OPTION_THETA);
  scheme.diagonal.stiffness.at[0][0] = scheme.theta;
  scheme.below.stiffness.at[0][0] = scheme.theta - 1;
  return scheme;
}

void scheme_interpolate(const Scheme *scheme, double x, double values[MAX_STAGES], double rates[MAX_STAGES])
{
  for (int j = 0; j < scheme->stages; j++) {
    values[j] = x / scheme->node[j];
    rates[j] = 1 / scheme->node[j];
    for (int i = 0; i < scheme->stages; i++) {
      if (i == j) continue;
      const double distance = scheme->node[j] - scheme->node[i];
      rates[j] = (rates[j] * (x - scheme->node[i]) + values[j]) / distance;
      values[j] *= (x - scheme->node[i]) / distance;
    }
  }
}

Scheme scheme_for_defect(const Scheme *scheme, bool at_end)
{
  if (at_end) return scheme_radau(0);
  const int last = scheme->stages - 1;
  Scheme defect = {.stages = scheme->stages, .theta = 0, .weight = {1}, .span = scheme->span};
  double values[MAX_STAGES];
  memcpy(defect.node, scheme->node, sizeof defect.node);
  scheme_interpolate(scheme, 0, values, defect.diagonal.mass.at[0]);
  for (int j = 0; j <= last; j++) defect.below.mass.at[0][last] += defect.diagonal.mass.at[0][j];
  defect.below.stiffness.at[0][last] = -1;
  return defect;
}

stbddc_status step_matrix_create(Runtime *rt, const Sparse *mass, const Sparse *stiffness, int stages,
                                 const StepCoefficients *coefficients, Sparse *matrix)
{
  int64_t pairs = 0;
  for (int pair = 0; pair < stages * stages; pair++) pairs += step_couples(coefficients, pair / stages, pair % stages);
  REQUIRE(rt, (int64_t)mass->columns * stages < INT32_MAX, STBDDC_ERROR_LIMIT,
          "a rank would hold over %d unknowns of a step; use more ranks in space", INT32_MAX);
  TRY(sparse_create(rt, mass->rows * stages, mass->columns * stages, pairs * sparse_count(mass), true, matrix));
  int32_t end = 0;
  for (int32_t i = 0; i < mass->rows; i++)
    for (int a = 0; a < stages; matrix->start[i * stages + ++a] = end)
      for (int32_t k = mass->start[i]; k < mass->start[i + 1]; k++)
        for (int b = 0; b < stages; b++) {
          if (!step_couples(coefficients, a, b)) continue;
          matrix->index[end] = mass->index[k] * stages + b;
          matrix->values[end++] = step_entry(coefficients, a, b, mass->values[k], stiffness->values[k]);
        }
  return STBDDC_OK;
}
