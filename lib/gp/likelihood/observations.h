/* The readings as the likelihood sees them. */
#ifndef NFF_GP_LIKELIHOOD_OBSERVATIONS_H
#define NFF_GP_LIKELIHOOD_OBSERVATIONS_H

#include "gp/pde/equation.h"

/* A snapshot's readings of u, linearised: pseudo ≈ jacobian × (t at the nodes) + noise.
 * After them comes one more row d, which multiplies the likelihood by about exp(d·t): it reads
 * NFF_TILT_VARIANCE too high, with that variance. */
#define NFF_TILT_VARIANCE 1e4

typedef struct {
    const char *snapshot;
    size_t readings, rows;
    uint32_t *sensor;       /* in the dataset */
    double *value, *pseudo; /* rows, as (u − u_datum) / u_unit */
    double *extra_variance; /* rows: added to that of the noise */
    double *jacobian;       /* rows × nodes */
    double *likeliest;      /* t at the nodes */
    bool sought, settled;   /* the search for it was made, and converged */
    bool solver_failed;     /* and that is why it did not */
} nff_linearised;

/* Its numbers are one array of this size, from `value` on. */
static inline size_t nff_linearised_size(size_t rows, size_t nodes) {
    return 3 * rows + (rows + 1) * nodes;
}

/* Readings that are scored together: a snapshot, or some of a large one. */
typedef struct {
    size_t count;
    const uint32_t *point; /* increasing */
    double *value;
    const int8_t *side;       /* an nff_side each; a reading on a bound is censored */
    nff_linearised *solution; /* or NULL */
} nff_block;

static inline size_t nff_block_readings(const nff_block *block) {
    return block->count + (block->solution ? block->solution->readings : 0);
}

/* The most readings of the random fields in one table of covariances. */
enum { NFF_MOST_TABLE = 320 };

/* Points are the nodes that carry the fields into the solver, if u has readings; then the sensors;
 * and then sensors again, with other values of the covariates. */
typedef struct {
    size_t node_count, site_count, point_count; /* each includes those before */
    double *places;                             /* site_count × 3 */
    uint32_t *field, *site;                     /* of each point */
    double *terms;                              /* of the covariates, per point */
    size_t block_count, reading_count;
    nff_block *blocks;    /* one per snapshot */
    size_t largest_block; /* the most rows that are scored together */
    double u_floor;       /* the least deviation of the noise on u, for now */
    nff_pool pool;
} nff_observations;

/* `equation` is read only if the model has one. Stuck sensors are left out, and noted in the
 * model. */
bool nff_observations_make(nff_observations *self, const nff_model *model, const nff_dataset *data,
                           const nff_equation *equation, const nff_fit_settings *settings,
                           nff_error *error);

#endif
