/* What a sampling run has to draw, case by case: the sites, and the readings to condition on. */
#ifndef NFF_MODEL_REQUESTS_H
#define NFF_MODEL_REQUESTS_H

#include "model/sample.h"
#include "model/snapshot_store.h"

/* Both hold fields of the model. The values of `places` mean nothing. */
typedef struct {
    nff_snapshot places, readings;
} nff_case;

typedef struct {
    const nff_model *model;
    const nff_sample_request *request;
    bool wanted[NFF_MAX_FIELDS];
    bool labelled;   /* draws carry a snapshot's name and a draw number */
    bool own_places; /* each case has sites of its own */
    nff_case current;
    size_t case_count, unconditioned;
    nff_snapshot rows; /* of `at` */
    nff_snapshot_store *store;
    bool places_only, warned_remote, warned_of_covariate;
    nff_wild_list wild; /* of the readings so far */
} nff_requests;

/* Tells the readers what to give. */
void nff_prepare_readers(const nff_model *model, const nff_sample_request *request);

/* Unless `own_places`, the places of `current` are final from here on. With `places_only`, a case's
 * readings are no more than its name. */
bool nff_requests_open(nff_requests *requests, const nff_model *model,
                       const nff_sample_request *request, bool places_only, nff_error *error);
bool nff_requests_next(nff_requests *requests, bool *found, nff_error *error);

/* Checks a snapshot of `given`, attaches its covariates, and takes out its wild readings. */
bool nff_requests_prepare(nff_requests *requests, nff_snapshot *readings, nff_error *error);

void nff_requests_close(nff_requests *requests);

#endif
