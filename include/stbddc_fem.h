/* The finite element kit: Lagrange elements on boxes and Gmsh meshes, for
 *
 *     c u_t - div(nu grad u) + beta . grad u + sigma u = f,
 *
 * with output for ParaView. A program makes a mesh and a problem, sets the problem's terms, and gets a solver.
 *
 * The rules at the top of stbddc.h hold here too. A nodal vector has one entry for each node of the mesh on this rank.
 * A point always has three coordinates.
 */
#ifndef STBDDC_FEM_H
#define STBDDC_FEM_H

#include <stbddc.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct stbddc_fem_mesh stbddc_fem_mesh;
typedef struct stbddc_fem_problem stbddc_fem_problem;
typedef struct stbddc_fem_elasticity stbddc_fem_elasticity;
typedef struct stbddc_fem_query stbddc_fem_query;
typedef struct stbddc_fem_output stbddc_fem_output;
typedef struct stbddc_fem_history stbddc_fem_history;

/* ---- Mesh ---- */

enum {
  STBDDC_FEM_LINE = 1,
  STBDDC_FEM_TRIANGLE = 2,
  STBDDC_FEM_QUADRILATERAL = 3,
  STBDDC_FEM_TETRAHEDRON = 4,
  STBDDC_FEM_HEXAHEDRON = 5
};

/* Collective. A grid from the origin to `size` (NULL for 1), of order 1 or 2. Each array has an entry for each
 * dimension of `shape`. A square is cut into 2 triangles, and a cube into 6 tetrahedra. The sides are the groups
 * "xmin", "xmax", "ymin", "ymax", "zmin" and "zmax". Nodes are numbered with x fastest. `blocks` cuts the grid into
 * subdomains, and each rank then builds only its own. With NULL the solver chooses the subdomains, and every rank holds
 * the whole mesh. */
STBDDC_API stbddc_status stbddc_fem_mesh_create_box(stbddc_context *context, int shape, int order, const int64_t *cells,
                                                    const double *size, const int64_t *blocks, stbddc_fem_mesh **mesh);

/* Collective. The same, whole on every rank in any case, as a history or a single output file needs it. */
STBDDC_API stbddc_status stbddc_fem_mesh_create_box_whole(stbddc_context *context, int shape, int order,
                                                          const int64_t *cells, const double *size,
                                                          const int64_t *blocks, stbddc_fem_mesh **mesh);

/* Collective. Every rank reads the whole of a Gmsh file of version 2 or 4.1. `order` is 0 for the order of the file's
 * cells, 1 for their corners only, or 2 to insist on the second order. The physical groups become the groups. The nodes
 * are those that a cell uses, in the order of their tags. */
STBDDC_API stbddc_status stbddc_fem_mesh_read_gmsh(stbddc_context *context, const char *path, int order,
                                                   stbddc_fem_mesh **mesh);

/* Collective. The same for a large mesh or many ranks: each rank in space keeps only the cells of a region of its own.
 * Its nodal vectors have the nodes of those cells, in the order of their tags. The file is read several times, so it
 * cannot be a pipe. A history needs the whole mesh, and so does an enthalpy beside other materials. */
STBDDC_API stbddc_status stbddc_fem_mesh_read_gmsh_part(stbddc_context *context, const char *path, int order,
                                                        stbddc_fem_mesh **mesh);

STBDDC_API stbddc_status stbddc_fem_mesh_destroy(stbddc_fem_mesh **mesh);

/* "dimension" and "order" of the cells; "axes", which is 3 for a curved surface and 2 for a mesh in a plane of constant
 * z; "cells" and "nodes" of the whole mesh; "length" of a nodal vector on this rank. */
STBDDC_API stbddc_status stbddc_fem_mesh_get_integer(const stbddc_fem_mesh *mesh, const char *key, int64_t *value);

/* The position of each entry of a nodal vector, as coordinates[length][3]. */
STBDDC_API stbddc_status stbddc_fem_mesh_get_coordinates(const stbddc_fem_mesh *mesh, int64_t length,
                                                         double *coordinates);

/* ---- Problem ---- */

/* The terms of a problem. Capacity, diffusion and the diagonal of the tensor are 1 until they are set, and the others
 * 0. */
enum {
  /* On cells */
  STBDDC_FEM_CAPACITY = 0,   /* c */
  STBDDC_FEM_DIFFUSION = 1,  /* nu */
  STBDDC_FEM_VELOCITY_X = 2, /* beta */
  STBDDC_FEM_VELOCITY_Y = 3,
  STBDDC_FEM_VELOCITY_Z = 4,
  STBDDC_FEM_REACTION = 5, /* sigma */
  STBDDC_FEM_SOURCE = 6,   /* f */
  STBDDC_FEM_EXACT = 7,    /* what "l2_error" compares with */
  /* On faces, where nu du/dn = g + alpha (a - u). A face with no condition is insulated. */
  STBDDC_FEM_NEUMANN = 8,  /* g */
  STBDDC_FEM_ROBIN = 9,    /* alpha */
  STBDDC_FEM_AMBIENT = 10, /* a */
  /* On nodes */
  STBDDC_FEM_DIRICHLET = 11, /* u; without a group, on the boundary faces that have no g, alpha or epsilon */
  STBDDC_FEM_INITIAL = 12,   /* u at time 0 */
  /* On faces: radiation adds epsilon s (b^4 - u^4) to the flux, with the Stefan-Boltzmann constant s in SI units */
  STBDDC_FEM_EMISSIVITY = 13,   /* epsilon, from 0 to 1 */
  STBDDC_FEM_SURROUNDINGS = 14, /* b, in kelvin like u */
  /* On cells: a symmetric, positive definite tensor that multiplies nu */
  STBDDC_FEM_TENSOR_XX = 15,
  STBDDC_FEM_TENSOR_YY = 16,
  STBDDC_FEM_TENSOR_ZZ = 17,
  STBDDC_FEM_TENSOR_XY = 18,
  STBDDC_FEM_TENSOR_YZ = 19,
  STBDDC_FEM_TENSOR_XZ = 20
};

/* Writes a term's values at points[count][3]. Returns 0, or anything else to fail the call that asked. */
typedef int (*stbddc_fem_function)(void *user, const stbddc_fem_query *query, int64_t count, const double *points,
                                   double *values);

/* Inside such a function: the time that it is asked about, and a way to say why it is about to fail. */
STBDDC_API stbddc_status stbddc_fem_query_get_time(const stbddc_fem_query *query, double *time);
STBDDC_API stbddc_status stbddc_fem_query_set_message(const stbddc_fem_query *query, const char *message);

/* The threads that such a function may use. The kit's own are idle meanwhile. */
STBDDC_API stbddc_status stbddc_fem_query_get_threads(const stbddc_fem_query *query, int *threads);

/* Inside one that is STBDDC_VARIES_WITH_SOLUTION: the current iterate at its `count` points, as u[count] and, for a
 * term on cells, as gradients[count][3]. Either may be NULL. */
STBDDC_API stbddc_status stbddc_fem_query_get_solution(const stbddc_fem_query *query, int64_t count, double *u,
                                                       double *gradients);

/* Collective. */
STBDDC_API stbddc_status stbddc_fem_problem_create(stbddc_fem_mesh *mesh, stbddc_fem_problem **problem);

STBDDC_API stbddc_status stbddc_fem_problem_destroy(stbddc_fem_problem **problem);

/* Collective, and before the problem's first solver. Sets a term on a group, given by its name or its number, or with
 * NULL wherever no group sets it. Where groups overlap, the later call counts. `dependence` is STBDDC_CONSTANT,
 * STBDDC_VARIES_IN_TIME or, for the terms of the equation on cells and faces, STBDDC_VARIES_WITH_SOLUTION. */
STBDDC_API stbddc_status stbddc_fem_problem_set_value(stbddc_fem_problem *problem, int term, const char *group,
                                                      double value);
STBDDC_API stbddc_status stbddc_fem_problem_set_function(stbddc_fem_problem *problem, int term, const char *group,
                                                         int dependence, stbddc_fem_function fn, void *user);

/* Writes a function of one variable at arguments[count]. Returns 0, or anything else to fail the call that asked. */
typedef int (*stbddc_fem_curve)(void *user, int64_t count, const double *arguments, double *values);

/* Collective, and before the problem's first solver. Multiplies what the latest call has set for a load by fn(t). The
 * load is STBDDC_FEM_SOURCE, STBDDC_FEM_NEUMANN or STBDDC_FEM_AMBIENT. If it was set as constant, it is integrated once
 * and then costs next to nothing for each step. */
STBDDC_API stbddc_status stbddc_fem_problem_set_amplitude(stbddc_fem_problem *problem, int term, stbddc_fem_curve fn,
                                                          void *user);

/* Collective, and before the problem's first solver. Promises that what the latest call has set for such a load is
 * always zero where fn is. fn is asked once, and the load is then integrated only over the other cells or faces. */
STBDDC_API stbddc_status stbddc_fem_problem_set_support(stbddc_fem_problem *problem, int term, stbddc_fem_function fn,
                                                        void *user);

/* What a curve in u gives: the heat H in a unit of volume, or the capacity dH/du. */
enum { STBDDC_FEM_ENTHALPY = 0, STBDDC_FEM_ENTHALPY_SLOPE = 1 };

/* Collective, and before the problem's first solver. Replaces c u_t by the rate of change of H(u), on a group as for a
 * capacity. Heat is then conserved at any step size. H must rise with u, and may jump. Where it is not defined, the
 * curve writes NaN. The capacities of other groups must be constant. The solver's nodal vectors then hold a scaled
 * enthalpy, which stbddc_fem_problem_state_to_solution turns into u. */
STBDDC_API stbddc_status stbddc_fem_problem_set_enthalpy(stbddc_fem_problem *problem, const char *group, int form,
                                                         stbddc_fem_curve fn, void *user);

/* Collective, and before the problem's first solver. Sets the diffusion coefficient as a curve in u that may be steep
 * or jump, as at a melting point. The flux is then the gradient of the curve's integral, interpolated between the
 * nodes. */
STBDDC_API stbddc_status stbddc_fem_problem_set_diffusion_curve(stbddc_fem_problem *problem, const char *group,
                                                                stbddc_fem_curve fn, void *user);

/* Collective, and before the problem's first solver. Makes the mass matrix diagonal, so that a short step after a
 * sudden change does not overshoot. It suits elements of the first order. */
STBDDC_API stbddc_status stbddc_fem_problem_use_lumped_mass(stbddc_fem_problem *problem);

enum { STBDDC_FEM_GALERKIN = 0, STBDDC_FEM_SUPG = 1 };

/* Collective, and before the problem's first solver. SUPG tests every term on cells with v + tau beta . grad v, where
 * tau = 1 / (4 nu / h^2 + 2 |beta| / h + sigma). */
STBDDC_API stbddc_status stbddc_fem_problem_set_stabilization(stbddc_fem_problem *problem, int stabilization);

/* Collective, and before the problem's first solver. On a box, the methods "schwarz" and "multigrid" then take their
 * coarse levels from ever coarser grids, each with every second node. */
STBDDC_API stbddc_status stbddc_fem_problem_use_nested_meshes(stbddc_fem_problem *problem);

/* Collective. A solver for the problem, in its initial state at time 0, and with a box's blocks as its partition.
 * Unless `op` is NULL it receives the solver's operator, to be destroyed too; a nodal load can be added to it. */
STBDDC_API stbddc_status stbddc_fem_problem_create_solver(stbddc_fem_problem *problem, stbddc_solver **solver,
                                                          stbddc_operator **op);

/* After the problem's first solver. Turns a nodal vector of the solver into u, and back; the two arrays may be one.
 * Without an enthalpy they copy it. They fail if u lies beyond a point where the enthalpy stops rising. */
STBDDC_API stbddc_status stbddc_fem_problem_state_to_solution(stbddc_fem_problem *problem, int64_t length,
                                                              const double *state, double *u);
STBDDC_API stbddc_status stbddc_fem_problem_solution_to_state(stbddc_fem_problem *problem, int64_t length,
                                                              const double *u, double *state);

/* Collective, and after the problem's first solver. Of the consistent nodal vector u: "min", "max" or "sum" over the
 * nodes; "integral"; or "l2_error", its distance from the term STBDDC_FEM_EXACT at `time`. */
STBDDC_API stbddc_status stbddc_fem_problem_measure(stbddc_fem_problem *problem, const char *key, double time,
                                                    int64_t length, const double *u, double *value);

/* ---- Linear elasticity ---- */

/* The terms of -div sigma(u) = f for an isotropic solid, or in two dimensions for plane strain. Young's modulus is 1
 * until it is set, and the others 0. */
enum {
  /* On cells */
  STBDDC_FEM_YOUNG = 100,
  STBDDC_FEM_POISSON = 101,
  STBDDC_FEM_FORCE_X = 102, /* f, for each unit of volume */
  STBDDC_FEM_FORCE_Y = 103,
  STBDDC_FEM_FORCE_Z = 104,
  /* On faces. A face with no condition is free. */
  STBDDC_FEM_TRACTION_X = 105,
  STBDDC_FEM_TRACTION_Y = 106,
  STBDDC_FEM_TRACTION_Z = 107,
  /* On nodes; without a group, on the boundary faces that have no traction along that axis */
  STBDDC_FEM_DISPLACEMENT_X = 108,
  STBDDC_FEM_DISPLACEMENT_Y = 109,
  STBDDC_FEM_DISPLACEMENT_Z = 110
};

/* Collective. */
STBDDC_API stbddc_status stbddc_fem_elasticity_create(stbddc_fem_mesh *mesh, stbddc_fem_elasticity **elasticity);

STBDDC_API stbddc_status stbddc_fem_elasticity_destroy(stbddc_fem_elasticity **elasticity);

/* Collective, and before the first solver. They set these terms as those of a problem are set. */
STBDDC_API stbddc_status stbddc_fem_elasticity_set_value(stbddc_fem_elasticity *elasticity, int term, const char *group,
                                                         double value);
STBDDC_API stbddc_status stbddc_fem_elasticity_set_function(stbddc_fem_elasticity *elasticity, int term,
                                                            const char *group, int dependence, stbddc_fem_function fn,
                                                            void *user);

/* Collective. A solver for stbddc_solver_solve_steady, with a box's blocks as its partition. Its nodal vectors are
 * u[node][dimension]. Unless `op` is NULL it receives the solver's operator, to be destroyed too. */
STBDDC_API stbddc_status stbddc_fem_elasticity_create_solver(stbddc_fem_elasticity *elasticity, stbddc_solver **solver,
                                                             stbddc_operator **op);

/* ---- Output ---- */

/* Collective. Prepares to write a field called `name`. A path that ends in .pvd gets a series, with a file beside it
 * for each step; one that ends in .vtu or .pvtu gets the latest step. If each rank holds only a part of the mesh, it
 * writes that as a piece, and a .pvtu file joins the pieces of a step; the path then cannot end in .vtu. No file is
 * replaced before the first write. */
STBDDC_API stbddc_status stbddc_fem_output_create(stbddc_fem_mesh *mesh, const char *path, const char *name,
                                                  stbddc_fem_output **output);

STBDDC_API stbddc_status stbddc_fem_output_destroy(stbddc_fem_output **output);

/* Collective, and before the first write. Continues the series that the path holds, if there is one: its steps up to
 * `step` stay, and the first write drops the later ones. `kept` receives how many stay, on the first rank. */
STBDDC_API stbddc_status stbddc_fem_output_resume(stbddc_fem_output *output, int64_t step, int64_t *kept);

/* Writes a step on the context's first rank, or its pieces on all ranks of the first time rank, and does nothing on the
 * others. It may be called from a solver's output callback with STBDDC_IN_TIME_ORDER. If it fails, or the process is
 * killed, the earlier steps stay readable. */
STBDDC_API stbddc_status stbddc_fem_output_write(stbddc_fem_output *output, int64_t step, double time, int64_t length,
                                                 const double *u);

/* The same for a mesh that moves: in this step its nodes lie at coordinates[length][3]. NULL stands for the mesh's. */
STBDDC_API stbddc_status stbddc_fem_output_write_moved(stbddc_fem_output *output, int64_t step, double time,
                                                       int64_t length, const double *coordinates, const double *u);

/* ---- History and checkpoints ---- */

/* Collective, and after the problem's first solver. A record of a run, on a mesh that every rank holds whole: values at
 * points, fluxes through groups, and the heat balance. Add these, start it, and then give it each step. */
STBDDC_API stbddc_status stbddc_fem_history_create(stbddc_fem_problem *problem, stbddc_fem_history **history);

STBDDC_API stbddc_status stbddc_fem_history_destroy(stbddc_fem_history **history);

/* Collective. Records u at a point of the mesh, which has three coordinates. */
STBDDC_API stbddc_status stbddc_fem_history_add_probe(stbddc_fem_history *history, const char *name,
                                                      const double *point);

/* Collective. Records the heat that flows into the domain through a group, in a unit of time. Where u is prescribed,
 * that is the reaction of the discrete equations, so the fluxes balance the sources and the stored heat. */
STBDDC_API stbddc_status stbddc_fem_history_add_flux(stbddc_fem_history *history, const char *group);

/* Collective. Records the heat balance of the whole domain. */
STBDDC_API stbddc_status stbddc_fem_history_add_balance(stbddc_fem_history *history);

/* Collective. Begins at the state of one of the problem's solvers. With the path of a `checkpoint`, it first sets that
 * state from the file. With a `path`, the first rank writes a CSV file with a row for each step, or after a checkpoint
 * continues it. Either may be NULL. No file is changed before the first step is recorded. */
STBDDC_API stbddc_status stbddc_fem_history_start(stbddc_fem_history *history, stbddc_solver *solver, const char *path,
                                                  const char *checkpoint);

/* Takes what a solver's stage callback receives. Fluxes and the balance need this; probes do not. */
STBDDC_API stbddc_status stbddc_fem_history_record_stage(stbddc_fem_history *history, double time, double weight,
                                                         int64_t length, const double *state, const double *rate);

/* Takes what a solver's output callback receives with STBDDC_IN_TIME_ORDER. */
STBDDC_API stbddc_status stbddc_fem_history_record_step(stbddc_fem_history *history, int64_t step, double time,
                                                        int64_t length, const double *state);

/* Takes the state after a steady solve, as the only row. Its amounts of heat are those of a unit of time. */
STBDDC_API stbddc_status stbddc_fem_history_record_steady(stbddc_fem_history *history, int64_t length,
                                                          const double *state);

/* A value of the latest step that this rank has recorded. With a `name`: "probe", "flux", or "heat", which is the flux
 * integrated over the run. With NULL: the heat that the run has "stored", that came from the "source" in the cells and
 * through the "boundary", and the "imbalance" of these; or the "step_size". */
STBDDC_API stbddc_status stbddc_fem_history_get_value(const stbddc_fem_history *history, const char *key,
                                                      const char *name, double *value);

/* Writes the latest step as a checkpoint on the context's first rank, and does nothing on the others. The file is
 * replaced only once the new one is whole on the disk. It can be read on any number of ranks. */
STBDDC_API stbddc_status stbddc_fem_history_write_checkpoint(stbddc_fem_history *history, const char *path);

#ifdef __cplusplus
}
#endif

#endif
