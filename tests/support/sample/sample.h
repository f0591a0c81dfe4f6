/* A second host for the tests: small problems with random element matrices, in any of the forms that the API takes,
 * and their solution by dense algebra. Members of a Sample that are left zero give the plainest form. */
#ifndef STBDDC_TESTS_SAMPLE_H
#define STBDDC_TESTS_SAMPLE_H

#include <stbddc.h>
#include <stdbool.h>

enum { SAMPLE_DOFS = 400, SAMPLE_ELEMENTS = 400, SAMPLE_SIZE = 16, SAMPLE_MASTERS = 2 };

typedef enum { BY_CALLBACKS, BY_ARRAYS, BY_CSR, BY_COO, BY_MATRICES_ON_ELEMENTS, WAY_COUNT } Way;

/* All but the first are for BY_CALLBACKS. */
typedef enum { STEADY_DATA, MATRICES_VARY, NONLINEAR, NONLINEAR_WITH_JACOBIAN, VARIATION_COUNT } Variation;

/* Ways to scale a problem badly, each as a number of decades. */
typedef struct {
  /* These change the problem. */
  double contrast, capacity; /* of some cells against the others */
  double grading;            /* of the cells' sizes along the first direction */
  double penalty;            /* of the Robin sides */
  /* These change only how the host writes it, and need a sample without constraints. */
  double rows;      /* between single rows */
  double equations; /* between the rows of different components */
  double units;     /* of each component */
  double offset;    /* of each component, against its variation */
  double slowness;  /* of the data in time, since the rounding of a large time would change them */
} BadScaling;

typedef struct {
  uint64_t seed;

  /* The problem. */
  int cells[3];   /* 0 in the directions that are not used */
  int components; /* 0 means 1 */
  bool holes, periodic, robin, convection, lumped, insulated;
  bool constrained; /* not with matrices */
  Variation variation;
  BadScaling scaling;

  /* How it is handed over. */
  Way way;
  int index_base, time_ranks, coarse_ranks;
  int parts; /* of a partition that scatters each rank's elements; 0 for none */
  bool whole, column_major, additive, coordinates;
  bool scrambled; /* labels from all 64 bits, and a shuffled numbering with repeats */
  bool scattered; /* elements go to ranks at random, and one of three or more ranks gets none */
  bool padded;    /* matrices have stored zeros */
} Sample;

typedef struct {
  int size, dofs[SAMPLE_SIZE];
  double mass[SAMPLE_SIZE][SAMPLE_SIZE], stiffness[SAMPLE_SIZE][SAMPLE_SIZE], load[SAMPLE_SIZE];
} SampleElement;

typedef struct {
  bool used, fixed;
  int master_count, masters[SAMPLE_MASTERS]; /* with lower numbers */
  double weights[SAMPLE_MASTERS];
  double position[3], initial;
  double row_factor, unit, offset; /* the host's equation is row_factor times ours, and its value unit (u + offset) */
} SampleDof;

/* The whole problem, the same on every rank. */
typedef struct {
  Sample sample;
  int dimension, components, dof_count, element_count;
  SampleDof dofs[SAMPLE_DOFS];
  SampleElement elements[SAMPLE_ELEMENTS];
} SampleProblem;

/* From 0 to 1. Advances the state. */
double sample_random(uint64_t *state);

/* To be freed. */
SampleProblem *sample_problem(const Sample *sample);

/* An element at time t, where the solution on it is u. `reaction` gets the nonlinear term. */
void sample_element(const SampleProblem *problem, int element, double t, const double *u, SampleElement *result,
                    double *reaction);
double sample_nodal_load(const SampleProblem *problem, int dof, double t);
double sample_prescribed(const SampleProblem *problem, int dof, double t);

static inline double sample_to_host(const SampleDof *dof, double u)
{
  return dof->unit * (u + dof->offset);
}

static inline double sample_from_host(const SampleDof *dof, double value)
{
  return (double)((long double)value / dof->unit - dof->offset);
}

static inline bool sample_is_side(const SampleProblem *problem, int element)
{
  return problem->elements[element].size < problem->elements[0].size;
}

/* Steps with "euler", "cn", "dg1" or "dg2". Returns u[1 + steps][dof_count], to be freed, or NULL if the
 * fixed-point iteration on a nonlinear step does not converge. */
double *sample_reference(const SampleProblem *problem, const char *scheme, double dt, int64_t steps);

typedef enum { FAULT_STATUS, FAULT_NAN, FAULT_INFINITY } Fault;

typedef struct {
  SampleProblem *problem;
  MPI_Comm comm;
  stbddc_context *context;
  stbddc_matrix *mass, *stiffness;
  stbddc_mesh *mesh;
  stbddc_partition *partition;
  stbddc_operator *op;
  stbddc_solver *solver;

  int element_count, elements[SAMPLE_ELEMENTS];
  int length, dofs[2 * SAMPLE_DOFS]; /* of each entry of a nodal vector */
  int fixed_count, fixed[SAMPLE_DOFS];
  int copies[SAMPLE_DOFS]; /* the entries that each DOF has, on all ranks in space */

  /* The call of any callback with the number `faulty_call`, from 1, misbehaves. */
  int64_t calls, faulty_call;
  Fault fault;
  const char *faulty_callback; /* its name, once it has */

  const double *expected; /* from sample_reference, or NULL */
  double difference[2];   /* for each component, the largest of any step that was handed over */
  int64_t steps_seen;
} SampleHost;

/* Collective. Makes the context and nothing more, so that a test can tamper with it. */
SampleHost *sample_begin(const Sample *sample, MPI_Comm comm);

/* Collective. Makes the other handles, and sets options from text such as "rtol=1e-8 slabs=4". */
stbddc_status sample_open(SampleHost *host, const char *options);

/* Destroys what sample_open made, also after a failure. */
void sample_close(SampleHost *host);
void sample_end(SampleHost *host);

/* Collective. Both in one, for a sample that must open. */
SampleHost *sample_create(const Sample *sample, MPI_Comm comm, const char *options);

/* Collective. Takes the steps that are left up to step `steps`, and returns their largest difference from
 * sample_reference, relative to its largest value. It is infinite if the solve fails, or misses a step. */
double sample_difference(SampleHost *host, double dt, int64_t steps);

/* Collective. Takes all steps, and gives the largest of the components' differences, each relative to its change. */
stbddc_status sample_error(SampleHost *host, double dt, int64_t steps, double *error);

/* Collective. sample_difference from creation to destruction. */
double sample_compare(const Sample *sample, MPI_Comm comm, const char *options, double dt, int64_t steps);

/* Between the files of this folder. */
int64_t sample_label(const SampleHost *host, int dof);
bool sample_has_matrices(const Sample *sample);
stbddc_status sample_create_mesh(SampleHost *host);
stbddc_status sample_set_terms(SampleHost *host);
int sample_misbehave(SampleHost *host, const char *callback, int64_t length, double *values);

#define SAMPLE_TRY(call)                                                                                               \
  do {                                                                                                                 \
    const stbddc_status tried = (call);                                                                                \
    if (tried) return tried;                                                                                           \
  } while (0)

#endif
