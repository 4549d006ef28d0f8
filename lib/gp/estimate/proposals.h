/* The changes that the search may try. Each proposes a trial, and keeps it if it is worth its
 * price. */
#ifndef NFF_GP_ESTIMATE_PROPOSALS_H
#define NFF_GP_ESTIMATE_PROPOSALS_H

#include "gp/estimate/search.h"

typedef bool nff_proposal(nff_search *search, nff_error *error);

nff_proposal nff_try_smoothness;   /* a smoother or a rougher kernel */
nff_proposal nff_try_coupling;     /* correlation between the fields' kernels */
nff_proposal nff_try_bend;         /* a shifted logarithm in place of the bound's own */
nff_proposal nff_try_heavy_tails;  /* a random scale per snapshot */
nff_proposal nff_try_second_scale; /* a second length, and a level shared by the snapshot */
nff_proposal nff_try_outside;      /* the mean, and any varying scale, outside the flow */
nff_proposal nff_try_gain_outside; /* the same, if there is such a scale */
nff_proposal nff_try_curves;       /* curved effects of the covariates */
nff_proposal nff_try_first_mode;
nff_proposal nff_try_more_modes;
nff_proposal nff_try_regimes;       /* two regimes along the first mode */
nff_proposal nff_choose_anisotropy; /* of the surfaces, with new priors for them */
nff_proposal nff_prune;             /* less, where a later addition has made an earlier one idle */

/* A surface of this kind for each field that shows signs of one. */
bool nff_try_surface(nff_search *search, nff_surface_kind kind, nff_error *error);

/* New priors for the best candidate, on which the optimiser must be focused, without training it.
 */
bool nff_tune_all_surfaces(nff_search *search, nff_error *error);

#endif
