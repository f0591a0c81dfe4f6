/* What can be seen in constant M and K before the problem is cut, for the choice of a method. */
#pragma once
#include "problem/query.h"

typedef struct {
  double stiffness_ratio; /* dt K(i,i) / M(i,i), summed over runs of DOFs, for the stiffest run */
  bool is_symmetric;      /* K is */
} Survey;

/* Collective. Callbacks are asked once for each element. */
stbddc_status survey_matrices(const stbddc_operator *op, Moment moment, Survey *survey);
