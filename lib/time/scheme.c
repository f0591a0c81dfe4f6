#include "time/scheme.h"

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
  Scheme scheme = {.stages = degree + 1, .theta = 1};
  const double *c = RADAU_POINTS[degree];
  for (int i = 0; i <= degree; i++) scheme.node[i] = scheme.point[i] = c[i];
  for (int i = 0; i <= degree; i++) {
    const double own = product_without(&scheme, i, c[i]);
    scheme.rate[i][i] = 1 / c[i];
    for (int j = 0; j <= degree; j++) {
      if (j == i) continue;
      scheme.rate[i][j] = c[i] * own / (c[j] * product_without(&scheme, j, c[j]) * (c[i] - c[j]));
      scheme.rate[i][i] += 1 / (c[i] - c[j]);
    }
    for (int j = 0; j <= degree; j++) scheme.rate_before[i] += scheme.rate[i][j];
    /* In DG, u_before meets each test function's value at the start of the step. */
    scheme.weight[i] = product_without(&scheme, i, 0) / own / scheme.rate_before[i];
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
  return scheme;
}
