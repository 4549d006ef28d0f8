#include "gp/describe.h"
#include "gp/fit.h"
#include "gp/predict/draw.h"
#include "gp/predict/plan.h"
#include "gp/screen/judge.h"
#include "gp/store.h"
#include "gp/time/history.h"
#include "model/model.h"

const nff_family nff_gp_family = {
    .name = "default",
    .fit = nff_gp_fit,
    .save = nff_gp_save,
    .load = nff_gp_load,
    .describe = nff_gp_describe,
    .release = nff_gp_release,
    .screen = nff_gp_screen,
    .histories = &nff_gp_histories,
    .plan = nff_gp_plan_new,
    .free_plan = nff_gp_plan_free,
    .drawer = nff_gp_drawer_new,
    .free_drawer = nff_gp_drawer_free,
    .condition = nff_gp_condition,
    .draw = nff_gp_draw,
};
