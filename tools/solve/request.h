/* What the flags of "stbddc solve" ask for. */
#ifndef STBDDC_TOOLS_SOLVE_REQUEST_H
#define STBDDC_TOOLS_SOLVE_REQUEST_H

#include "cli/arguments.h"

typedef struct {
  const char *mesh, *output, *history, *checkpoint, *restart, *times;
  int64_t order; /* 0 if not given, like the other numbers */
  bool simplices;
  int box_dimension, subdomain_axes;
  int64_t box[3], subdomains[3];
  double size[3];

  double dt, end;
  int64_t steps, slabs, time_ranks, coarse_ranks, output_every, checkpoint_every;
  bool suggests_time_ranks;
  bool steady, supg, lumped, balance, json, verbose, help;

  TextList capacity, enthalpy, nu, beta, sigma, source, initial, exact, dirichlet, neumann, robin, radiation, settings;
  TextList probes, fluxes;
} Request;

/* `request` comes zeroed. If it asks for help, that has been printed. */
int request_read(Program *program, int argc, char **argv, Request *request);

/* Whether it asks for something that the kit's history gives. */
bool request_needs_history(const Request *request);

/* Reads NAME=X[,Y[,Z]]. Returns the number of coordinates, or 0 if the text is not of that form. */
enum { NAME_SIZE = 512 };
int request_read_probe(const char *text, char name[NAME_SIZE], double point[3]);

#endif
