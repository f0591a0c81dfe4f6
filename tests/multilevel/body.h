/* A steady problem from the kit, with a unit load: Poisson's equation, or elasticity with lambda = 1 and mu = 0.1. */
#ifndef STBDDC_TESTS_BODY_H
#define STBDDC_TESTS_BODY_H

#include <stbddc_fem.h>
#include <stdbool.h>

typedef struct {
  int shape, order;    /* 0 means hexahedra, and the first order */
  int64_t cells[3];    /* of a box */
  int64_t blocks[3];   /* its subdomains, if blocks[0] is not 0 */
  double size[3];      /* if size[0] is not 0 */
  const char *file;    /* a Gmsh mesh in place of the box */
  bool elastic, loose; /* nothing holds a loose body */
  const char *held;    /* the group where u = 0; NULL for the whole boundary */
  int coarse_ranks;
} BodyPlan;

enum { MOST_LEVELS = 8 };

typedef struct {
  stbddc_context *context;
  stbddc_fem_mesh *mesh;
  stbddc_fem_problem *problem;
  stbddc_fem_elasticity *elasticity;
  stbddc_solver *solver;
  int64_t length;
  double *u;
  long long unknowns[MOST_LEVELS + 1]; /* by level, as the log gives them on the first rank */
  char log[4096], message[512];
} Body;

/* Collective. Makes the mesh and the problem, whose terms can still be changed. *body must stay where it is. */
void body_open(const BodyPlan *plan, Body *body);
void body_close(Body *body);

/* Collective. Solves with options such as "rtol=1e-8 bddc.levels=3", and fills in `u` or `message`. */
stbddc_status body_solve(Body *body, const char *options);

int64_t body_integer(const Body *body, const char *key);

/* Collective, after a solve. The extreme eigenvalues of B A, by the method of Lanczos from a random vector. */
void body_eigenvalues(const Body *body, double *least, double *greatest);

#endif
