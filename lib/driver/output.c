#include "driver/output.h"
#include "driver/feedback.h"
#include "linalg/lanes.h"

stbddc_status step_buffers_create(const WindowLayout *layout, const stbddc_partition *partition, StepBuffers *buffers)
{
  *buffers = (StepBuffers){.layout = layout, .partition = partition};
  ALLOCATE(layout->grid->rt, buffers->in_space, layout->space->total);
  ALLOCATE(layout->grid->rt, buffers->by_mesh_dof, partition->mesh->dof_count);
  ALLOCATE(layout->grid->rt, buffers->nodal, partition->mesh->entry_count);
  ALLOCATE(layout->grid->rt, buffers->digests, (int64_t)layout->slabs.count * layout->slabs.length);
  return STBDDC_OK;
}

void step_buffers_free(StepBuffers *buffers)
{
  RELEASE(buffers->in_space, buffers->by_mesh_dof, buffers->nodal, buffers->digests);
}

/* Returns the time rank that holds the step, where the stage is then in `in_space`. */
static int extract(const StepBuffers *buffers, const double *solution, int64_t step, int stage)
{
  const WindowLayout *layout = buffers->layout;
  const int holder = slabs_holder(&layout->slabs, step);
  if (layout->grid->time_rank == holder)
    lanes_move(layout->grid->rt, layout->space->total, 1, solution + slabs_place(&layout->slabs, step), layout->width,
               stages_rows(layout->stages, stage), SET, buffers->in_space, 1, NULL);
  return holder;
}

void output_share_step(const StepBuffers *buffers, const double *solution, int64_t step, double *by_mesh_dof)
{
  const int holder = extract(buffers, solution, step, buffers->layout->stages->count - 1);
  comm_check(
      MPI_Bcast(buffers->in_space, buffers->layout->space->total, MPI_DOUBLE, holder, buffers->layout->grid->time));
  partition_to_mesh(buffers->partition, buffers->in_space, by_mesh_dof);
}

bool output_fetch(const StepBuffers *buffers, const double *solution, int64_t step, int stage, int receiver,
                  double *by_mesh_dof)
{
  const Grid *grid = buffers->layout->grid;
  const int holder = extract(buffers, solution, step, stage);
  const int32_t total = buffers->layout->space->total;
  if (grid->time_rank == holder && holder != receiver)
    comm_check(MPI_Send(buffers->in_space, total, MPI_DOUBLE, receiver, TAG_OUTPUT, grid->time));
  if (grid->time_rank != receiver) return false;
  if (holder != receiver)
    comm_check(MPI_Recv(buffers->in_space, total, MPI_DOUBLE, holder, TAG_OUTPUT, grid->time, MPI_STATUS_IGNORE));
  partition_to_mesh(buffers->partition, buffers->in_space, by_mesh_dof);
  return true;
}

stbddc_status polynomial_create(const WindowEquations *equations, StepPolynomial *polynomial)
{
  const stbddc_mesh *mesh = equations->op->mesh;
  Runtime *rt = handle_runtime(mesh);
  *polynomial = (StepPolynomial){.scheme = equations->a.scheme, .mesh = mesh};
  ALLOCATE(rt, polynomial->nodes, (1L + polynomial->scheme.stages) * mesh->dof_count);
  ALLOCATE(rt, polynomial->by_mesh_dof, mesh->dof_count);
  ALLOCATE(rt, polynomial->value, mesh->entry_count);
  ALLOCATE(rt, polynomial->rate, mesh->entry_count);
  return STBDDC_OK;
}

void polynomial_free(StepPolynomial *polynomial)
{
  RELEASE(polynomial->nodes, polynomial->by_mesh_dof, polynomial->value, polynomial->rate);
}

bool polynomial_fetch(const StepBuffers *buffers, const double *solution, const double *state, int64_t step,
                      int receiver, StepPolynomial *polynomial)
{
  const int64_t count = polynomial->mesh->dof_count, stages = polynomial->scheme.stages;
  if (step) output_fetch(buffers, solution, step - 1, (int)stages - 1, receiver, polynomial->nodes);
  else memcpy(polynomial->nodes, state, count * sizeof *state);
  for (int stage = 0; stage < stages; stage++)
    output_fetch(buffers, solution, step, stage, receiver, polynomial->nodes + (1 + stage) * count);
  return buffers->layout->grid->time_rank == receiver;
}

/* nodal = start u_before + the sum of weights[j] (U_j - u_before). */
static void combine_nodes(const StepPolynomial *polynomial, double start, const double *weights, double *nodal)
{
  const int64_t count = polynomial->mesh->dof_count;
  for (int64_t d = 0; d < count; d++) {
    const double before = polynomial->nodes[d];
    double sum = 0;
    for (int j = 0; j < polynomial->scheme.stages; j++)
      sum += weights[j] * (polynomial->nodes[(1 + j) * count + d] - before);
    polynomial->by_mesh_dof[d] = start * before + sum;
  }
  mesh_write_nodal(polynomial->mesh, polynomial->by_mesh_dof, nodal);
}

void polynomial_evaluate(const StepPolynomial *polynomial, double x)
{
  double values[MAX_STAGES], rates[MAX_STAGES];
  scheme_interpolate(&polynomial->scheme, x, values, rates);
  combine_nodes(polynomial, 1, values, polynomial->value);
}

/* Returns what the callback returned. */
static int hand_over_stages(const Output *output, const Window *window, int64_t step, const StepPolynomial *polynomial)
{
  const Scheme *scheme = &polynomial->scheme;
  int answer = 0;
  for (int stage = 0; stage < scheme->stages; stage++) {
    const Moment moment = moment_in_step(window, step, scheme->point[stage]);
    double values[MAX_STAGES], rates[MAX_STAGES];
    scheme_interpolate(scheme, scheme->point[stage], values, rates);
    for (int j = 0; j < scheme->stages; j++) rates[j] /= moment.dt;
    combine_nodes(polynomial, 1, values, polynomial->value);
    combine_nodes(polynomial, 0, rates, polynomial->rate);
    if (output->stage_function)
      answer = output->stage_function(output->stage_user, moment.step, moment.time, scheme->weight[stage] * moment.dt,
                                      polynomial->mesh->entry_count, polynomial->value, polynomial->rate);
    if (comm_any(handle_grid(polynomial->mesh)->space, answer)) return answer ? answer : STBDDC_STOP;
  }
  return 0;
}

/* The first time rank checks every step, so it needs all digests. */
static void complete_digests(const StepBuffers *buffers, const WindowEquations *equations, const Window *window)
{
  const stbddc_operator *op = equations->op;
  const bool has_more =
      equations->is_nonlinear || op->mass.dependence != STBDDC_CONSTANT || op->stiffness.dependence != STBDDC_CONSTANT;
  for (int64_t step = 1; has_more && step < window->steps; step++)
    if (output_fetch(buffers, equations->solution, step, equations->a.scheme.stages - 1,
                     slabs_holder(&buffers->layout->slabs, step), buffers->by_mesh_dof))
      feedback_complete_digest(equations, window, step, buffers->by_mesh_dof);
  comm_check(MPI_Allreduce(MPI_IN_PLACE, window->digests, (int)window->steps, MPI_UINT64_T, MPI_SUM,
                           buffers->layout->grid->time));
}

/* What this rank has seen of a delivery. */
typedef struct {
  int64_t end; /* of the steps that it lets stand */
  bool is_outdated, is_stopped;
  int refusal;
  const char *callback; /* that refused */
} Receipt;

/* The ranks that share a step stop calling together, since their callbacks may communicate. `polynomial` is NULL unless
 * the host wants the stages. */
static void hand_over(const Output *output, const StepBuffers *buffers, const Window *window, int64_t step,
                      const StepPolynomial *polynomial, Receipt *receipt)
{
  const Grid *grid = buffers->layout->grid;
  const stbddc_mesh *mesh = buffers->partition->mesh;
  const Moment moment = moment_of_step(window, step);
  const double start = clock_seconds();
  int answer = polynomial ? hand_over_stages(output, window, step, polynomial) : 0;
  receipt->callback = answer ? "stage" : "output";
  if (output->function && !answer) {
    mesh_write_nodal(mesh, buffers->by_mesh_dof, buffers->nodal);
    answer = output->function(output->user, moment.step, moment.time, mesh->entry_count, buffers->nodal);
  }
  runtime_clear(grid->rt);
  count_seconds(grid->rt, PHASE_CALLBACK, start);
  receipt->refusal = answer == STBDDC_STOP ? 0 : answer;
  const int64_t worst = comm_max_integer(grid->space, receipt->refusal ? 2 : answer == STBDDC_STOP);
  receipt->is_stopped = worst == 1;
  if (worst) receipt->end = step + receipt->is_stopped;
}

stbddc_status output_deliver(const Output *output, const StepBuffers *buffers, const WindowEquations *equations,
                             const Window *window, const double *state, Delivery *delivery)
{
  const Grid *grid = buffers->layout->grid;
  const int64_t steps = delivery->steps;
  const int64_t wishes =
      comm_max_integer(grid->world, output->stage_function && !window->is_steady ? 2 : !!output->function);
  *delivery = (Delivery){.steps = steps, .taken = wishes ? 0 : steps};
  if (!wishes) return STBDDC_OK;
  SCOPED_BY(polynomial_free) StepPolynomial polynomial = {0};
  if (wishes == 2) TRY(grid_agree(grid, polynomial_create(equations, &polynomial)));
  if (window->digests) complete_digests(buffers, equations, window);

  Receipt receipt = {.end = steps};
  for (int64_t step = 0; step < MIN(window->steps, steps + !!window->digests); step++) {
    const int receiver = output->is_in_order ? 0 : slabs_holder(&buffers->layout->slabs, step);
    if (polynomial.nodes) polynomial_fetch(buffers, equations->solution, state, step, receiver, &polynomial);
    if (!output_fetch(buffers, equations->solution, step, equations->a.scheme.stages - 1, receiver,
                      buffers->by_mesh_dof))
      continue;
    if (receipt.end < steps || receipt.is_stopped) continue;
    receipt.is_outdated =
        window->digests && step && feedback_has_changed(equations, window, step, buffers->by_mesh_dof);
    if (receipt.is_outdated) receipt.end = step;
    else if (step < steps) hand_over(output, buffers, window, step, polynomial.nodes ? &polynomial : NULL, &receipt);
  }
  delivery->taken = -comm_max_integer(grid->world, -receipt.end);
  const bool is_first = receipt.end == delivery->taken;
  const int64_t cause = comm_max_integer(grid->world, !is_first ? 0 : receipt.is_stopped ? 2 : receipt.is_outdated);
  delivery->is_outdated = cause == 1;
  delivery->is_stopped = cause == 2;
  REQUIRE(grid->rt, !receipt.refusal || !is_first, STBDDC_ERROR_CALLBACK, "step %lld: the %s callback returned %d",
          (long long)moment_of_step(window, receipt.end).step, receipt.callback, receipt.refusal);
  return STBDDC_OK;
}
