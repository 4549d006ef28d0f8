#include "gp/describe.h"
#include "gp/fit.h"
#include "gp/predict/draw.h"
#include "gp/predict/plan.h"
#include "gp/store.h"
#include "model/model.h"

const nff_family nff_kernel_family = {
    .name = "default",
    .fit = nff_kernel_fit,
    .save = nff_kernel_save,
    .load = nff_kernel_load,
    .describe = nff_kernel_describe,
    .release = nff_kernel_release,
    .plan = nff_kernel_plan_new,
    .free_plan = nff_kernel_plan_free,
    .drawer = nff_kernel_drawer_new,
    .free_drawer = nff_kernel_drawer_free,
    .condition = nff_kernel_condition,
    .draw = nff_kernel_draw,
};
