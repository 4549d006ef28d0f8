/* The whole of `given`, with the times of `at`, for a model that depends on time. */
#ifndef NFF_MODEL_TIMED_RECORD_H
#define NFF_MODEL_TIMED_RECORD_H

#include "io/snapshots.h"
#include "model/requests.h"

/* Starts as {0}. */
typedef struct {
    nff_snapshots given, at;
    nff_cursor given_cursor, at_cursor;
    nff_sample_request request; /* whose readers give those again */
    double *times;              /* of `given`, and then of `at`; NULL if time is not to be used */
    nff_pool pool;
} nff_timed_record;

/* Reads both inputs to the end. */
bool nff_timed_record_read(nff_timed_record *self, const nff_model *model,
                           const nff_sample_request *request, nff_error *error);

/* Screens the readings, and opens a history of them. The requests then give places alone. */
void *nff_timed_record_condition(nff_timed_record *self, nff_requests *requests, size_t first_draw,
                                 size_t end_draw, nff_error *error);

/* The time of the case that the requests gave last, and whether it is the last. */
double nff_timed_record_case(const nff_timed_record *self, const nff_requests *requests,
                             bool *last);

void nff_timed_record_close(nff_timed_record *self);

#endif
