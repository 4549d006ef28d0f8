/* What a kind of model gives the one trainer front end, the one sampler and the one file format. */
#ifndef NFF_MODEL_FAMILY_H
#define NFF_MODEL_FAMILY_H

#include "cli/options.h"
#include "io/file/output.h"
#include "model/checkpoint.h"
#include "model/dataset.h"
#include "numeric/random.h"
#include "physics/pde.h"

typedef struct nff_family nff_family;

/* The front end fills all but `state`, before a fit or a load. */
typedef struct {
    const nff_family *family;
    size_t dim, field_count;
    /* The data's fields first, in their order, then those of an equation that were never read. */
    const char *field_names[NFF_MAX_FIELDS];
    nff_box sensed; /* the box around the sensors, which may be flat */
    nff_box domain; /* --domain, or the same */
    bool lonlat;    /* x and y are degrees; a box across the date line ends past 180 */
    size_t snapshot_count, sensor_count, reading_count;
    /* With an equation there are fields k and u, and either a field f or a source. */
    const nff_pde *equation;
    void *state;
    nff_pool pool;
} nff_model;

/* The index of a field, or field_count. */
size_t nff_model_field(const nff_model *model, const char *name);

/* A count of 0, a NaN or a choice of −1 leaves the setting to the family. */
typedef struct {
    uint64_t seed;
    size_t modes;
    struct {
        size_t epochs, batch, width, layers, blocks, boxes;
        double rate, decay_from, box, w_data, w_equ, w_bnd;
        int activation;     /* 0 ReLU, 1 SiLU */
        int test_functions; /* 0 boxes, 1 the variations of u */
        nff_texts vectors;
    } paper;
    struct {
        double lower[NFF_MAX_FIELDS], upper[NFF_MAX_FIELDS]; /* per field; infinite if none */
        nff_shape grid;
    } gp;
} nff_fit_settings;

/* Where to draw. */
typedef struct {
    const nff_sites *sites[NFF_MAX_FIELDS]; /* per field of the model; NULL if it is not wanted */
    bool smooth;                            /* leave out the measurement noise */
    bool conditional;                       /* `condition` will be called */
} nff_targets;

/* Readings to condition on, per field of the model; NULL if there are none. */
typedef struct {
    const char *snapshot;
    const nff_field *fields[NFF_MAX_FIELDS];
} nff_given;

struct nff_family {
    const char *name;

    bool (*fit)(nff_model *model, const nff_dataset *data, const nff_fit_settings *settings,
                nff_checkpoint *checkpoint, nff_error *error);
    void (*save)(const nff_model *model, nff_archive *archive);
    /* Trusts nothing in the archive, and keeps no pointer into it. */
    bool (*load)(nff_model *model, const nff_archive *archive, nff_error *error);
    /* Lines of "label: text", after those that all models share. */
    void (*describe)(const nff_model *model, nff_output *output);
    /* Also called after a fit or a load that failed. */
    void (*release)(nff_model *model);

    /* A plan holds what depends on the sites alone, and is shared by threads. It may keep
     * pointers to the model and to the sites. */
    void *(*plan)(const nff_model *model, const nff_targets *targets, nff_error *error);
    void (*free_plan)(void *plan);

    /* A drawer is one thread's scratch, for up to `batch` draws at a time. */
    void *(*drawer)(const void *plan, size_t batch, nff_error *error);
    void (*free_drawer)(void *drawer);

    /* Later draws are conditional on these readings, and on no earlier ones. */
    bool (*condition)(void *drawer, const nff_given *given, nff_rng *rng, nff_error *error);

    /* values[f] is count × sites of each wanted field. The result depends only on the plan, the
     * readings, `rng` and `count`. */
    bool (*draw)(void *drawer, nff_rng *rng, size_t count, double *const *values, nff_error *error);
};

#endif
