/* Sizes past which input is refused before anything is allocated. nff(7) states them. */
#ifndef NFF_BASE_LIMITS_H
#define NFF_BASE_LIMITS_H

enum {
    NFF_MAX_DIM = 3,
    NFF_MAX_FIELDS = 64,      /* in a snapshot or a model */
    NFF_MAX_COVARIATES = 16,  /* of a model */
    NFF_MAX_NAME = 255,       /* bytes in the name of a field or a snapshot */
    NFF_MAX_SITES = 1 << 22,  /* in one set of sites, and so in a grid */
    NFF_MAX_RECORD = 1 << 28, /* bytes in a record of a stream */
    NFF_MAX_THREADS = 256,
};

#endif
