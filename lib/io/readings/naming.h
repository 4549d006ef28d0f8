/* The columns that name a row's snapshot: a label, a time, or a time in several parts. */
#ifndef NFF_IO_READINGS_NAMING_H
#define NFF_IO_READINGS_NAMING_H

#include "base/times.h"
#include "io/readings/columns.h"

/* Starts as {0}, or with the user's choice in `columns`. */
typedef struct {
    nff_column_list columns;
    /* NFF_ROLE_SNAPSHOT for a date or a label, and else the part. An hour may be a whole clock. */
    nff_role roles[NFF_MAX_FIELDS];
    bool is_calendar; /* the parts are put together as a time, and not merely joined by spaces */
    size_t rival;     /* another column of dates that is as likely, or NFF_NO_COLUMN */
} nff_naming;

/* `site` lists the columns that tell a row's site. With `cautious`, as for a table of sites, a
 * column without a usual name counts only if sites repeat. It may find no column. */
bool nff_find_naming(nff_columns *columns, const nff_column_list *site, bool cautious,
                     nff_naming *naming, nff_error *error);

/* From the cells of `columns`, in their order. Messages do not name the line. */
bool nff_compose_name(const nff_naming *naming, const nff_table *table, const char *const *cells,
                      nff_date_order order, char name[NFF_MAX_NAME + 1], nff_error *error);

#endif
