/* Times the lane kernels beside CHOLMOD's own solve, and the set-up of a factor.
 * doc/internals/kernels.md explains the tables. */
#include "matrices.h"

#include "base/memory.h"
#include "base/parallel.h"
#include "linalg/factor.h"
#include "linalg/lanes.h"

#include <cholmod.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* About the right-hand sides that a subdomain sees in a space-time solve. */
enum { SOLVES = 4000, ROUNDS = 15 };

static Runtime runtime = {.threads = 1};
static Runtime *const rt = &runtime;

typedef struct {
  Sparse natural, a, convective;
  Factor *factor;
  double *b, *x;
  cholmod_common common;
  cholmod_factor *peers[2]; /* simplicial and supernodal */
  cholmod_dense *peer_x, *peer_y, *peer_e;
} Problem;

static void solve(Problem *p, int width)
{
  memcpy(p->x, p->b, (size_t)p->a.rows * (size_t)width * sizeof *p->x);
  factor_solve(p->factor, width, p->x);
}

static void peer_solve(Problem *p, int kind)
{
  const size_t n = (size_t)p->a.rows;
  cholmod_dense b = {.nrow = n, .ncol = 1, .nzmax = n, .d = n, .x = p->b, .xtype = CHOLMOD_REAL};
  if (!cholmod_solve2(CHOLMOD_A, p->peers[kind], &b, NULL, &p->peer_x, NULL, &p->peer_y, &p->peer_e, &p->common))
    abort();
}

static void multiply(Problem *p, int width)
{
  lanes_multiply(rt, &p->a, width, p->b, width, SET, p->x, width);
}

static void order(Problem *p, int solves)
{
  if (ordering_compute(rt, &p->natural, solves, (int32_t *)p->x)) abort();
}

static void factor(Problem *p, int symmetric)
{
  Factor *made = NULL;
  if (factor_create(rt, symmetric ? &p->a : &p->convective, symmetric, "A", &made)) abort();
  factor_destroy(made);
}

typedef struct {
  void (*run)(Problem *problem, int argument);
  int argument;
  double seconds;
} Timing;

/* The timings take turns and each keeps its best round, so that a busy spell of the machine harms none of them alone.
 */
static void measure(Problem *problem, int count, Timing *timings)
{
  for (int round = 0; round < ROUNDS; round++) {
    for (Timing *t = timings; t < timings + count; t++) {
      const double start = clock_seconds();
      double elapsed = 0;
      int calls = 0;
      for (; elapsed < 1.5e-3; calls++) {
        t->run(problem, t->argument);
        elapsed = clock_seconds() - start;
      }
      t->seconds = round == 0 ? elapsed / calls : MIN(t->seconds, elapsed / calls);
    }
  }
}

/* CHOLMOD gets the same order, and both of its forms of factor. */
static void factor_by_peer(Problem *p)
{
  cholmod_start(&p->common);
  p->common.nmethods = 1;
  p->common.method[0].ordering = CHOLMOD_NATURAL;
  const size_t n = (size_t)p->a.rows;
  cholmod_sparse view = {.nrow = n,
                         .ncol = n,
                         .nzmax = (size_t)sparse_count(&p->a),
                         .p = p->a.start,
                         .i = p->a.index,
                         .x = p->a.values,
                         .stype = 1,
                         .xtype = CHOLMOD_REAL,
                         .sorted = true,
                         .packed = true};
  for (int kind = 0; kind < 2; kind++) {
    p->common.supernodal = kind ? CHOLMOD_SUPERNODAL : CHOLMOD_SIMPLICIAL;
    p->peers[kind] = cholmod_analyze(&view, &p->common);
    if (!cholmod_factorize(&view, p->peers[kind], &p->common)) abort();
  }
}

static void problem_create(Model model, Problem *p)
{
  *p = (Problem){.natural = model_matrix(rt, model), .a = model_matrix(rt, model)};
  model.convection = 1;
  p->convective = model_matrix(rt, model);
  reorder(rt, SOLVES, &p->a);
  reorder(rt, SOLVES, &p->convective);
  p->b = random_values(rt, (int64_t)p->a.rows * MAX_WIDTH, 1);
  p->x = random_values(rt, (int64_t)p->a.rows * MAX_WIDTH, 1);
  if (factor_create(rt, &p->a, true, "A", &p->factor)) abort();
  factor_by_peer(p);
}

static void problem_free(Problem *p)
{
  sparse_free(&p->natural);
  sparse_free(&p->a);
  sparse_free(&p->convective);
  factor_destroy(p->factor);
  memory_free(p->b);
  memory_free(p->x);
  for (int kind = 0; kind < 2; kind++) cholmod_free_factor(&p->peers[kind], &p->common);
  cholmod_free_dense(&p->peer_x, &p->common);
  cholmod_free_dense(&p->peer_y, &p->common);
  cholmod_free_dense(&p->peer_e, &p->common);
  cholmod_finish(&p->common);
}

static void print_solves(Problem *p)
{
  Timing t[] = {{peer_solve, 0, 0}, {peer_solve, 1, 0}, {solve, 1, 0}, {solve, 2, 0},
                {solve, 4, 0},      {solve, 8, 0},      {solve, 16, 0}};
  measure(p, COUNT_OF(t), t);
  const double entries = p->common.lnz, peer = MIN(t[0].seconds, t[1].seconds);
  printf(" %.0f | %.3f |", entries, 1e9 * peer / entries);
  for (int i = 2; i < COUNT_OF(t); i++) printf(" %.3f |", 1e9 * t[i].seconds / t[i].argument / entries);
  printf(" %.1f |\n", peer / (t[COUNT_OF(t) - 1].seconds / 16));
}

static void print_products(Problem *p)
{
  Timing t[] = {{multiply, 1, 0}, {multiply, 2, 0}, {multiply, 4, 0}, {multiply, 8, 0}, {multiply, 16, 0}};
  measure(p, COUNT_OF(t), t);
  for (int i = 0; i < COUNT_OF(t); i++) printf(" %.3f |", 1e9 * t[i].seconds / t[i].argument / sparse_count(&p->a));
  printf("\n");
}

static void print_setup(Problem *p)
{
  Timing t[] = {{order, 1, 0}, {order, SOLVES, 0}, {factor, true, 0}, {factor, false, 0}};
  measure(p, COUNT_OF(t), t);
  for (int i = 0; i < COUNT_OF(t); i++) printf(" %.2f |", 1e3 * t[i].seconds);
  printf("\n");
}

static const struct {
  const char *name, *unit, *columns;
  void (*print_row)(Problem *problem);
} tables[] = {
    {"solve", "ns for each entry of L and right-hand side",
     "entries of L | CHOLMOD | 1 lane | 2 | 4 | 8 | 16 | CHOLMOD / 16 lanes |", print_solves},
    {"product", "ns for each entry of A and lane", "1 lane | 2 | 4 | 8 | 16 |", print_products},
    {"setup", "ms", "order for one solve | order for many | Cholesky | LU |", print_setup},
};

static void print_table(int t)
{
  printf("%s, %s: %s\n\n| nodes | %s\n|---|", tables[t].name, lanes_isa_name(rt->isa), tables[t].unit,
         tables[t].columns);
  for (const char *c = tables[t].columns; (c = strchr(c, '|')); c++) printf("---|");
  printf("\n");
  const int grids[][2] = {{2, 23}, {2, 31}, {2, 55}, {3, 8}, {3, 11}, {3, 13}, {3, 17}};
  for (int g = 0; g < COUNT_OF(grids); g++) {
    SCOPED_BY(problem_free) Problem problem;
    problem_create((Model){.dimension = grids[g][0], .nodes = grids[g][1], .mass = 1}, &problem);
    printf("| %d^%d |", grids[g][1], grids[g][0]);
    tables[t].print_row(&problem);
  }
  printf("\n");
}

/* Takes the name of a table or of an instruction set that this processor runs. */
static bool read_argument(const char *argument, int *table)
{
  for (int t = 0; t < COUNT_OF(tables); t++) {
    if (strcmp(argument, tables[t].name)) continue;
    *table = t;
    return true;
  }
  for (rt->isa = ISA_PORTABLE; rt->isa <= lanes_best_isa(); rt->isa++) {
    if (!strcmp(argument, lanes_isa_name(rt->isa))) return true;
  }
  return false;
}

int main(int argc, char **argv)
{
  int table = -1;
  rt->isa = lanes_best_isa();
  for (int i = 1; i < argc; i++) {
    if (read_argument(argv[i], &table)) continue;
    fprintf(stderr, "usage: %s [solve|product|setup] [portable|avx2|avx512]\nThis processor runs up to %s.\n", argv[0],
            lanes_isa_name(lanes_best_isa()));
    return 2;
  }
  const HostState host = host_state_enter();
  omp_set_max_active_levels(0);
  for (int t = 0; t < COUNT_OF(tables); t++) {
    if (table < 0 || table == t) print_table(t);
  }
  host_state_restore(&host);
  return 0;
}
