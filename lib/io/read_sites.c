#include "io/reader.h"
#include "io/readings/repeats.h"

#include <stdlib.h>
#include <string.h>

/* Sites pile up with their repeats, and are thinned whenever the pile has doubled. */
typedef struct {
    nff_reading *sites;
    size_t dim, count, distinct, capacity;
    uint64_t last_serials[NFF_MAX_FIELDS];
} pile;

static bool thin(pile *p, nff_error *error) {
    for (size_t i = 0; i < p->count; i++)
        p->sites[i].position = (uint32_t)i;
    p->distinct = p->count = nff_merge_repeats(p->sites, p->count, true, &(nff_repeats){0});
    return p->count <= NFF_MAX_SITES ||
           nff_fail(error, "past the limit of %d sites", NFF_MAX_SITES);
}

static bool add(pile *p, const nff_sites *sites, nff_error *error) {
    if (p->count > 0 && sites->dim != p->dim)
        return nff_fail(error, "has sites in both %zu and %zu dimensions", p->dim, sites->dim);
    nff_reading *grown = nff_grow(p->sites, &p->capacity, p->count + sites->count, sizeof *grown);
    if (!grown)
        return nff_out_of_memory(error);
    p->sites = grown;
    p->dim = sites->dim;
    for (size_t i = 0; i < sites->count; i++, p->count++) {
        grown[p->count] = (nff_reading){0};
        memcpy(grown[p->count].point, sites->coords + i * p->dim, p->dim * sizeof(double));
    }
    return p->count < 2 * p->distinct || thin(p, error);
}

static bool add_snapshot(pile *p, const nff_snapshot *snapshot, nff_error *error) {
    for (size_t f = 0; f < snapshot->field_count; f++) {
        const nff_sites *sites = snapshot->fields[f].sites;
        if (sites->serial != p->last_serials[f] && !add(p, sites, error))
            return false;
        p->last_serials[f] = sites->serial;
    }
    return true;
}

static bool add_all(pile *p, nff_reader *reader, nff_snapshot *snapshot, nff_error *error) {
    nff_reader_want_sites(reader);
    for (bool found = true; found;) {
        if (!nff_reader_next(reader, snapshot, &found, error))
            return false;
        if (found ? !add_snapshot(p, snapshot, error) : !thin(p, error))
            return nff_fail_in(error, "%s", nff_reader_name(reader));
    }
    return p->count > 0 || nff_fail(error, "%s: has no sites", nff_reader_name(reader));
}

nff_sites *nff_read_sites(const char *path, nff_error *error) {
    pile p = {0};
    nff_snapshot snapshot = {0};
    nff_reader *reader = nff_reader_open(path, error);
    nff_sites *sites = reader && add_all(&p, reader, &snapshot, error)
                           ? nff_sites_of(p.sites, p.count, p.dim, error)
                           : NULL;
    nff_reader_close(reader);
    nff_snapshot_free(&snapshot);
    free(p.sites);
    return sites;
}
