/* A mesh for a host whose ranks each own some consecutive rows of the assembled matrices. */
#include "mesh/matrix.h"
#include "mesh/rows/transfer.h"
#include "mesh/rows/workers.h"

/* What a rank does with a row, in the order of the mesh DOFs. */
typedef enum { ROLE_WORKED, ROLE_GHOST, ROLE_AWAY, ROLE_COUNT } Role;

/* Tells a rank that it is to hold a copy of a row. */
typedef struct {
  int64_t number, role;
} Notice;

typedef struct {
  int32_t count;
  Notice *notices; /* NULL while they are only counted */
  int32_t *destinations;
} Mail;

static void mail_free(Mail *mail)
{
  RELEASE(mail->notices, mail->destinations);
}

static void notify(const Ownership *own, int32_t row, int32_t rank, Role role, int32_t *roles, Mail *mail)
{
  if (rank == own->grid->space_rank) {
    roles[row] = role;
    return;
  }
  if (mail->notices) {
    mail->notices[mail->count] = (Notice){own->first + row, role};
    mail->destinations[mail->count] = rank;
  }
  mail->count++;
}

/* A row goes to its worker, and as a ghost to each lower rank that works on one of its neighbours. */
static void compose_mail(const Ownership *own, Sparse graph, const double *workers, int32_t *roles, Mail *mail)
{
  mail->count = 0;
  for (int32_t i = 0; i < graph.rows; i++) {
    roles[i] = ROLE_AWAY;
    Role role = ROLE_WORKED;
    for (int32_t rank = (int32_t)workers[i], next; rank >= 0; rank = next, role = ROLE_GHOST) {
      notify(own, i, rank, role, roles, mail);
      next = -1;
      for (int32_t k = graph.start[i]; k < graph.start[i + 1]; k++)
        if (workers[graph.index[k]] < rank) next = MAX(next, (int32_t)workers[graph.index[k]]);
    }
  }
}

/* roles[] gets those of the rank's own rows, and `mail` the notices from the other ranks. */
static stbddc_status deal_rows(const Ownership *own, const RowBlock *graph, int32_t *roles, Mail *mail)
{
  Runtime *rt = own->grid->rt;
  SCOPED_BY(route_free) Route route = {0};
  SCOPED double *workers = NULL;
  SCOPED Notice *arrived = NULL;
  ALLOCATE(rt, workers, graph->entries.columns);
  TRY(rows_choose_workers(own, graph, workers));
  compose_mail(own, graph->entries, workers, roles, mail);
  ALLOCATE(rt, mail->notices, mail->count);
  ALLOCATE(rt, mail->destinations, mail->count);
  if (mail->count) compose_mail(own, graph->entries, workers, roles, mail);
  TRY(route_create(own->grid, mail->count, mail->destinations, &route));
  ALLOCATE(rt, arrived, route.arrivals);
  TRY(route_forward(&route, sizeof *arrived, mail->notices, arrived));
  SWAP(mail->notices, arrived);
  mail->count = route.arrivals;
  return STBDDC_OK;
}

/* Numbers the DOFs by their roles, and then like the entries: the rank's own rows, and after them the `copies`. */
static stbddc_status number_dofs(const int32_t *roles, const int64_t *copies, stbddc_mesh *mesh)
{
  Runtime *rt = handle_runtime(mesh);
  OwnedRows *rows = mesh->rows;
  SCOPED_BY(buckets_free) Buckets by_role = {0};
  TRY(buckets_create(rt, ROLE_COUNT, mesh->dof_count, roles, &by_role));
  rows->worked = by_role.start[ROLE_GHOST];
  rows->held = by_role.start[ROLE_AWAY];
  RELEASE(mesh->labels, mesh->entry_labels, mesh->dof_of_entry);
  SWAP(mesh->entry_of, by_role.items);
  ALLOCATE(rt, mesh->labels, mesh->dof_count);
  ALLOCATE(rt, mesh->entry_labels, mesh->entry_count);
  ALLOCATE(rt, mesh->dof_of_entry, mesh->dof_count);
  for (int32_t d = 0; d < mesh->dof_count; d++) {
    const int32_t i = mesh->entry_of[d];
    mesh->dof_of_entry[i] = d;
    mesh->labels[d] = mesh->index_base + (i < mesh->entry_count ? rows->own.first + i : copies[i - mesh->entry_count]);
    if (i < mesh->entry_count) mesh->entry_labels[i] = mesh->labels[d];
  }
  return STBDDC_OK;
}

static stbddc_status find_dofs(const RowBlock *graph, stbddc_mesh *mesh)
{
  Runtime *rt = handle_runtime(mesh);
  OwnedRows *rows = mesh->rows;
  const int32_t n = rows->own.count;
  SCOPED_BY(mail_free) Mail mail = {0};
  SCOPED int32_t *own_roles = NULL, *roles = NULL, *copy_of = NULL;
  SCOPED int64_t *numbers = NULL, *copies = NULL;
  int32_t copy_count;
  ALLOCATE(rt, own_roles, n);
  TRY(deal_rows(&rows->own, graph, own_roles, &mail));
  REQUIRE(rt, mail.count < INT32_MAX - n, STBDDC_ERROR_LIMIT, "rank %d would hold over %d rows; use more ranks",
          handle_grid(mesh)->rank, INT32_MAX - 1);
  ALLOCATE(rt, numbers, mail.count);
  ALLOCATE(rt, copy_of, mail.count);
  ALLOCATE(rt, roles, n + mail.count);
  for (int32_t k = 0; k < mail.count; k++) numbers[k] = mail.notices[k].number;
  TRY(number_ascending(rt, mail.count, numbers, copy_of, &copies, &copy_count));
  memcpy(roles, own_roles, n * sizeof *roles);
  for (int32_t k = 0; k < mail.count; k++) roles[n + copy_of[k]] = (int32_t)mail.notices[k].role;
  mesh->entry_count = n;
  mesh->dof_count = n + copy_count;
  TRY(number_dofs(roles, copies, mesh));
  TRY(ownership_plan_ghosts(&rows->own, copy_count, copies, &rows->plan));
  ALLOCATE(rt, rows->nodal, mesh->dof_count);
  return exchange_create(&rows->plan, 1, &rows->exchange);
}

static stbddc_status create(stbddc_context *context, const stbddc_matrix *mass, const stbddc_matrix *stiffness,
                            stbddc_mesh **result)
{
  const Grid *grid = &context->grid;
  SCOPED_BY(row_block_free) RowBlock graph = {0};
  TRY(matrices_check_pair(context, true, &mass, &stiffness));
  TRY(mesh_create(context, false, 0, NULL, NULL, mass->index_base, result));
  stbddc_mesh *mesh = *result;
  mesh->has_elements = false;
  ALLOCATE(grid->rt, mesh->rows, 1);
  TRY(ownership_create(grid, matrix_rows(mass), &mesh->rows->own));
  TRY(row_blocks_find_graph(&mesh->rows->own, &stiffness->block, &mass->block, mesh->index_base, &graph));
  TRY(find_dofs(&graph, mesh));
  TRY(row_transfer_graph(&graph, mesh));
  return mesh_require_same_elements(mesh);
}

stbddc_status stbddc_mesh_create_from_rows(stbddc_context *context, const stbddc_matrix *mass,
                                           const stbddc_matrix *stiffness, stbddc_mesh **mesh)
{
  RETURN_CREATED(context, HANDLE_CONTEXT, mesh, stbddc_mesh_destroy, create(context, mass, stiffness, mesh));
}
