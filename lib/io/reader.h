/* Snapshots from a stream, a table or NetCDF, gzipped or not, told apart by content. */
#ifndef NFF_IO_READER_H
#define NFF_IO_READER_H

#include "base/archive.h"
#include "base/snapshot.h"
#include "io/readings/choices.h"
#include "io/stream/format.h"
#include "io/table/table.h"

typedef struct nff_reader nff_reader;
struct nff_transcript;

/* "-" is standard input. Empty input is an error. Every message starts with the file's name. */
nff_reader *nff_reader_open(const char *path, nff_error *error);

/* A reader of snapshots that come from the caller. `next` is as nff_reader_next. */
typedef bool nff_snapshot_source(void *context, nff_snapshot *snapshot, bool *found,
                                 nff_error *error);
nff_reader *nff_reader_from(const char *name, nff_snapshot_source *next, void *context,
                            nff_error *error);

nff_content nff_reader_content(const nff_reader *reader);
const char *nff_reader_name(const nff_reader *reader);

/* The share of the input that has been read, or −1 if that is unknown: for nff_progress. */
double nff_reader_fraction(const nff_reader *reader);

/* Says how to read a table, before anything is read. `choices` must outlive the reader. */
void nff_reader_choose(nff_reader *reader, const nff_choices *choices);

/* Those choices, or the usual ones. */
const nff_choices *nff_reader_choices(const nff_reader *reader);

/* The next snapshot. At the end `found` is false, and the whole input has been verified. Other
 * content is an error that says what it is. Equal sets of sites are usually one object.
 * Each covariate of the choices is a field, with a value wherever another field has a site. */
bool nff_reader_next(nff_reader *reader, nff_snapshot *snapshot, bool *found, nff_error *error);

/* The next of the archives, of this content, that `cat` may have joined. `archive` is emptied. */
bool nff_reader_next_archive(nff_reader *reader, nff_content content, nff_archive *archive,
                             bool *found, nff_error *error);

/* Text content as a table, with its header read. The reader owns it. A caller that finds the
 * columns of readings there may still go on with nff_reader_next. */
nff_table *nff_reader_table(nff_reader *reader, nff_error *error);

/* Makes nff_reader_next take a table of sites: values are ignored and given as 0, and need no
 * column. Without a snapshot column it gives one snapshot, with an empty name; without a field
 * column, one field with an empty name. Sites keep the order of their rows; repeats are dropped.
 * Covariates keep their values. */
void nff_reader_want_sites(nff_reader *reader);

/* Makes nff_reader_next give censored readings, with their `sides`. Otherwise one is an error. */
void nff_reader_allow_censored(nff_reader *reader);

/* For a model of one field. If it or the input's only field has the default name k, the input's
 * takes the model's name. `field` must outlive the reader. */
void nff_reader_expect_field(nff_reader *reader, const char *field);

/* Makes the reader fill a transcript if the input is a table. */
void nff_reader_transcribe(nff_reader *reader, struct nff_transcript *transcript);

void nff_reader_close(nff_reader *reader);

/* Every distinct site of a table or stream, in order of first appearance. */
nff_sites *nff_read_sites(const char *path, nff_error *error);

/* The only archive in a file. */
bool nff_reader_only_archive(nff_reader *reader, nff_content content, nff_archive *archive,
                             nff_error *error);
bool nff_read_archive(const char *path, nff_content content, nff_archive *archive,
                      nff_error *error);

#endif
