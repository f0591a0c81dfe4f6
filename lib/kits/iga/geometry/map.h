/* The map from parameters to the domain, as a spline in space and time. */
#pragma once
#include "kits/iga/host.h"
#include "kits/iga/sizes.h"

struct stbddc_iga_map {
  Handle handle;
  Splines splines;
  Domain domain;
  bool is_rational;
  /* Homogeneous control points, as [coordinates times the weight, and then the weight][time][layer]. */
  double *control;
  double **layers;    /* [dimension + 1][time], into `control` */
  double diameter;    /* of the control points */
  double reach;       /* their largest coordinate, which sets the level of rounding */
  double determinant; /* at the centre, at the start: the orientation, and a typical volume */
  double edges[3];    /* of a box */
  uint64_t hash;
};

static inline double *const *map_component(const stbddc_iga_map *map, int component)
{
  return map->layers + (int64_t)component * map->splines.axis[TIME].count;
}

/* Drops a reference. Accepts NULL. */
void map_release(stbddc_iga_map *map);

/* Collective. Fills in what follows from the control points, and fails if the map folds. */
stbddc_status map_survey(stbddc_iga_map *map);
