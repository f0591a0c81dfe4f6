/* A small host for the tests: u_t - div(nu grad u) + beta . grad u + sigma u = f on a box, with elements of its own.
 * Members that are left zero give the heat equation on the unit box with zero data. */
#ifndef STBDDC_TESTS_BOX_H
#define STBDDC_TESTS_BOX_H

#include <stbddc.h>
#include <stdbool.h>

typedef double (*Field)(const double x[3], double t);

typedef struct {
  int cells[3];   /* 0 in the directions that are not used */
  double size;    /* of each side; 0 means 1 */
  bool triangles; /* in 2D: cut each cell along a random diagonal, and move the inner nodes at random */

  double nu;                /* 0 means 1 */
  Field nu_factor;          /* taken at each element's centre */
  const double *element_nu; /* another factor, for each element */
  double sigma, beta[3];
  void (*flow)(const double x[3], double beta[3]); /* in place of beta */
  bool supg, supg_mass;                            /* whether K and f, and M, are tested with v + tau beta . grad v */

  Field source;   /* taken at each element's centre */
  Field boundary; /* on the whole boundary */
  Field initial;
  bool insulated; /* no Dirichlet DOFs at all */

  int time_ranks; /* 0 means 1 */
  int coarse_ranks;
  bool whole;          /* every rank gives the whole mesh; else each gives a run of elements, or of parts */
  int parts[3];        /* a partition into boxes, if parts[0] is not 0 */
  bool no_coordinates; /* keep them from the library */
} Box;

enum { MAX_NODES = 8 };

typedef struct {
  int size;
  int64_t nodes[MAX_NODES];
  double mass[MAX_NODES * MAX_NODES], stiffness[MAX_NODES * MAX_NODES];
  double load[MAX_NODES]; /* for f = 1 */
  double centre[3];
} BoxElement;

int box_dimension(const Box *box);
int64_t box_node_count(const Box *box);
int64_t box_element_count(const Box *box);
void box_position(const Box *box, int64_t node, double x[3]);
bool box_is_fixed(const Box *box, int64_t node);
void box_element(const Box *box, int64_t element, double t, BoxElement *result);

/* The library's handles for a box. Nodal vectors have `length` entries, for the nodes in `labels`. */
typedef struct {
  Box box;
  stbddc_context *context;
  stbddc_mesh *mesh;
  stbddc_operator *op;
  stbddc_solver *solver;
  int64_t element_count, length, fixed_count;
  int64_t *elements, *labels, *fixed;
} BoxHost;

/* Collective. The callbacks point at *host, so it must stay where it is. Close it after a failure too. */
stbddc_status box_open(const Box *box, MPI_Comm comm, BoxHost *host);
void box_close(BoxHost *host);

/* Sets options from text such as "rtol=1e-8 slabs=4". */
stbddc_status box_set_options(const BoxHost *host, const char *options);

/* A fact about the latest solve, or -1. */
int64_t box_integer(const BoxHost *host, const char *key);

/* The callbacks that box_open sets, with the host as their `user`. */
int box_mass(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values);
int box_stiffness(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values);
int box_load(void *user, const stbddc_query *query, int64_t count, const int64_t *elements, double *values);
int box_dirichlet(void *user, const stbddc_query *query, int64_t length, double *values);

#endif
