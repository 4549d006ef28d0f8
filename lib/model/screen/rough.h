/* What can be told of readings before there is any model. */
#ifndef NFF_MODEL_SCREEN_ROUGH_H
#define NFF_MODEL_SCREEN_ROUGH_H

#include "model/dataset.h"
#include "model/screen/wild.h"
#include "numeric/kdtree.h"

/* A field's distribution by three quantiles, which a few wild readings cannot move. */
typedef struct {
    double low, middle, high; /* 10%, 50% and 90% */
} nff_rough_scale;

/* One for each field, from its exact readings apart from any pile at an extreme. */
bool nff_rough_scales(const nff_dataset *data, nff_rough_scale *scales, nff_error *error);

/* About the value's normal score: straight between the quantiles, and like a lognormal's beyond
 * them on a long side. It is 0 if they do not differ. */
double nff_rough_score(const nff_rough_scale *scale, double value);

/* Marks the readings that lie beyond their field's own tails. */
void nff_mark_suspects(const nff_dataset *data, const nff_rough_scale *scales, bool *suspect);

/* For a model that cannot judge them: lists those that the readings beside them do not support. */
bool nff_list_suspects(const nff_dataset *data, nff_wild_list *wild, nff_error *error);

/* Warns of each field that seems to be a direction, since it jumps by a whole turn. */
void nff_warn_of_angles(const nff_dataset *data);

/* A tree of the listed sensors, ranked as listed, in units of the longest side of all sensors' box.
 * `nodes` has room for them. */
nff_kdtree nff_sensor_tree(const nff_dataset *data, const uint32_t *sensors, size_t count,
                           nff_kd_node *nodes);

#endif
