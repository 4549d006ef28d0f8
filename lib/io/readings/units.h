/* Units as a table's cells spell them. */
#ifndef NFF_IO_READINGS_UNITS_H
#define NFF_IO_READINGS_UNITS_H

#include <stdbool.h>

/* Whether two cells are units of measure, and not one unit in two spellings, as µg/m³ and ug/m3
 * are. A column called "unit" may also hold instruments or strata, which never conflict. */
bool nff_units_conflict(const char *a, const char *b);

#endif
