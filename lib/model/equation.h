/* An equation on the command line and in a model file. */
#ifndef NFF_MODEL_EQUATION_H
#define NFF_MODEL_EQUATION_H

#include "base/archive.h"
#include "cli/options.h"
#include "io/file/output.h"
#include "physics/pde.h"

/* The name that --pde takes, and that models store. */
#define NFF_EQUATION_NAME "elliptic"

/* The flags as typed. NULL if absent. */
typedef struct {
    const char *formula[NFF_FORMULA_KINDS], *wells, *region;
} nff_pde_flags;

/* The rows of an option table for all of them but --source, whose default depends on the tool. */
/* clang-format off */
#define NFF_PDE_OPTIONS(flags) \
    {"boundary", "EXPR", NFF_OPTION_TEXT, &(flags).formula[NFF_BOUNDARY], .fallback = "0", \
     .help = "The value of u on the fixed part of the boundary, as a formula in the position."}, \
    {"fixed-where", "COND", NFF_OPTION_TEXT, &(flags).formula[NFF_FIXED_WHERE], \
     .help = "The part of the boundary on which u is fixed, such as x<1, instead of all of it."}, \
    {"flux", "EXPR", NFF_OPTION_TEXT, &(flags).formula[NFF_FLUX], .fallback = "0", \
     .help = "The flow inward through the rest of the boundary, per unit area. With u in the " \
             "formula it is a Robin condition."}, \
    {"reaction", "EXPR", NFF_OPTION_TEXT, &(flags).formula[NFF_REACTION], .fallback = "0", \
     .help = "The rate r at which u is consumed, as a formula in u and the position."}, \
    {"wells", "FILE", NFF_OPTION_TEXT, &(flags).wells, \
     .help = "A table of point sources: their coordinates and their rate, negative for pumping."}, \
    {"region", "COND|FILE", NFF_OPTION_TEXT, &(flags).region, \
     .help = "Where u exists, instead of the whole box: a condition on the position, or a table " \
             "of a polygon's corners."}
/* clang-format on */

/* Reads the files that the flags name, and checks the formulas' syntax. All that a result points to
 * comes from `pool`. */
bool nff_pde_read(nff_pde *pde, const nff_pde_flags *flags, nff_pool *pool, nff_error *error);

/* The same for --region alone. `text` may be NULL. */
bool nff_region_read(nff_region *region, const char *text, nff_pool *pool, nff_error *error);

/* An equation that format version 1 cannot hold raises the archive's version. */
void nff_pde_save(const nff_pde *pde, size_t dim, nff_archive *archive);
bool nff_pde_load(nff_pde *pde, size_t dim, const nff_archive *archive, nff_pool *pool,
                  nff_error *error);

/* Lines of "label: text". */
void nff_pde_describe(const nff_pde *pde, nff_output *output);

/* Mixes all of the equation into a hash. */
uint64_t nff_pde_key(uint64_t key, const nff_pde *pde);

#endif
