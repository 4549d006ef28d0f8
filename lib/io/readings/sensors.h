/* The table of named stations that places the columns of a wide table, or the rows of a long one.
 */
#ifndef NFF_IO_READINGS_SENSORS_H
#define NFF_IO_READINGS_SENSORS_H

#include "io/readings/columns.h"

typedef struct {
    double point[NFF_MAX_DIM];
    const double *covariates; /* of the choices, NaN if missing; NULL if none is known */
} nff_station;

typedef struct nff_sensors nff_sensors;

/* Reads choices->sites_path. `choices` must outlive the result. */
nff_sensors *nff_sensors_read(const nff_choices *choices, nff_error *error);
size_t nff_sensors_dim(const nff_sensors *sensors);
bool nff_sensors_are_lonlat(const nff_sensors *sensors);
/* The only station, or NULL if there are more. */
const nff_station *nff_sensors_only(const nff_sensors *sensors);
bool nff_sensors_have_column(const nff_sensors *sensors, const char *heading);
bool nff_sensors_have_covariate(const nff_sensors *sensors, size_t covariate);

/* An nff_heading_test for the table of readings, whose context is the sensors. */
bool nff_is_sensor_heading(const void *sensors, const char *cell);

/* Sets stations[c] to the one that column c names, and leaves it NULL for other columns. The names
 * are in whichever column of the sensors' table matches most headings. */
bool nff_sensors_match(const nff_sensors *sensors, const nff_table *wide,
                       const nff_station **stations, nff_error *error);

/* Which column of the sensors' table holds most of the names in a column of another, and the
 * share of its first rows that are found there. */
double nff_sensors_find_key(const nff_sensors *sensors, const nff_table *table, size_t column,
                            size_t *key);

/* Fails if no station has this name in column `key`, or it has two positions. */
const nff_station *nff_sensors_find(const nff_sensors *sensors, size_t key, const char *name,
                                    nff_error *error);

void nff_sensors_free(nff_sensors *sensors);

#endif
