/* stbddc: solves M u' + K u = f from finite elements, in parallel across space and time.
 *
 * A program makes a context, a mesh, an operator and a solver, in that order, and then solves.
 *
 * Rules that hold for every function:
 * - It returns a status; 0 is success. After a failure stbddc_context_get_message names the cause, and the handles
 *   can still be used or destroyed.
 * - "Collective" means that every rank of the context calls it, in the same order. All then return the same status and
 *   hold the same message. Every other function is local.
 * - Input arrays are copied. Output goes to the caller's buffers, whose lengths are checked.
 * - A handle keeps alive the handles that it was made from, so they can be destroyed in any order. Destroying takes
 *   the address of the handle, clears it, and accepts NULL.
 * - A context and the handles made from it serve one thread at a time. Callbacks run on the calling thread.
 *
 * A "nodal vector" has one entry for each DOF on this rank, in the order of stbddc_mesh_set_numbering. Where ranks
 * share a DOF, a "consistent" vector holds the whole value on each of them, and an "additive" one a part of it.
 */
#ifndef STBDDC_H
#define STBDDC_H

#include <mpi.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define STBDDC_API __attribute__((visibility("default")))
#else
#define STBDDC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Handles and statuses ---- */

typedef struct stbddc_context stbddc_context;
typedef struct stbddc_mesh stbddc_mesh;
typedef struct stbddc_matrix stbddc_matrix;
typedef struct stbddc_partition stbddc_partition;
typedef struct stbddc_operator stbddc_operator;
typedef struct stbddc_solver stbddc_solver;
typedef struct stbddc_preconditioner stbddc_preconditioner;
typedef struct stbddc_query stbddc_query;

typedef int stbddc_status;

enum {
  STBDDC_OK = 0,
  STBDDC_ERROR_ARGUMENT = 1,     /* a NULL or wrong handle, a wrong length, a value out of range */
  STBDDC_ERROR_ORDER = 2,        /* a call came too early or too late, or the ranks made different calls */
  STBDDC_ERROR_OPTION = 3,       /* an unknown key, or a value that the key does not take */
  STBDDC_ERROR_MEMORY = 4,       /* an allocation failed, or the problem will not fit */
  STBDDC_ERROR_CALLBACK = 5,     /* a callback returned a status other than 0 */
  STBDDC_ERROR_NOT_FINITE = 6,   /* the input holds NaN or infinity, or a term's callback returned this */
  STBDDC_ERROR_SINGULAR = 7,     /* a matrix is singular or indefinite */
  STBDDC_NOT_CONVERGED = 8,      /* the tolerance was not reached; the iterate can still be read */
  STBDDC_CANCELLED = 9,          /* the monitor asked to stop */
  STBDDC_ERROR_UNSUPPORTED = 10, /* a combination that the library cannot solve */
  STBDDC_ERROR_FILE = 11,        /* a file cannot be read or written, or is malformed */
  STBDDC_ERROR_MPI = 12,         /* MPI is not running, or refused a call */
  STBDDC_ERROR_LIMIT = 13,       /* a size is beyond a documented limit */
  STBDDC_ERROR_INTERNAL = 14     /* a dependency failed in a way that no input explains */
};

/* The version of the library that is running. Any of the pointers may be NULL. */
STBDDC_API stbddc_status stbddc_get_version(int *major, int *minor, int *patch);

/* A short general description of a status. Here and elsewhere, text is cut to `size` bytes with its final zero. */
STBDDC_API stbddc_status stbddc_get_status_text(stbddc_status status, char *text, int64_t size);

/* ---- Context ---- */

/* Receives one line that says what the library chose or did. Called on the context's first rank only. */
typedef void (*stbddc_log_fn)(void *user, const char *line);

/* Collective. Arranges the ranks of `comm` as a grid of size / time_ranks in space by time_ranks in time; neighbours in
 * space have consecutive ranks. The communicator is duplicated. MPI must be running. If the call fails with a context
 * in *context, read the message from it and destroy it. */
STBDDC_API stbddc_status stbddc_context_create(MPI_Comm comm, int time_ranks, stbddc_context **context);

/* Collective. The same with the host's own split: ranks with the same `time_rank` (counted from 0) share the mesh
 * between them, in their order in `comm`. Each such group must have the same size. */
STBDDC_API stbddc_status stbddc_context_create_split(MPI_Comm comm, int time_rank, stbddc_context **context);

/* Collective. The two above, for Fortran's integer handle of a communicator. */
STBDDC_API stbddc_status stbddc_context_create_f(int comm, int time_ranks, stbddc_context **context);
STBDDC_API stbddc_status stbddc_context_create_split_f(int comm, int time_rank, stbddc_context **context);

/* Suggests the `time_ranks` of a context on `comm`, for so many steps of a problem with so many unknowns in each, on a
 * mesh of `dimension` 1 to 3. The rule comes from simulated runs on a fast network. */
STBDDC_API stbddc_status stbddc_suggest_time_ranks(MPI_Comm comm, int dimension, int64_t unknowns, int64_t steps,
                                                   int *time_ranks);

/* The same for Fortran's integer handle. */
STBDDC_API stbddc_status stbddc_suggest_time_ranks_f(int comm, int dimension, int64_t unknowns, int64_t steps,
                                                     int *time_ranks);

/* A second handle to the same context, to be destroyed on its own. For libraries built on this one. */
STBDDC_API stbddc_status stbddc_context_share(stbddc_context *context, stbddc_context **copy);

/* The last handle of a context frees its communicators, which to MPI is a collective call. */
STBDDC_API stbddc_status stbddc_context_destroy(stbddc_context **context);

/* Collective. For a host whose garbage collector destroys handles: that then calls no MPI function. The context's
 * communicators are freed by the next such call on the same ranks, or else when MPI ends. */
STBDDC_API stbddc_status stbddc_context_defer_freeing(stbddc_context *context);

/* This rank's place in the grid, counted from 0. Any of the pointers may be NULL. */
STBDDC_API stbddc_status stbddc_context_get_grid(const stbddc_context *context, int *space_rank, int *space_ranks,
                                                 int *time_rank, int *time_ranks);

/* Collective, and before the context's first mesh. Keeps the last `count` ranks in space, of each time rank, for BDDC's
 * coarser levels, which then work while the subdomains do. Those ranks make every collective call like the others, but
 * give no elements of their own and get none of a whole mesh. The default is 0. */
STBDDC_API stbddc_status stbddc_context_set_coarse_ranks(stbddc_context *context, int count);
STBDDC_API stbddc_status stbddc_context_get_coarse_ranks(const stbddc_context *context, int *count);

/* The cause of the latest failure on this context or any handle made from it. 512 bytes always suffice. */
STBDDC_API stbddc_status stbddc_context_get_message(const stbddc_context *context, char *message, int64_t size);

/* Records a failure of the caller's own as the context's message, and returns `status`. */
STBDDC_API stbddc_status stbddc_context_fail(stbddc_context *context, stbddc_status status, const char *message);

/* Collective. Returns the status of the first rank that passes one other than 0, and gives every rank its message. */
STBDDC_API stbddc_status stbddc_context_agree(stbddc_context *context, stbddc_status status);

enum { STBDDC_SUM = 0, STBDDC_MAXIMUM = 1 };

/* Collective. Replaces each value by its sum, or its maximum, over the ranks that share the mesh with this one. */
STBDDC_API stbddc_status stbddc_context_reduce(stbddc_context *context, int operation, int count, double *values);

/* Fails with STBDDC_ERROR_MEMORY unless so many more bytes fit in this rank's share of the memory, within the limits of
 * the process and of its control group. The message begins with `what`. */
STBDDC_API stbddc_status stbddc_context_require_memory(stbddc_context *context, double bytes, const char *what);

/* Sets the receiver of log lines, or with NULL removes it. */
STBDDC_API stbddc_status stbddc_context_set_log(stbddc_context *context, stbddc_log_fn log, void *user);

/* ---- Mesh ---- */

/* Collective. This rank's own elements, as lists of DOF labels: element e has labels[offsets[e] - index_base] up to,
 * but without, labels[offsets[e + 1] - index_base]. Labels are any integers; the same label is the same DOF on every
 * rank, and may repeat within an element. `index_base` (0 or 1) is also the number of the first element, component
 * and subdomain in every later call. Ranks with the same space rank give the same elements. A rank may have none. */
STBDDC_API stbddc_status stbddc_mesh_create(stbddc_context *context, int64_t element_count, const int64_t *offsets,
                                            const int64_t *labels, int index_base, stbddc_mesh **mesh);

/* Collective. The same for a mesh that every rank knows whole. The library deals the elements out, asks each rank for
 * its own only, and hands back nodal vectors of the whole mesh. */
STBDDC_API stbddc_status stbddc_mesh_create_whole(stbddc_context *context, int64_t element_count,
                                                  const int64_t *offsets, const int64_t *labels, int index_base,
                                                  stbddc_mesh **mesh);

STBDDC_API stbddc_status stbddc_mesh_destroy(stbddc_mesh **mesh);

/* Collective. Entry i of every nodal vector belongs to labels[i]. Without this call the entries follow the rank's
 * labels in ascending order. Every label of the rank's elements must appear. A label may appear more than once, as
 * periodic nodes do. One that is in none of the rank's elements is ignored on input and 0 on output. Call it before
 * the other setters; all of them come before the mesh's first partition or operator. */
STBDDC_API stbddc_status stbddc_mesh_set_numbering(stbddc_mesh *mesh, int64_t length, const int64_t *labels);

/* The length of a nodal vector on this rank. */
STBDDC_API stbddc_status stbddc_mesh_get_length(const stbddc_mesh *mesh, int64_t *length);

/* The label of each entry of a nodal vector. */
STBDDC_API stbddc_status stbddc_mesh_get_numbering(const stbddc_mesh *mesh, int64_t length, int64_t *labels);

/* Collective. The DOFs whose values are prescribed. It is enough that one of the ranks that share a DOF lists it. */
STBDDC_API stbddc_status stbddc_mesh_set_dirichlet(stbddc_mesh *mesh, int64_t count, const int64_t *labels);

/* Collective. The position of each entry of a nodal vector, as coordinates[length][dimension], dimension 1 to 3.
 * Optional: it gives better partitions and coarse spaces. */
STBDDC_API stbddc_status stbddc_mesh_set_coordinates(stbddc_mesh *mesh, int dimension, int64_t length,
                                                     const double *coordinates);

/* Collective. For systems of equations: which of `component_count` fields each entry of a nodal vector belongs to. */
STBDDC_API stbddc_status stbddc_mesh_set_components(stbddc_mesh *mesh, int component_count, int64_t length,
                                                    const int32_t *components);

/* Collective. Up to 32 consistent nodal vectors, as vectors[vector_count][length], that K would map to about zero if
 * nothing were prescribed. BDDC adds corners until these cannot move one subdomain against another. Without this call
 * they are the constants of each component, and the rotations too if there are as many components as coordinates. */
STBDDC_API stbddc_status stbddc_mesh_set_near_null(stbddc_mesh *mesh, int vector_count, int64_t length,
                                                   const double *vectors);

/* Collective. Linear constraints, as for hanging nodes: the value at labels[i] is the sum of weights[k] times the value
 * at masters[k], for k from offsets[i] - index_base up to, but without, offsets[i + 1] - index_base. A master may be
 * constrained in turn. Each rank lists the constraints on all labels of its elements, and on their masters. Element
 * matrices and loads are given unconstrained, and nodal vectors keep the constrained entries, which are filled in on
 * output. The masters join the rank's labels. Call it once, before every other setter but that of the numbering. */
STBDDC_API stbddc_status stbddc_mesh_set_constraints(stbddc_mesh *mesh, int64_t count, const int64_t *labels,
                                                     const int64_t *offsets, const int64_t *masters,
                                                     const double *weights);

/* Collective. Adds a coarser level for the methods "schwarz" and "multigrid", which otherwise make their own: the value
 * at fine_labels[i] takes weights[i] times the value at coarse_labels[i]. The first call's fine labels are the mesh's,
 * and a later call's are the coarse labels of the call before. Any rank in space may give any entry, and a pair of
 * labels that is given again counts once. A coarse DOF that a Dirichlet DOF depends on is a Dirichlet DOF too. */
STBDDC_API stbddc_status stbddc_mesh_add_prolongation(stbddc_mesh *mesh, int64_t count, const int64_t *fine_labels,
                                                      const int64_t *coarse_labels, const double *weights);

/* ---- Partition ---- */

/* Collective. Cuts the mesh into about `subdomain_count` subdomains in all, and at least one on each rank that has
 * elements of its own. A solver that is given no partition chooses one. */
STBDDC_API stbddc_status stbddc_partition_create(stbddc_mesh *mesh, int64_t subdomain_count,
                                                 stbddc_partition **partition);

/* Collective. The host's own partition: this rank's elements with the same number in `parts` form a subdomain. One
 * that is not connected is split into its pieces, and a side joins its cell. The parts of a whole mesh are dealt to the
 * ranks in order. */
STBDDC_API stbddc_status stbddc_partition_create_from_parts(stbddc_mesh *mesh, int64_t element_count,
                                                            const int64_t *parts, stbddc_partition **partition);

STBDDC_API stbddc_status stbddc_partition_destroy(stbddc_partition **partition);

/* The subdomain of each element, numbered over all ranks; index_base - 1 where another rank has the element. */
STBDDC_API stbddc_status stbddc_partition_get_parts(const stbddc_partition *partition, int64_t element_count,
                                                    int64_t *parts);

/* ---- Operator ---- */

/* What a matrix, load or boundary value depends on. */
enum { STBDDC_CONSTANT = 0, STBDDC_VARIES_IN_TIME = 1, STBDDC_VARIES_WITH_SOLUTION = 2 };

/* The order of the entries of an element matrix. A row belongs to a test function. */
enum { STBDDC_ROW_MAJOR = 0, STBDDC_COLUMN_MAJOR = 1 };

/* What a nodal vector holds for a DOF that has several entries, on one rank or on several. */
enum { STBDDC_CONSISTENT = 0, STBDDC_ADDITIVE = 1 };

/* Writes the matrices, or load vectors, of `count` elements one after the other into `values`, which comes zeroed.
 * Returns 0, or anything else to fail the solve. It may be asked again, and for times in any order. */
typedef int (*stbddc_element_fn)(void *user, const stbddc_query *query, int64_t count, const int64_t *elements,
                                 double *values);

/* The same for a vector of `length` values. */
typedef int (*stbddc_vector_fn)(void *user, const stbddc_query *query, int64_t length, double *values);

/* Collective. The equation M u' + K u = f on a mesh. Whatever is not set is zero. A setter may be called again at any
 * time: solvers then take the new values, and keep their partition and orderings. */
STBDDC_API stbddc_status stbddc_operator_create(stbddc_mesh *mesh, int matrix_order, stbddc_operator **op);

STBDDC_API stbddc_status stbddc_operator_destroy(stbddc_operator **op);

/* Collective. M and K, by elements. Symmetry is detected. Give convection in its usual form. */
STBDDC_API stbddc_status stbddc_operator_set_mass(stbddc_operator *op, int dependence, stbddc_element_fn fn,
                                                  void *user);
STBDDC_API stbddc_status stbddc_operator_set_stiffness(stbddc_operator *op, int dependence, stbddc_element_fn fn,
                                                       void *user);

/* Collective. f by elements, and f as a nodal vector of the given kind. If both are set they add up. */
STBDDC_API stbddc_status stbddc_operator_set_load(stbddc_operator *op, int dependence, stbddc_element_fn fn,
                                                  void *user);
STBDDC_API stbddc_status stbddc_operator_set_nodal_load(stbddc_operator *op, int dependence, int kind,
                                                        stbddc_vector_fn fn, void *user);

/* Collective. A further part of f: the sum of fixed nodal vectors of the given kind, as shapes[shape_count][length],
 * each times its amplitude. The callback writes the `shape_count` amplitudes at the query's time, the same on all
 * ranks. Only the nonzeros of the shapes are kept, so such a load costs next to nothing for each step. */
STBDDC_API stbddc_status stbddc_operator_set_load_shapes(stbddc_operator *op, int kind, int shape_count, int64_t length,
                                                         const double *shapes, stbddc_vector_fn amplitudes, void *user);

/* Collective. The prescribed values, in the order in which this rank listed them in stbddc_mesh_set_dirichlet. */
STBDDC_API stbddc_status stbddc_operator_set_dirichlet(stbddc_operator *op, int dependence, stbddc_vector_fn fn,
                                                       void *user);

/* Collective. A nonlinear term r(t, u), by elements like a load. The equation is then M u' + K u + r = f. */
STBDDC_API stbddc_status stbddc_operator_set_residual(stbddc_operator *op, stbddc_element_fn fn, void *user);

/* Collective. The same as a nodal vector of the given kind. If both are set they add up. */
STBDDC_API stbddc_status stbddc_operator_set_nodal_residual(stbddc_operator *op, int kind, stbddc_vector_fn fn,
                                                            void *user);

/* Collective. The derivative of K u + r - f with respect to u, by elements like K. With it, nonlinear problems are
 * solved by Newton's method. One that is only about right slows that down, but does not change the answer. */
STBDDC_API stbddc_status stbddc_operator_set_jacobian(stbddc_operator *op, stbddc_element_fn fn, void *user);

/* Collective. Promises that the load by elements is zero outside these elements, so that it is
 * asked for these alone. NULL takes the promise back. */
STBDDC_API stbddc_status stbddc_operator_set_load_support(stbddc_operator *op, int64_t count, const int64_t *elements);

/* About how many values a callback for elements is asked for at a time. The default of 4096 stays in the cache. A host
 * with a high cost for each call, or with threads of its own, wants more. */
STBDDC_API stbddc_status stbddc_operator_set_batch_size(stbddc_operator *op, int64_t values);

typedef void (*stbddc_release_fn)(void *user);

/* Calls fn(user) once the operator and all its solvers are gone, so that the callbacks' data can live just that long.
 * An operator takes one such function. */
STBDDC_API stbddc_status stbddc_operator_set_release(stbddc_operator *op, stbddc_release_fn fn, void *user);

/* ---- Arrays in place of callbacks ---- */

/* Collective. Each sets the same term as the function without "_array", to constant values. `values` holds what the
 * callback would write for all of this rank's elements in order, or the whole vector. */
STBDDC_API stbddc_status stbddc_operator_set_mass_array(stbddc_operator *op, int64_t length, const double *values);
STBDDC_API stbddc_status stbddc_operator_set_stiffness_array(stbddc_operator *op, int64_t length, const double *values);
STBDDC_API stbddc_status stbddc_operator_set_load_array(stbddc_operator *op, int64_t length, const double *values);
STBDDC_API stbddc_status stbddc_operator_set_nodal_load_array(stbddc_operator *op, int kind, int64_t length,
                                                              const double *values);
STBDDC_API stbddc_status stbddc_operator_set_dirichlet_array(stbddc_operator *op, int64_t length, const double *values);

/* ---- Sparse matrices in place of elements ---- */

/* Collective. This rank's square matrix, whose rows and columns are the `size` entries of a nodal vector, counted from
 * `index_base`. Entries may come in any order, and those that repeat add up. In CSR form, row i has the entries from
 * offsets[i] - index_base up to, but without, offsets[i + 1] - index_base. */
STBDDC_API stbddc_status stbddc_matrix_create_csr(stbddc_context *context, int64_t size, const int64_t *offsets,
                                                  const int64_t *columns, const double *values, int index_base,
                                                  stbddc_matrix **matrix);
STBDDC_API stbddc_status stbddc_matrix_create_coo(stbddc_context *context, int64_t size, int64_t entry_count,
                                                  const int64_t *rows, const int64_t *columns, const double *values,
                                                  int index_base, stbddc_matrix **matrix);

enum { STBDDC_NEXT_ROW = -1 };

/* Collective. The rows that this rank owns of an assembled matrix with `size` rows and columns in all: `row_count` of
 * them from `first_row` on, in CSR form with global columns. The ranks in space own consecutive rows in their order, so
 * STBDDC_NEXT_ROW may stand for the first. A rank may own none. Ranks with the same space rank give the same rows. */
STBDDC_API stbddc_status stbddc_matrix_create_rows(stbddc_context *context, int64_t size, int64_t first_row,
                                                   int64_t row_count, const int64_t *offsets, const int64_t *columns,
                                                   const double *values, int index_base, stbddc_matrix **matrix);

STBDDC_API stbddc_status stbddc_matrix_destroy(stbddc_matrix **matrix);

/* Collective. A mesh for subassembled matrices: each rank has summed its own elements, and its row i has labels[i].
 * The library finds elements in the joint pattern of the two, stored zeros included. Either may be NULL. The mesh takes
 * their index base, and `labels` as its numbering. Its operator still needs the matrices set. */
STBDDC_API stbddc_status stbddc_mesh_create_from_matrices(stbddc_context *context, const stbddc_matrix *mass,
                                                          const stbddc_matrix *stiffness, int64_t length,
                                                          const int64_t *labels, stbddc_mesh **mesh);

/* Collective. The same for assembled matrices that every rank knows whole. The label of a row is its number. */
STBDDC_API stbddc_status stbddc_mesh_create_whole_from_matrices(stbddc_context *context, const stbddc_matrix *mass,
                                                                const stbddc_matrix *stiffness, stbddc_mesh **mesh);

/* Collective. The same for matrices from stbddc_matrix_create_rows. The label of a row is its global number, and a
 * nodal vector has the rows that this rank owns, so it is both consistent and additive. A rank lists its own Dirichlet
 * rows. No term can be given by elements. The ranks in space call the callbacks together, so those may communicate. */
STBDDC_API stbddc_status stbddc_mesh_create_from_rows(stbddc_context *context, const stbddc_matrix *mass,
                                                      const stbddc_matrix *stiffness, stbddc_mesh **mesh);

/* Collective. Constant M and K, each as the sum over this rank's elements, which for a whole mesh are all, or as the
 * owned rows of a mesh from rows. The mesh may come from matrices or from elements; every entry but a zero must couple
 * DOFs of one element. Values are copied. */
STBDDC_API stbddc_status stbddc_operator_set_mass_matrix(stbddc_operator *op, const stbddc_matrix *matrix);
STBDDC_API stbddc_status stbddc_operator_set_stiffness_matrix(stbddc_operator *op, const stbddc_matrix *matrix);

/* Collective. M, K and the Jacobian as sparse matrices that vary on a fixed pattern. Rows and columns are the entries
 * of a nodal vector, counted from the mesh's index base, and each pair must be coupled by an element. The callback
 * writes the `entry_count` values in the same order, summed over this rank's elements. Entries that repeat add up.
 * On a mesh from rows, rows and columns are global numbers, and a rank gives the entries of its own rows. */
STBDDC_API stbddc_status stbddc_operator_set_mass_entries(stbddc_operator *op, int dependence, int64_t entry_count,
                                                          const int64_t *rows, const int64_t *columns,
                                                          stbddc_vector_fn fn, void *user);
STBDDC_API stbddc_status stbddc_operator_set_stiffness_entries(stbddc_operator *op, int dependence, int64_t entry_count,
                                                               const int64_t *rows, const int64_t *columns,
                                                               stbddc_vector_fn fn, void *user);
STBDDC_API stbddc_status stbddc_operator_set_jacobian_entries(stbddc_operator *op, int64_t entry_count,
                                                              const int64_t *rows, const int64_t *columns,
                                                              stbddc_vector_fn fn, void *user);

/* ---- Inside a callback ---- */

/* The time that the callback is asked about, and the step that it lies in. The first step is number 1. */
STBDDC_API stbddc_status stbddc_query_get_time(const stbddc_query *query, double *time);
STBDDC_API stbddc_status stbddc_query_get_step(const stbddc_query *query, int64_t *step);
STBDDC_API stbddc_status stbddc_query_get_step_size(const stbddc_query *query, double *dt);

/* Whether a failure of the callback would only postpone the step. That is so where a solver with STBDDC_WITH_FEEDBACK
 * asks ahead of its output. It then asks again once the steps before have been handed over. */
STBDDC_API stbddc_status stbddc_query_get_trial(const stbddc_query *query, int *is_trial);

/* The threads that the solver uses on this rank. They are idle during a callback, which may use as many. */
STBDDC_API stbddc_status stbddc_query_get_threads(const stbddc_query *query, int *threads);

/* The number of values that the callback is to write. */
STBDDC_API stbddc_status stbddc_query_get_length(const stbddc_query *query, int64_t *length);

/* In a callback for elements that is STBDDC_VARIES_WITH_SOLUTION, a residual or a Jacobian: the current iterate at the
 * query's time, on some or all elements of the batch, one after the other. `length` may be more than they need.
 * If an iterate is out of the callback's range it returns STBDDC_ERROR_NOT_FINITE, and the solver tries a nearer one.
 */
STBDDC_API stbddc_status stbddc_query_get_solution(const stbddc_query *query, int64_t count, const int64_t *elements,
                                                   int64_t length, double *u);

/* The length that those elements need: the number of their DOFs. */
STBDDC_API stbddc_status stbddc_query_get_solution_length(const stbddc_query *query, int64_t count,
                                                          const int64_t *elements, int64_t *length);

/* The iterate in the callback for a nodal vector or for a matrix's entries, as a consistent nodal vector. */
STBDDC_API stbddc_status stbddc_query_get_nodal_solution(const stbddc_query *query, int64_t length, double *u);

/* The length of that vector. */
STBDDC_API stbddc_status stbddc_query_get_nodal_length(const stbddc_query *query, int64_t *length);

/* Says why the callback is about to fail. The text becomes part of the context's message. */
STBDDC_API stbddc_status stbddc_query_set_message(const stbddc_query *query, const char *message);

/* ---- Solver ---- */

/* Receives a converged step as a consistent nodal vector. Returns 0 to go on, STBDDC_STOP on any rank to end the
 * solve with this step as the state and with success, or anything else to fail the solve. */
typedef int (*stbddc_step_fn)(void *user, int64_t step, double time, int64_t length, const double *u);

enum { STBDDC_STOP = 1398034256 };

/* Receives u and du/dt at a time within a step at which the scheme has solved the equation. The weights are those of
 * the scheme's quadrature, and add up to the step size. Returns 0, or anything else to fail the solve. */
typedef int (*stbddc_stage_fn)(void *user, int64_t step, double time, double weight, int64_t length, const double *u,
                               const double *rate);

/* Writes the values of `count` functions of the time and of the consistent nodal vector u. The ranks that share the
 * mesh are called together, for times in any order. Returns 0, or anything else to fail the solve. */
typedef int (*stbddc_event_fn)(void *user, double time, int64_t length, const double *u, int count, double *values);

/* Called on every rank after each iteration on the window that begins with `first_step`, with the residual relative
 * to the one that "rtol" refers to. Returns 0 to go on; anything else, on any rank, cancels the solve. */
typedef int (*stbddc_monitor_fn)(void *user, int64_t first_step, int64_t iteration, double residual);

/* Where steps arrive: on the time rank that computed them, or all in time order on time rank 0. The third is the
 * second for a host whose data depend on the steps that it has received, as a thermostat's do. The solver then asks for
 * each step's data again before it hands the step over, and solves it anew if they have changed. */
enum { STBDDC_WHERE_HELD = 0, STBDDC_IN_TIME_ORDER = 1, STBDDC_WITH_FEEDBACK = 2 };

/* Collective. A solver at time 0 with the state u = 0. */
STBDDC_API stbddc_status stbddc_solver_create(stbddc_operator *op, stbddc_solver **solver);

STBDDC_API stbddc_status stbddc_solver_destroy(stbddc_solver **solver);

/* Sets an option from text, such as ("rtol", "1e-8"). All ranks must hold the same options when they solve. An option
 * in the environment variable STBDDC_OPTIONS, as "key=value key=value", keeps the value that it has there. */
STBDDC_API stbddc_status stbddc_solver_set_option(stbddc_solver *solver, const char *key, const char *value);

/* The value that an option has now: the one that was set, else the preset's, else the default. */
STBDDC_API stbddc_status stbddc_solver_get_option(const stbddc_solver *solver, const char *key, char *value,
                                                  int64_t size);

/* The number of options, and for each (from 0) a field: "key", "values", "default" or "help". */
STBDDC_API stbddc_status stbddc_get_option_count(int *count);
STBDDC_API stbddc_status stbddc_get_option_text(int index, const char *field, char *text, int64_t size);

/* Collective. Solves on this partition of the operator's mesh. */
STBDDC_API stbddc_status stbddc_solver_set_partition(stbddc_solver *solver, stbddc_partition *partition);

/* Collective. Sets the receiver of converged steps, or with NULL removes it. */
STBDDC_API stbddc_status stbddc_solver_set_output(stbddc_solver *solver, int delivery, stbddc_step_fn fn, void *user);

/* Collective. Sets a receiver of each step's stages, or with NULL removes it. They arrive where the step does, just
 * before it. Integrals in time over them are as exact as the scheme, as a balance or a gradient needs. */
STBDDC_API stbddc_status stbddc_solver_set_stage_output(stbddc_solver *solver, stbddc_stage_fn fn, void *user);

/* Collective. Sets `count` event functions, or with NULL removes them. A solve then ends, with success, just after the
 * first moment at which one changes its sign on any rank. The step up to that moment is handed over like the others,
 * and the "stop_reason" is "event". Two changes within one step are not seen. */
STBDDC_API stbddc_status stbddc_solver_set_event(stbddc_solver *solver, int count, stbddc_event_fn fn, void *user);

/* Sets the monitor, or with NULL removes it. */
STBDDC_API stbddc_status stbddc_solver_set_monitor(stbddc_solver *solver, stbddc_monitor_fn fn, void *user);

/* The length of a nodal vector on this rank. */
STBDDC_API stbddc_status stbddc_solver_get_length(const stbddc_solver *solver, int64_t *length);

/* Collective. Starts, or restarts, from the consistent nodal vector u (NULL for zero) at `time`, with `step` steps
 * already taken. The Dirichlet entries of u count as the boundary values at that time. */
STBDDC_API stbddc_status stbddc_solver_set_state(stbddc_solver *solver, int64_t step, double time, int64_t length,
                                                 const double *u);

/* The state after the last converged step, on every time rank. Any of the pointers may be NULL. */
STBDDC_API stbddc_status stbddc_solver_get_state(const stbddc_solver *solver, int64_t *step, double *time,
                                                 int64_t length, double *u);

/* After STBDDC_NOT_CONVERGED or STBDDC_CANCELLED: the unconverged iterate at the end of the window that stopped. */
STBDDC_API stbddc_status stbddc_solver_get_iterate(const stbddc_solver *solver, int64_t length, double *u);

/* Collective. Advances the state by `step_count` steps of size dt. A later call continues with the set-up kept. */
STBDDC_API stbddc_status stbddc_solver_solve(stbddc_solver *solver, double dt, int64_t step_count);

/* Collective. The same for steps that each have a size of their own. */
STBDDC_API stbddc_status stbddc_solver_solve_graded(stbddc_solver *solver, int64_t step_count,
                                                    const double *step_sizes);

/* Collective. Advances the state to `end_time` by steps whose size follows their error, as the options "time.rtol" and
 * "time.atol" ask. `first_dt` is the size to try first. With 0 it is the "next_dt" that an earlier call has left since
 * the state was set, or else is chosen. After a failure the state is the last step that was accepted. */
STBDDC_API stbddc_status stbddc_solver_solve_until(stbddc_solver *solver, double end_time, double first_dt);

/* Collective. Times that error-controlled steps must end on exactly, in any order: those at which the host wants the
 * solution, and those at which its data jump. A step sees only its own side of such a jump. */
STBDDC_API stbddc_status stbddc_solver_set_times(stbddc_solver *solver, int64_t count, const double *times);

/* Collective. Finds the state that repeats after `step_count` steps of size dt, with the data of the period that begins
 * at the state's time. The state is only the starting guess. The period's steps are handed over, and the last becomes
 * the state. They are solved as one window, so the memory grows with their number. Events are not looked for. */
STBDDC_API stbddc_status stbddc_solver_solve_periodic(stbddc_solver *solver, double dt, int64_t step_count);

/* Collective. For a linear problem, solves the transposed equations of the steps that the latest solve took, from the
 * last to the first. That gives the derivatives of a function J of those steps. `source` writes dJ/du for the query's
 * step, as a nodal vector of the given kind. On time rank 0, `output` (which may be NULL) receives dJ/df at each time
 * at which the step's stages were, in reverse order. `gradient` (which may be NULL) gets dJ/du for the state before the
 * steps. The solver's state stays as it is. */
STBDDC_API stbddc_status stbddc_solver_solve_adjoint(stbddc_solver *solver, int kind, stbddc_vector_fn source,
                                                     stbddc_step_fn output, void *user, int64_t length,
                                                     double *gradient);

/* Collective. Solves K u = f at the state's time, and makes u the state. */
STBDDC_API stbddc_status stbddc_solver_solve_steady(stbddc_solver *solver);

/* Collective. Does the set-up that stbddc_solver_solve would do with the same arguments, and no more. */
STBDDC_API stbddc_status stbddc_solver_setup(stbddc_solver *solver, double dt, int64_t step_count);

/* Collective. Tries the operator's callbacks on two steps of size dt from the state, without solving. Fails, and names
 * the element, if one writes past its values, answers differently when it is asked again or in another batch, varies
 * though it is declared constant, or gives a mass matrix with a negative diagonal. */
STBDDC_API stbddc_status stbddc_solver_check_callbacks(stbddc_solver *solver, double dt);

/* After set-up: the steps of the next window that this rank holds. `count` may be 0. */
STBDDC_API stbddc_status stbddc_solver_get_held_steps(const stbddc_solver *solver, int64_t *first, int64_t *count);

/* Facts about the latest solve, the same on every rank.
 * Integers: "unknowns" (free, in space), "steps" (converged), "windows", "window" (steps in each), "slabs" (in a
 *   window), "subdomains", "coarse_unknowns" (in a slab), "levels", "threads", "iterations" (summed over the windows),
 *   "max_iterations" (of any one window), "nonlinear_iterations" (summed), "retries" (windows that were begun again,
 *   shorter), "setups" (of the preconditioner), "fallbacks" (changes to a stronger method),
 *   "rejected_steps" (by error control), "event" (the function that ended
 * the solve, or the index base less 1), "converged" (0 or 1). Reals: "residual" (true and relative, the largest of any
 * window), "error_estimate" (the largest of any component, relative to its change over the run), "next_dt" (that error
 * control would try next, or 0), "setup_s", "solve_s", the seconds of the phases "partition_s", "assembly_s",
 * "factor_s", "coarse_setup_s", "load_s", "iterate_s" and "output_s", of "callback_s" within them, and "memory_mb" and
 * "peak_memory_mb" (the library's own arrays, summed over the ranks). Texts: "method", "kernels", and "stop_reason"
 * (converged, event, stopped, iteration_limit, stagnation, rounding, breakdown, not_finite, diverged, cancelled or
 * error). */
STBDDC_API stbddc_status stbddc_solver_get_integer(const stbddc_solver *solver, const char *key, int64_t *value);
STBDDC_API stbddc_status stbddc_solver_get_real(const stbddc_solver *solver, const char *key, double *value);
STBDDC_API stbddc_status stbddc_solver_get_text(const stbddc_solver *solver, const char *key, char *text, int64_t size);

/* The 2-norm of the true residual of each of the latest solve's "steps", in the units of M u. */
STBDDC_API stbddc_status stbddc_solver_get_step_residuals(const stbddc_solver *solver, int64_t length,
                                                          double *residuals);

/* ---- The window system, for a host's own Krylov solver ----
 *
 * A "window vector" is one consistent nodal vector for each step that this rank holds, in time order. Its Dirichlet
 * entries are ignored on input and 0 on output. The scheme dgP has P + 1 of them for each step, at its Radau points. */

/* Collective. Sets `solver` up for one window of `step_count` steps from its state, and gives access to the system
 * A U = F of that window, or with one step of size 0 to K u = f. The handle is good until the solver is next set up
 * differently. */
STBDDC_API stbddc_status stbddc_preconditioner_create(stbddc_solver *solver, double dt, int64_t step_count,
                                                      stbddc_preconditioner **preconditioner);

STBDDC_API stbddc_status stbddc_preconditioner_destroy(stbddc_preconditioner **preconditioner);

/* The length of a window vector on this rank. */
STBDDC_API stbddc_status stbddc_preconditioner_get_length(const stbddc_preconditioner *preconditioner, int64_t *length);

/* Collective. F, with the state and the Dirichlet values moved into it. */
STBDDC_API stbddc_status stbddc_preconditioner_get_load(stbddc_preconditioner *preconditioner, int64_t length,
                                                        double *load);

/* Collective. y = A x. */
STBDDC_API stbddc_status stbddc_preconditioner_apply_operator(stbddc_preconditioner *preconditioner, int64_t length,
                                                              const double *x, double *y);

/* Collective. z = B r, where B approximates the inverse of A. */
STBDDC_API stbddc_status stbddc_preconditioner_apply(stbddc_preconditioner *preconditioner, int64_t length,
                                                     const double *r, double *z);

/* Collective. The inner product of two window vectors, with each free DOF counted once. */
STBDDC_API stbddc_status stbddc_preconditioner_dot(stbddc_preconditioner *preconditioner, int64_t length,
                                                   const double *x, const double *y, double *dot);

#ifdef __cplusplus
}
#endif

#endif
