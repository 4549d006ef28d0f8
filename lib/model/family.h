/* What a kind of model gives the one trainer front end, the one sampler and the one file format. */
#ifndef NFF_MODEL_FAMILY_H
#define NFF_MODEL_FAMILY_H

#include "cli/options.h"
#include "io/file/output.h"
#include "model/checkpoint.h"
#include "model/dataset.h"
#include "model/screen/wild.h"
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
    nff_texts covariates;
    double covariate_range[NFF_MAX_COVARIATES][2]; /* the least and the largest in training */
    /* With an equation there are fields k and u, and either a field f or a source. */
    const nff_pde *equation;
    void *state;
    nff_pool pool;
} nff_model;

/* The index of a field, or field_count. */
size_t nff_model_field(const nff_model *model, const char *name);

typedef enum { NFF_TIME_AUTO, NFF_TIME_YES, NFF_TIME_NO } nff_time_choice;

/* A count of 0, a NaN or a choice of −1 leaves the setting to the family. */
typedef struct {
    uint64_t seed;
    size_t modes;
    bool keep_all;
    nff_wild_list *wild; /* gets the readings that are not trusted */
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
        int time; /* an nff_time_choice */
    } gp;
} nff_fit_settings;

/* Where to draw. */
typedef struct {
    const nff_sites *sites[NFF_MAX_FIELDS]; /* per field of the model; NULL if it is not wanted */
    bool smooth;                            /* leave out the measurement noise */
    bool listed;                            /* they are no grid, and so may be stations */
    bool conditional;                       /* `condition` will be called */
} nff_targets;

/* Readings to condition on, per field of the model; NULL if there are none. */
typedef struct {
    const char *snapshot;
    const nff_field *fields[NFF_MAX_FIELDS];
} nff_given;

/* Of a snapshot whose fields are all the model's. */
nff_given nff_given_of(const nff_model *model, const nff_snapshot *readings);

/* A whole record to condition on at once. Its snapshots have distinct times, and include those that
 * will be drawn. */
typedef struct {
    size_t count;
    const nff_snapshot *snapshots;
    const double *times; /* NULL for a single snapshot, without time */
    uint64_t key;
    size_t first_draw, end_draw;
    nff_wild_list *wild; /* gets readings that time shows to be wild; NULL to trust them */
} nff_history_request;

/* Draws in which number d of all snapshots is one history. */
typedef struct {
    /* A snapshot of more readings than this is drawn as a history of its own. */
    size_t most_readings;

    bool (*has_time)(const nff_model *model);
    /* Fills `times` for these names, or returns false if the model has no use for them. */
    bool (*read_times)(const nff_model *model, const char *const *names, size_t count,
                       double *times);

    void *(*open)(const nff_model *model, const nff_history_request *request, nff_error *error);
    /* Moves on to the targets at one of the record's times. Unless they are the `last`, all their
     * draws must be made before the next move. */
    bool (*move)(void *history, double time, const nff_targets *targets, bool last,
                 nff_error *error);
    /* As a family's `draw`, from draw number `first`. Threads may make different draws at once. */
    bool (*draw)(void *history, size_t first, size_t count, double *const *values,
                 nff_error *error);
    void (*close)(void *history);
} nff_history_methods;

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

    /* NULL for a model that trusts all readings. Takes those that it does not out of `readings`,
     * and lists them. */
    bool (*screen)(const nff_model *model, nff_snapshot *readings, nff_wild_list *wild,
                   nff_error *error);

    const nff_history_methods *histories; /* or NULL; not for a model with an equation */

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
