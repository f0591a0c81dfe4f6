/* What the flags of "stbddc solve" ask for. */
#ifndef STBDDC_TOOLS_SOLVE_REQUEST_H
#define STBDDC_TOOLS_SOLVE_REQUEST_H

#include "cli/arguments.h"

typedef struct {
  const char *mesh, *output;
  int64_t order; /* 0 if not given, like the other numbers */
  bool simplices;
  int box_dimension, subdomain_axes;
  int64_t box[3], subdomains[3];
  double size[3];

  double dt;
  int64_t steps, slabs, time_ranks, coarse_ranks, output_every;
  bool steady, supg, lumped, json, verbose, help;

  TextList capacity, enthalpy, nu, beta, sigma, source, initial, exact, dirichlet, neumann, robin, radiation, settings;
} Request;

/* `request` comes zeroed. If it asks for help, that has been printed. */
int request_read(Program *program, int argc, char **argv, Request *request);

#endif
