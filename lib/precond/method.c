#include "precond/method.h"

#include "precond/bddc/bddc.h"
#include "precond/multigrid/multigrid.h"
#include "precond/schwarz/schwarz.h"

#include <string.h>

const Method *method_find(const char *name)
{
  static const struct {
    const char *name;
    const Method *method;
  } methods[] = {
      {"stbddc", &bddc_method},
      {"sequential", &bddc_method},
      {"schwarz", &schwarz_method},
      {"multigrid", &multigrid_method},
  };
  for (int i = 0; i < COUNT_OF(methods); i++)
    if (!strcmp(methods[i].name, name)) return methods[i].method;
  return NULL;
}
