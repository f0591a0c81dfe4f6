#include "solve/request.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static const char introduction[] =
    "Usage: stbddc solve (--mesh FILE | --box NxN[xN]) (--dt DT --steps N | --end T | --steady) [FLAGS]\n"
    "Solves  c u_t - div(nu grad u) + beta.grad u + sigma u = f  with finite elements, alone or under mpirun.\n"
    "\n"
    "E is an expression in x, y, z, t and pi, such as 'sin(pi*x)*exp(-t)' or 'x<0.5 ? 1 : 10'.\n"
    "Coefficients and the source may also use u, and grad_u for the size of its gradient.\n"
    "GROUP is the name or number of a Gmsh physical group, or a side of the box: xmin, xmax, ymin, ymax, zmin, zmax.\n"
    "A flag with [GROUP=] can be repeated; without a group it holds wherever no group is named.\n"
    "\n"
    "  stbddc solve --box 100x100 --dt 0.001 --steps 64 --source 1 --output heat.pvd\n"
    "  stbddc solve --mesh part.msh --steady --nu steel=45 --dirichlet base=20 --neumann top=1000\n";

/* The values that need more reading than the table of flags gives them. */
typedef struct {
  const char *box, *size, *subdomains;
} Texts;

static int read_flags(Program *program, int argc, char **argv, Request *r, Texts *texts)
{
  const Flag flags[] = {
      {.help = "Mesh"},
      {"--mesh", "FILE", "A Gmsh file of version 2 or 4.1, in text or binary.", .text = &r->mesh},
      {"--box", "N[xN[xN]]", "A grid with so many cells along x, y and z.", .text = &texts->box},
      {"--size", "L[xL[xL]]", "The lengths of the box. [1]", .text = &texts->size},
      {"--simplices", NULL, "Cuts the cells of the box into triangles or tetrahedra.", .on = &r->simplices},
      {"--order", "1|2",
       "The order of the elements; 1 uses only the corners of a file's cells.\n[the file's; 1 on a box]",
       .count = &r->order},
      {.help = "Time"},
      {"--dt", "DT", "The size of a step; with --end, of the first.", .real = &r->dt},
      {"--steps", "N", "The number of steps, from t = 0 or from --restart.", .count = &r->steps},
      {"--end", "T", "Steps to this time instead, with sizes that follow the error; see time.rtol below.",
       .real = &r->end},
      {"--times", "T[,T...]", "With --end: times that a step must end on, such as those at which a load jumps.",
       .text = &r->times},
      {"--steady", NULL, "Solves without u_t instead, at t = 0.", .on = &r->steady},
      {"--checkpoint", "FILE", "Saves the state during the run and at its end.", .text = &r->checkpoint},
      {"--checkpoint-every", "N", "Saves it at every Nth step. [as often as takes 5% of the time]",
       .count = &r->checkpoint_every},
      {"--restart", "FILE", "Goes on from a checkpoint, and continues the files of --output and --history.",
       .text = &r->restart},
      {.help = "Equation"},
      {"--nu", "[GROUP=]E[,...]",
       "The diffusion coefficient; or a tensor, as xx,yy[,xy] or xx,yy,zz[,xy,yz,xz], or row by row. [1]",
       .list = &r->nu},
      {"--beta", "[GROUP=]E,E[,E]", "The velocity. [0]", .list = &r->beta},
      {"--sigma", "[GROUP=]E", "The reaction coefficient. [0]", .list = &r->sigma},
      {"--capacity", "[GROUP=]E", "The factor c of u_t. [1]", .list = &r->capacity},
      {"--enthalpy", "[GROUP=]E",
       "The heat in a unit of volume as a function of u, in place of --capacity. It may jump, for latent heat.",
       .list = &r->enthalpy},
      {"--source", "[GROUP=]E", "The source f. [0]", .list = &r->source},
      {"--initial", "[GROUP=]E", "u at t = 0. [0]", .list = &r->initial},
      {"--supg", NULL, "Stabilises strong convection by SUPG.", .on = &r->supg},
      {"--lumped", NULL, "Makes the mass matrix diagonal, so that short steps do not overshoot.", .on = &r->lumped},
      {.help = "Boundary: u = 0 on all of it without these flags; with them, what they leave out is insulated"},
      {"--dirichlet", "[GROUP=]E", "u = E. Without a group, wherever the other three do not apply.",
       .list = &r->dirichlet},
      {"--neumann", "[GROUP=]E", "nu du/dn = E, the flux into the domain.", .list = &r->neumann},
      {"--robin", "[GROUP=]E[,A]", "nu du/dn = E (A - u), an exchange with surroundings at the value A. [A = 0]",
       .list = &r->robin},
      {"--radiation", "[GROUP=]E,A", "Radiation with the emissivity E to surroundings at A, in kelvin and SI units.",
       .list = &r->radiation},
      {.help = "Solver"},
      {"--subdomains", "N|AxB[xC]", "About N subdomains, or equal blocks of a box. [chosen]",
       .text = &texts->subdomains},
      {"--slabs", "N", "The time slabs that are solved at once. [chosen]", .count = &r->slabs},
      {"--time-ranks", "N|auto",
       "Splits the ranks into N groups that share the slabs, or into as many as suit the problem. [1]",
       .count = &r->time_ranks, .is_auto = &r->suggests_time_ranks},
      {"--coarse-ranks", "N", "Keeps N ranks of each such group for BDDC's coarse levels. [none]",
       .count = &r->coarse_ranks},
      {"--set", "KEY=VALUE", "An option of the solver, from the list below.", .list = &r->settings},
      {.help = "Results"},
      {"--output", "FILE",
       "Writes for ParaView: the steps to FILE.pvd, or the last to FILE.vtu, or in pieces to FILE.pvtu.",
       .text = &r->output},
      {"--output-every", "N", "Writes only every Nth step, and the last. [1]", .count = &r->output_every},
      {"--probe", "NAME=X[,Y[,Z]]", "Reports u at this point.", .list = &r->probes},
      {"--flux", "GROUP", "Reports the heat that flows into the domain through this group.", .list = &r->fluxes},
      {"--balance", NULL, "Reports the heat that is stored, that the sources make, and that crosses the boundary.",
       .on = &r->balance},
      {"--history", "FILE.csv", "Writes those three at each step.", .text = &r->history},
      {"--exact", "[GROUP=]E", "Reports the L2 error against this solution at the final time.", .list = &r->exact},
      {"--json", NULL, "Prints one JSON object instead of the summary.", .on = &r->json},
      {"--verbose", NULL, "Tells on stderr what the solver chooses.", .on = &r->verbose},
  };
  r->help = arguments_ask_for_help(argc, argv);
  if (!r->help) return arguments_parse(program, flags, COUNT_OF(flags), argc, argv);
  arguments_print_help(program, introduction, flags, COUNT_OF(flags));
  return EXIT_SOLVED;
}

static int read_geometry(Program *program, const Texts *texts, Request *r)
{
  if (!r->mesh == !texts->box) return REFUSE(program, "give either --mesh FILE or --box, such as --box 100x100");
  if (r->mesh && (texts->size || r->simplices))
    return REFUSE(program, "%s applies to --box, not to --mesh", texts->size ? "--size" : "--simplices");
  if (r->order > 2) return REFUSE(program, "--order takes 1 or 2, not %lld", (long long)r->order);
  if (texts->box) TRY(arguments_read_counts(program, "--box", texts->box, r->box, &r->box_dimension));

  int lengths = r->box_dimension;
  r->size[0] = r->size[1] = r->size[2] = 1;
  if (texts->size) TRY(arguments_read_reals(program, "--size", texts->size, r->size, &lengths));
  if (lengths != r->box_dimension)
    return REFUSE(program, "--size %s needs a length for each axis of --box %s", texts->size, texts->box);

  if (texts->subdomains)
    TRY(arguments_read_counts(program, "--subdomains", texts->subdomains, r->subdomains, &r->subdomain_axes));
  if (r->subdomain_axes > 1 && r->subdomain_axes != r->box_dimension)
    return REFUSE(program, "--subdomains %s needs a --box with %d axes; otherwise give one number", texts->subdomains,
                  r->subdomain_axes);
  return EXIT_SOLVED;
}

/* Whether the name u stands in one of the values. */
static bool uses_solution(const TextList *values)
{
  for (int i = 0; i < values->count; i++)
    for (const char *text = values->items[i], *u = text; (u = strchr(u, 'u')); u++)
      if ((u == text || !isalnum(u[-1])) && !isalnum(u[1])) return true;
  return false;
}

static int check_combinations(Program *program, const Request *r)
{
  if (r->steady && (r->dt > 0 || r->steps || r->end > 0 || r->restart))
    return REFUSE(program, "--steady excludes --dt, --steps, --end and --restart");
  if (r->end > 0 && r->steps) return REFUSE(program, "--end excludes --steps, since it chooses the steps itself");
  if (!r->steady && !(r->end > 0) && !(r->dt > 0 && r->steps))
    return REFUSE(program, "give both --dt and --steps, or --end, or --steady");
  if (r->times && !(r->end > 0)) return REFUSE(program, "--times needs --end");
  if (r->checkpoint_every && !r->checkpoint) return REFUSE(program, "--checkpoint-every needs --checkpoint FILE");
  if (r->history && !r->probes.count && !r->fluxes.count && !r->balance)
    return REFUSE(program, "--history has nothing to write; add --probe, --flux or --balance");
  if (!isfinite(r->dt * (double)r->steps)) return REFUSE(program, "the final time, --dt times --steps, is not finite");
  if (r->steady && r->neumann.count && !r->dirichlet.count && !r->robin.count && !r->radiation.count &&
      !r->sigma.count && !uses_solution(&r->neumann) && !uses_solution(&r->source))
    return REFUSE(
        program, "fluxes alone leave a steady solution undetermined; add --dirichlet, --robin, --radiation or --sigma");
  if (r->suggests_time_ranks && r->coarse_ranks)
    return REFUSE(program, "--coarse-ranks needs a number for --time-ranks");
  if (r->output_every && !r->output) return REFUSE(program, "--output-every needs --output FILE.pvd");
  return EXIT_SOLVED;
}

static bool are_one_file(const char *a, const char *b)
{
  struct stat first, second;
  if (!a || !b) return false;
  return !strcmp(a, b) ||
         (!stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

/* Only the checkpoint may replace a file that the run reads: the one that it restarts from. */
static int check_files(Program *program, const Request *r)
{
  const char *const flags[] = {"--mesh", "--output", "--history", "--checkpoint", "--restart"};
  const char *const paths[] = {r->mesh, r->output, r->history, r->checkpoint, r->restart};
  for (int a = 0; a < 3; a++)
    for (int b = a + 1; b < COUNT_OF(paths); b++)
      if (are_one_file(paths[a], paths[b]))
        return REFUSE(program, "%s and %s name the same file, %.300s", flags[a], flags[b], paths[b]);
  return EXIT_SOLVED;
}

int request_read(Program *program, int argc, char **argv, Request *request)
{
  Texts texts = {0};
  TRY(read_flags(program, argc, argv, request, &texts));
  if (request->help) return EXIT_SOLVED;
  TRY(read_geometry(program, &texts, request));
  TRY(check_combinations(program, request));
  return check_files(program, request);
}

bool request_needs_history(const Request *request)
{
  return request->probes.count || request->fluxes.count || request->balance || request->checkpoint || request->restart;
}

int request_read_probe(const char *text, char name[NAME_SIZE], double point[3])
{
  const char *equals = strrchr(text, '=');
  point[0] = point[1] = point[2] = 0;
  if (!equals) return 0;
  snprintf(name, NAME_SIZE, "%.*s", (int)(equals - text), text);
  return arguments_read_list(equals + 1, 3, point);
}
