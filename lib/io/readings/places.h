/* Finds where a table's readings were taken: by its coordinates, by --sites, or by its preamble. */
#ifndef NFF_IO_READINGS_PLACES_H
#define NFF_IO_READINGS_PLACES_H

#include "io/readings/layout.h"

/* Fills that part of the layout, whose chosen columns are already taken. */
bool nff_find_places(const nff_readings_source *source, nff_table_layout *layout, nff_error *error);

#endif
