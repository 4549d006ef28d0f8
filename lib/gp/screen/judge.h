/* How far each reading of a snapshot lies from what the others say of it: equation (17). */
#ifndef NFF_GP_SCREEN_JUDGE_H
#define NFF_GP_SCREEN_JUDGE_H

#include "gp/predict/residuals.h"

typedef struct {
    float score;     /* in deviations, on the snapshot's own scale */
    bool apart;      /* it was left out in judging the others, and is far off for the field too */
    double expected; /* the value that they suggest, if it is apart */
} nff_verdict;

/* Writes one for each reading of the random fields, field by field. Stuck sensors get zeros. */
bool nff_judge_snapshot(const nff_gp_model *model, const nff_given *given, nff_verdict *verdicts,
                        nff_error *error);

/* Whether an error is large for the field itself. In a smooth field a tiny one has a high score. */
static inline bool nff_is_far_off(double error, double variance) {
    return fabs(error) > 0.75 * sqrt(variance);
}

/* The model's wild score, without what heavy tails add to it. */
static inline double nff_lesser_wild_score(const nff_gp_model *model) {
    return fmin(model->wild_score, NFF_LEAST_WILD_SCORE);
}

/* The score from which a reading is wild, to suit the tails of these ones, of which zeros do not
 * count. `scores` has room for twice as many, and is spoilt. `unit` is their deviation if that is
 * below 1. */
double nff_choose_wild_score(double *scores, size_t count, double *unit);

/* The family's `screen`. */
bool nff_gp_screen(const nff_model *model, nff_snapshot *readings, nff_wild_list *wild,
                   nff_error *error);

#endif
