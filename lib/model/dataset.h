/* All the readings of a fit, in memory. */
#ifndef NFF_MODEL_DATASET_H
#define NFF_MODEL_DATASET_H

#include "base/pool.h"
#include "io/reader.h"

/* A sensor is a distinct pair of field and site. Fields are sorted by name, sensors by field and
 * then by position, and a snapshot's readings by sensor. No snapshot is empty. */
typedef struct {
    size_t dim, field_count, sensor_count, snapshot_count, reading_count;
    const char *field_names[NFF_MAX_FIELDS];
    size_t first_sensor[NFF_MAX_FIELDS + 1]; /* of each field, then sensor_count */
    double *coords;                          /* sensor_count × dim */
    uint32_t *sensor_field;
    size_t *first_reading; /* of each snapshot, then reading_count */
    uint32_t *sensor;      /* per reading */
    double *value;         /* per reading */
    int8_t *side;          /* an nff_side per reading, or NULL if all are exact */
    const char **snapshot_names;
    size_t covariate_count;
    const char *covariate_names[NFF_MAX_COVARIATES];
    double *covariates; /* reading_count × covariate_count */
    nff_pool pool;
} nff_dataset;

/* Reads to the end, with the covariates of the reader's choices. Input without a reading is an
 * error. */
bool nff_dataset_read(nff_dataset *data, nff_reader *reader, nff_error *error);

/* The index of a field, or field_count. */
size_t nff_dataset_field(const nff_dataset *data, const char *name);

/* Those of a sensor's first reading, or NULL. It takes a pass over the readings. */
const double *nff_sensor_covariates(const nff_dataset *data, size_t sensor);

/* A hash of everything that a fit can depend on. */
uint64_t nff_dataset_key(const nff_dataset *data);

void nff_dataset_free(nff_dataset *data);

#endif
