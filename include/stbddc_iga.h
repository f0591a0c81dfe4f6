/* The spline kit: solves u_t - Laplace(u) = f with B-splines in space and time together, on fixed and moving domains,
 * and M u' + K u = f with B-splines in time. The rules at the top of stbddc.h hold here too.
 *
 * A program makes a context, a map and a problem, sets the data, solves, and evaluates.
 *
 * - Every rank passes the same arguments to a collective function. The kit shares the work among all ranks of the
 *   context, however its grid is split.
 * - An array "for each axis" has dimension + 1 entries: the space axes, and then time.
 * - A knot vector never decreases. Its first and last values stand degree + 1 times, and any other at most degree
 *   times. It defines knot_count - degree - 1 B-splines. Knots in space are scaled to run from 0 to 1; knots in time
 *   are times. The knot vectors of all axes are passed one after the other in one array.
 * - Coefficients and control points are ordered with the first axis running fastest, and time slowest.
 */
#ifndef STBDDC_IGA_H
#define STBDDC_IGA_H

#include "stbddc.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct stbddc_iga_map stbddc_iga_map;
typedef struct stbddc_iga stbddc_iga;

/* Writes a function's values at `time` and points[count][dimension] into values[count][components], which comes zeroed.
 * There is one component unless the function that takes the callback says otherwise. Returns 0, or anything else to
 * fail the call. Any rank may be asked about any place, more than once, and for times in any order. */
typedef int (*stbddc_iga_fn)(void *user, double time, int64_t count, int dimension, const double *points,
                             double *values);

/* ---- B-splines ---- */

/* The degree + 1 B-splines that can be nonzero at x, and their derivatives, as values[derivatives + 1][degree + 1].
 * `first` receives the number, from 0, of the first of them. These knots are not scaled. */
STBDDC_API stbddc_status stbddc_iga_evaluate_basis(stbddc_context *context, int degree, int64_t knot_count,
                                                   const double *knots, double x, int derivatives, int64_t *first,
                                                   int64_t length, double *values);

/* ---- Maps: where each point of the unit cube, a "parameter", lies at each time. The dimension is 1 to 3. ---- */

/* Collective. The fixed box between the corners `lower` and `upper`, which have an entry for each axis. */
STBDDC_API stbddc_status stbddc_iga_map_create_box(stbddc_context *context, int dimension, const double *lower,
                                                   const double *upper, stbddc_iga_map **map);

/* Collective. A spline map with a degree and a knot count for each axis, and control points[point_count][dimension].
 * Positive weights[point_count] make it a NURBS; NULL stands for all 1. A fixed domain needs only degree 0 in time,
 * with the start and the end as its two knots. A map that folds is refused. */
STBDDC_API stbddc_status stbddc_iga_map_create(stbddc_context *context, int dimension, const int32_t *degrees,
                                               const int64_t *knot_counts, const double *knots, int64_t point_count,
                                               const double *points, const double *weights, stbddc_iga_map **map);

/* Collective. The spline map, with a degree and a number of equal spans for each axis, that interpolates `fn`. That
 * receives parameters, and writes the `dimension` coordinates of each. Degree 0 in time, on one span, gives the fixed
 * domain that `fn` describes at the middle time. */
STBDDC_API stbddc_status stbddc_iga_map_create_from_function(stbddc_context *context, int dimension,
                                                             const int32_t *degrees, const int64_t *spans,
                                                             double start_time, double end_time, stbddc_iga_fn fn,
                                                             void *user, stbddc_iga_map **map);

STBDDC_API stbddc_status stbddc_iga_map_destroy(stbddc_iga_map **map);

STBDDC_API stbddc_status stbddc_iga_map_get_dimension(const stbddc_iga_map *map, int *dimension);

/* The points[count][dimension] of parameters[count][dimension] at a time. */
STBDDC_API stbddc_status stbddc_iga_map_evaluate(const stbddc_iga_map *map, double time, int64_t count,
                                                 const double *parameters, double *points);

/* The inverse of that. A point outside the domain is an error. */
STBDDC_API stbddc_status stbddc_iga_map_locate(const stbddc_iga_map *map, double time, int64_t count,
                                               const double *points, double *parameters);

/* ---- Problems ---- */

/* Collective. The heat equation on the map's domain, with Dirichlet data on its whole boundary. Each axis has splines
 * of `degree`, as smooth as the map allows: each span of the map is cut into the fewest equal parts that are no longer
 * than the axis divided by its entry in `spans`. A moving domain needs degree 2 or more, and a map with continuous
 * derivatives in space. */
STBDDC_API stbddc_status stbddc_iga_create(stbddc_iga_map *map, int degree, const int64_t *spans, stbddc_iga **iga);

/* Collective. The same with the host's own degree and knot vector for each axis. The knots in time begin and end where
 * the map's do. The full order of convergence needs splines that are no smoother than the map at its knots. */
STBDDC_API stbddc_status stbddc_iga_create_from_knots(stbddc_iga_map *map, const int32_t *degrees,
                                                      const int64_t *knot_counts, const double *knots,
                                                      stbddc_iga **iga);

/* Collective. M u' + K u = f for `size` DOFs of the host's own, with splines in time. Entry e adds mass[e] and
 * stiffness[e] at (rows[e], columns[e]); every rank gives all entries. The DOFs listed in `dirichlet` have prescribed
 * values. DOFs count from `index_base`, 0 or 1.
 * The callbacks of such a problem get dimension 0 and no points. They write the load vector, the initial state (`size`
 * values each), and the prescribed values in the order of `dirichlet`. */
STBDDC_API stbddc_status stbddc_iga_create_from_matrices(stbddc_context *context, int64_t size, int64_t entry_count,
                                                         const int64_t *rows, const int64_t *columns,
                                                         const double *mass, const double *stiffness,
                                                         int64_t dirichlet_count, const int64_t *dirichlet,
                                                         int index_base, int degree, int64_t knot_count,
                                                         const double *knots, stbddc_iga **iga);

STBDDC_API stbddc_status stbddc_iga_destroy(stbddc_iga **iga);

/* f, u at the start, and u on the boundary. Each is zero until it is set, and NULL makes it zero again. Where the last
 * two disagree, the boundary counts. All ranks must have set the same ones when they solve. */
STBDDC_API stbddc_status stbddc_iga_set_source(stbddc_iga *iga, stbddc_iga_fn fn, void *user);
STBDDC_API stbddc_status stbddc_iga_set_initial(stbddc_iga *iga, stbddc_iga_fn fn, void *user);
STBDDC_API stbddc_status stbddc_iga_set_dirichlet(stbddc_iga *iga, stbddc_iga_fn fn, void *user);

/* As for a solver. The keys are those that begin with "iga.", and "rtol", "atol", "rtol_norm",
 * "max_iterations", "restart" and "threads". Unless it is set, "rtol" is 1e-10 here. */
STBDDC_API stbddc_status stbddc_iga_set_option(stbddc_iga *iga, const char *key, const char *value);
STBDDC_API stbddc_status stbddc_iga_get_option(const stbddc_iga *iga, const char *key, char *value, int64_t size);

/* As for a solver; `first_step` is always 1. A direct solve has no iterations to report. */
STBDDC_API stbddc_status stbddc_iga_set_monitor(stbddc_iga *iga, stbddc_monitor_fn fn, void *user);

/* Collective. Solves for all times at once. A later call, with other data, keeps the set-up. After
 * STBDDC_NOT_CONVERGED or STBDDC_CANCELLED the functions below read the last iterate. */
STBDDC_API stbddc_status stbddc_iga_solve(stbddc_iga *iga);

/* ---- Results ---- */

/* How places are given: as points of the domain, or as parameters of the map. */
enum { STBDDC_IGA_POINTS = 0, STBDDC_IGA_PARAMETERS = 1 };

/* Collective. The solution at `time` and places[count][dimension], as values[count], and its gradient followed by u_t,
 * as derivatives[count][dimension + 1]. Either may be NULL. */
STBDDC_API stbddc_status stbddc_iga_evaluate(stbddc_iga *iga, double time, int kind, int64_t count,
                                             const double *places, double *values, double *derivatives);

/* Collective. The coefficients in space at any time: of the B-splines, or the values of the host's own DOFs. */
STBDDC_API stbddc_status stbddc_iga_get_state(stbddc_iga *iga, double time, int64_t length, double *u);

/* Collective. The distance from the function `exact` in the L2 norm of the space-time domain, and in the norm
 *   |e|_h^2 = integral of (|grad e|^2 + delta e_t^2) + half the integral of e^2 at the end time.
 * Only the second needs `derivatives`, which writes the gradient followed by u_t. Either result may be NULL. */
STBDDC_API stbddc_status stbddc_iga_compute_errors(stbddc_iga *iga, stbddc_iga_fn exact, stbddc_iga_fn derivatives,
                                                   void *user, double *l2_error, double *h_error);

/* Facts about the problem and its latest solve, the same on every rank.
 * Integers: "dimension", "state_length", "coefficients" (in space and time, with the prescribed ones), "unknowns"
 *   (without them), "threads", "iterations", "converged" (0 or 1).
 * Reals: "delta", "residual" and "error_estimate" as for a solver, and the seconds "setup_s", "load_s" and "solve_s".
 * Texts: "method" (direct, gmres or qz) and "stop_reason" (as for a solver). */
STBDDC_API stbddc_status stbddc_iga_get_integer(const stbddc_iga *iga, const char *key, int64_t *value);
STBDDC_API stbddc_status stbddc_iga_get_real(const stbddc_iga *iga, const char *key, double *value);
STBDDC_API stbddc_status stbddc_iga_get_text(const stbddc_iga *iga, const char *key, char *text, int64_t size);

#ifdef __cplusplus
}
#endif

#endif
