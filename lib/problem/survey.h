/* What a sample of M and K shows before the problem is cut, for the choice of a method. */
#pragma once
#include "problem/query.h"

typedef struct {
  double courant;       /* about the cells that the flow crosses in a step; infinite for a flow without mass */
  double peclet;        /* the skew part of K over its diagonal */
  bool has_equal_cells; /* the stiffness matrices of all elements are the same, so that subdomains can share factors */
} Survey;

/* Collective. A term that depends on the solution counts as zero. */
stbddc_status survey_matrices(const stbddc_operator *op, Moment moment, Survey *survey);
