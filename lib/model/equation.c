/* The equation in a model file, and in nff-cat --info. */
#include "model/equation.h"

#include "numeric/random.h"

#include <stdio.h>
#include <string.h>

/* A well is stored as three coordinates, of which those not in use are 0, and its rate. */
enum { WELL_NUMBERS = NFF_MAX_DIM + 1 };
_Static_assert(sizeof(nff_well) == WELL_NUMBERS * sizeof(double), "wells are copied whole");

void nff_pde_save(const nff_pde *pde, size_t dim, nff_archive *archive) {
    const nff_region *region = &pde->region;
    nff_archive_put_text(archive, "equation", NFF_EQUATION_NAME);
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++)
        if (pde->formula[kind])
            nff_archive_put_text(archive, nff_formula_names[kind], pde->formula[kind]);
    if (pde->well_count > 0)
        nff_archive_put(archive, NFF_F64, pde->wells, WELL_NUMBERS * pde->well_count, "wells");
    if (region->condition)
        nff_archive_put_text(archive, "region.condition", region->condition);
    if (region->corner_count > 0)
        nff_archive_put(archive, NFF_F64, region->corners, 2 * region->corner_count,
                        "region.corners");
    if (dim > 2 || !nff_pde_is_plain(pde))
        archive->version = 2;
}

static const char *load_text(const nff_archive *archive, const char *name, nff_pool *pool) {
    const nff_entry *entry = nff_archive_find(archive, NFF_TEXT, "%s", name);
    return entry ? nff_pool_text(pool, entry->data) : NULL;
}

/* An entry that may be absent, with `width` finite numbers in each of its rows. */
static bool load_rows(const nff_archive *archive, const char *name, size_t width, size_t *count,
                      const void **rows, nff_pool *pool, nff_error *error) {
    const nff_entry *entry = nff_archive_find(archive, NFF_F64, "%s", name);
    if (!entry)
        return true;
    *count = entry->count / width;
    const double *numbers = nff_archive_get(archive, NFF_F64, *count * width, error, "%s", name);
    if (numbers)
        *rows = nff_pool_copy(pool, numbers, entry->count, sizeof *numbers);
    return numbers != NULL;
}

bool nff_pde_load(nff_pde *pde, size_t dim, const nff_archive *archive, nff_pool *pool,
                  nff_error *error) {
    const char *name = nff_archive_get_text(archive, "equation", error);
    if (!name || !nff_archive_get_text(archive, nff_formula_names[NFF_BOUNDARY], error))
        return false;
    if (strcmp(name, NFF_EQUATION_NAME) != 0)
        return nff_fail(error, "its equation, %s, needs a newer nff", name);
    *pde = (nff_pde){.well_dim = dim,
                     .region.condition = load_text(archive, "region.condition", pool)};
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++) {
        const char *text = load_text(archive, nff_formula_names[kind], pool);
        char plain[NFF_MAX_FORMULA + 1];
        if (text && !nff_formula_group_left(text, plain, error))
            return nff_fail(error, "damaged: its %s is no formula", nff_formula_names[kind]);
        pde->formula[kind] = text ? nff_pool_text(pool, plain) : NULL;
    }
    const void *wells = NULL, *corners = NULL;
    const bool ok =
        load_rows(archive, "wells", WELL_NUMBERS, &pde->well_count, &wells, pool, error) &&
        load_rows(archive, "region.corners", 2, &pde->region.corner_count, &corners, pool, error);
    pde->wells = wells;
    pde->region.corners = corners;
    return ok && nff_pool_ok(pool, error);
}

static void describe_formula(const char *label, const char *formula, nff_output *output) {
    char text[1024];
    if (!formula)
        return;
    snprintf(text, sizeof text, "%s", formula);
    nff_make_printable(text);
    nff_output_print(output, "%s: %s\n", label, text);
}

void nff_pde_describe(const nff_pde *pde, nff_output *output) {
    nff_output_print(output, "equation: " NFF_EQUATION_NAME "\n%s",
                     pde->formula[NFF_SOURCE] ? "" : "source: the field f\n");
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++)
        describe_formula(nff_formula_names[kind], pde->formula[kind], output);
    describe_formula("region", pde->region.condition, output);
    if (pde->region.corner_count > 0)
        nff_output_print(output, "region: a polygon of %zu corners\n", pde->region.corner_count);
    for (size_t i = 0; i < pde->well_count; i++) {
        char place[NFF_POINT_TEXT];
        nff_output_print(output, "well: %.10g at %s\n", pde->wells[i].rate,
                         nff_point_text(pde->wells[i].point, pde->well_dim, place));
    }
}

uint64_t nff_pde_key(uint64_t key, const nff_pde *pde) {
    const nff_region *region = &pde->region;
    for (nff_formula_kind kind = 0; kind < NFF_FORMULA_KINDS; kind++)
        key = nff_key_text(nff_key(key, kind), pde->formula[kind] ? pde->formula[kind] : "");
    key = nff_key_text(key, region->condition ? region->condition : "");
    key = nff_key_bytes(key, region->corners, 2 * region->corner_count * sizeof(double));
    return nff_key_bytes(key, pde->wells, pde->well_count * sizeof *pde->wells);
}
