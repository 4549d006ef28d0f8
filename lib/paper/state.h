/* The published model: each field is k(x) = F_ZK(z(x), x), and all the fields' z share one ξ. */
#ifndef NFF_PAPER_STATE_H
#define NFF_PAPER_STATE_H

#include "model/family.h"
#include "paper/equation/lifting.h"
#include "paper/network/expansion.h"
#include "paper/network/realnvp.h"

enum { NFF_PAPER_MAX_MODES = 1024, NFF_PAPER_MAX_WIDTH = 1024 };

/* A vector field, or a scalar one whose flow has auxiliary noise as its second component. */
typedef struct {
    size_t count, field[NFF_MAX_COMPONENTS];
    nff_expansion reference;
    nff_realnvp flow;
} nff_paper_group;

/* The terms of the loss, or their weights. */
typedef struct {
    double data, equation, boundary;
} nff_paper_loss;

typedef struct {
    size_t epochs, batch, boxes;
    double rate, decay_from, box;
    nff_paper_loss weight;
} nff_paper_training;

/* Networks and flows see (value − offset) / scale, for coordinates and for fields. */
typedef struct {
    double offset, scale;
} nff_paper_unit;

typedef struct {
    size_t dim, field_count, modes, width, layers, blocks;
    nff_activation activation;
    size_t group_of[NFF_MAX_FIELDS], component_of[NFF_MAX_FIELDS];
    nff_paper_unit axis[NFF_MAX_DIM], unit[NFF_MAX_FIELDS];

    nff_lifting lifting; /* of u, if its test functions are its own variations */

    size_t group_count, weight_count; /* these four follow from the above */
    nff_paper_group groups[NFF_MAX_FIELDS];
    float *weights; /* per group: A, B, C and the flow */

    nff_paper_training training;
    double likelihood;   /* per reading in the data's units, over the last epoch */
    nff_paper_loss last; /* likewise */
} nff_paper;

/* Gives the model an empty state. */
nff_paper *nff_paper_new(nff_model *model, nff_error *error);

/* Forms the groups and counts their weights. Fails unless the fields fill the groups exactly. */
bool nff_paper_form_groups(nff_paper *paper, nff_error *error);
void nff_paper_place_weights(nff_paper *paper, float *weights);

static inline float nff_paper_standard(nff_paper_unit unit, double value) {
    return (float)((value - unit.offset) / unit.scale);
}

static inline double nff_paper_actual(nff_paper_unit unit, float standard) {
    return unit.offset + unit.scale * standard;
}

/* Nothing keeps the model's k positive. Where it must be, it is raised to this. */
static inline double nff_paper_least_k(const nff_paper *paper, size_t k) {
    return 0.02 * paper->unit[k].offset;
}

/* Whether a field is a u with its boundary values built in. */
bool nff_paper_is_lifted(const nff_model *model, size_t field);

/* Puts a point, in the user's coordinates, into a table of positions. */
void nff_paper_set_site(const nff_paper *paper, const nff_site_table *x, size_t site,
                        const double *point);

/* Fills a tape's positions for draws × sites of `x`, from point `first` on. */
void nff_paper_repeat_sites(const nff_site_table *x, size_t draws, const nff_realnvp_tape *tape,
                            size_t first);

/* Fills `table` with A, B and C at `x`. */
bool nff_paper_terms_at(const nff_paper_group *group, const nff_site_table *x,
                        const nff_expansion_table *table, nff_error *error);

/* The family's functions, as model/family.h describes them. */
bool nff_paper_fit(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                   nff_checkpoint *checkpoint, nff_error *error);
void nff_paper_save(const nff_model *model, nff_archive *archive);
bool nff_paper_load(nff_model *model, const nff_archive *archive, nff_error *error);
void nff_paper_describe(const nff_model *model, nff_output *output);
void *nff_paper_plan(const nff_model *model, const nff_targets *targets, nff_error *error);
void nff_paper_free_plan(void *plan);
void *nff_paper_drawer(const void *plan, size_t batch, nff_error *error);
void nff_paper_free_drawer(void *drawer);
bool nff_paper_condition(void *drawer, const nff_given *given, nff_rng *rng, nff_error *error);
bool nff_paper_draw(void *drawer, nff_rng *rng, size_t count, double *const *values,
                    nff_error *error);

#endif
