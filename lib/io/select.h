/* Picks snapshots by name, by instant, or by a range FROM..TO of times or numbers. */
#ifndef NFF_IO_SELECT_H
#define NFF_IO_SELECT_H

#include "cli/options.h"

/* Starts with only `names` set. None selects everything. */
typedef struct {
    nff_texts names;
    bool met[NFF_MAX_FIELDS];
} nff_snapshot_selection;

bool nff_is_selected(nff_snapshot_selection *selection, const char *name);

/* Call at the end. Fails if one of the names picked nothing. */
bool nff_check_selected(const nff_snapshot_selection *selection, nff_error *error);

#endif
