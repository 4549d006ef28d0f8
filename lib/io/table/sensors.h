/* The table of named sensors that places the columns of a wide table. */
#ifndef NFF_IO_TABLE_SENSORS_H
#define NFF_IO_TABLE_SENSORS_H

#include "io/table/columns.h"

typedef struct nff_sensors nff_sensors;

/* Reads choices->sites_path. `choices` must outlive the result. */
nff_sensors *nff_sensors_read(const nff_choices *choices, nff_error *error);
size_t nff_sensors_dim(const nff_sensors *sensors);

/* An nff_heading_test for the wide table, whose context is the sensors. */
bool nff_is_wide_heading(const void *sensors, const char *cell);

/* Sets points[c] to the position of the sensor that column c names, and leaves it NULL for other
 * columns. The names are in whichever column of the sensors' table matches most headings. */
bool nff_sensors_match(const nff_sensors *sensors, const nff_table *wide, const double **points,
                       nff_error *error);

void nff_sensors_free(nff_sensors *sensors);

#endif
