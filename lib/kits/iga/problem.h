/* The handle of a problem, and the steps of its solve. */
#pragma once
#include "base/options.h"
#include "kits/iga/system/system.h"

typedef struct {
  StopReason reason;
  int64_t iterations, threads;
  double residual, error_estimate, setup_s, load_s, solve_s;
} Outcome;

struct stbddc_iga {
  Handle handle;
  Discretisation problem;
  Function source, initial, dirichlet;
  Options options, environment;
  stbddc_monitor_fn monitor;
  void *monitor_user;
  IgaSystem system;
  double *u; /* this rank's layers of the solution; NULL if there is none */
  Outcome outcome;
};

/* The body of a collective function whose callbacks might destroy the host's handle. */
#define RETURN_HOLDING(iga, work)                                                                                      \
  do {                                                                                                                 \
    TRY(call_begin(iga, HANDLE_IGA, __func__));                                                                        \
    SCOPED_BY(stbddc_iga_destroy) stbddc_iga *held_ = handle_retain(iga);                                              \
    return call_end(held_, work);                                                                                      \
  } while (0)

/* Whether a key of the option table applies to splines. */
bool iga_takes_option(const char *key);

/* What the options amount to. */
double iga_delta(const stbddc_iga *iga);
Options iga_effective_options(const stbddc_iga *iga);
int iga_threads(const stbddc_iga *iga);
Rule iga_data_rule(const stbddc_iga *iga);

/* Collective. Fails unless the ranks have the same options and the same kinds of data. */
stbddc_status iga_require_same_settings(const stbddc_iga *iga);

stbddc_status iga_require_solution(const stbddc_iga *iga);

/* Both are local, and take this rank's part of a vector of zeros. The first adds (f, v + delta v_t) to every row. The
 * second writes the prescribed coefficients, which interpolate the data at the Greville points. */
stbddc_status load_integrate(const stbddc_iga *iga, double *load);
stbddc_status lifting_interpolate(const stbddc_iga *iga, double *u);

/* Collective. Completes iga->u, which holds the prescribed coefficients, and fills in iga->outcome but for its times.
 */
stbddc_status iteration_run(stbddc_iga *iga, const double *load);
