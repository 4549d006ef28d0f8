#include "io/stream/writer.h"

#include "io/file/utf8.h"
#include "io/stream/format.h"
#include "io/stream/slots.h"

#include <msgpack.h>
#include <stdlib.h>
#include <string.h>

/* Builds one record at a time. */
typedef struct {
    nff_output *output;
    char *bytes;
    size_t size, capacity;
    bool too_long, out_of_memory;
    uint32_t crc;
    uint64_t records;
} encoder;

struct nff_writer {
    nff_snapshot_sink *sink; /* or NULL */
    void *context;
    encoder encoder;
    nff_slots slots;
    bool censored; /* a stream of version 2 has begun */
};

static bool grow(encoder *e, size_t more) {
    e->too_long |= more > NFF_MAX_RECORD - e->size;
    char *bytes = e->too_long ? NULL : nff_grow(e->bytes, &e->capacity, e->size + more, 1);
    e->out_of_memory |= !bytes;
    e->bytes = bytes ? bytes : e->bytes;
    e->capacity = nff_min(e->capacity, NFF_MAX_RECORD);
    return bytes != NULL;
}

/* A failure sticks, and is reported when the record is sealed. */
static inline int append(void *context, const char *bytes, size_t size) {
    encoder *e = context;
    if (size <= e->capacity - e->size || grow(e, size)) {
        memcpy(e->bytes + e->size, bytes, size);
        e->size += size;
    }
    return 0;
}

#define PACKER(e) (&(msgpack_packer){e, append})

static inline void pack_text(encoder *e, const char *text) {
    const size_t length = strlen(text);
    msgpack_pack_str(PACKER(e), length);
    append(e, text, length);
}

static inline void put_text(encoder *e, const char *key, const char *text) {
    pack_text(e, key);
    pack_text(e, text);
}

static inline void put_count(encoder *e, const char *key, uint64_t count) {
    pack_text(e, key);
    msgpack_pack_uint64(PACKER(e), count);
}

static inline void put_bytes(encoder *e, const char *key, const void *bytes, size_t size) {
    pack_text(e, key);
    msgpack_pack_bin(PACKER(e), size);
    append(e, bytes, size);
}

/* `keys` counts neither the type nor the checksum. */
static void begin(encoder *e, const char *type, size_t keys) {
    msgpack_pack_map(PACKER(e), keys + 2);
    put_text(e, "type", type);
}

static bool seal(encoder *e, nff_error *error) {
    put_bytes(e, "crc", &e->crc, NFF_CRC_BYTES);
    if (e->too_long)
        return nff_fail(error, "a record is past the limit of %d MiB", NFF_MAX_RECORD >> 20);
    if (e->out_of_memory)
        return nff_out_of_memory(error);
    const size_t size = e->size;
    e->crc = nff_record_crc(e->crc, e->bytes, size);
    memcpy(e->bytes + size - NFF_CRC_BYTES, &e->crc, NFF_CRC_BYTES);
    e->size = 0;
    e->records++;
    return nff_output_write(e->output, e->bytes, size, error);
}

static bool write_header(encoder *e, nff_content content, unsigned version, nff_error *error) {
    e->crc = 0;
    e->records = 0;
    begin(e, "nff", 2);
    put_count(e, "version", version);
    put_text(e, "content", nff_content_word(content));
    return seal(e, error);
}

static bool write_end(encoder *e, bool continued, nff_error *error) {
    begin(e, "end", continued ? 2 : 1);
    if (continued)
        put_count(e, "continued", 1);
    put_count(e, "count", e->records - 1);
    return seal(e, error);
}

static bool write_sites(encoder *e, size_t slot, const nff_sites *sites, nff_error *error) {
    const size_t numbers = sites->count * sites->dim;
    if (nff_first_not_finite(sites->coords, numbers) < numbers)
        return nff_fail(error, "a coordinate of a site is not finite");
    begin(e, "sites", 3);
    put_count(e, "slot", slot);
    put_count(e, "dim", sites->dim);
    put_bytes(e, "coords", sites->coords, numbers * sizeof(double));
    return seal(e, error);
}

static bool check_field(const nff_snapshot *snapshot, const nff_field *field, nff_error *error) {
    const nff_sites *sites = field->sites;
    const size_t i = nff_first_not_finite(field->values, sites->count);
    char place[NFF_POINT_TEXT];
    if (!field->name[0] || !nff_is_utf8(field->name, strlen(field->name)))
        return nff_fail(error, "a field's name must be UTF-8 text, and not empty");
    return i == sites->count ||
           nff_fail(error, "snapshot %s: field %s is not finite at %s", snapshot->name, field->name,
                    nff_point_text(sites->coords + i * sites->dim, sites->dim, place));
}

nff_writer *nff_writer_to(nff_snapshot_sink *sink, void *context, nff_error *error) {
    nff_writer *writer = calloc(1, sizeof *writer);
    if (!writer) {
        (void)nff_out_of_memory(error);
        return NULL;
    }
    writer->sink = sink;
    writer->context = context;
    return writer;
}

nff_writer *nff_writer_open(const char *path, nff_error *error) {
    nff_writer *writer = nff_writer_to(NULL, NULL, error);
    if (!writer)
        return NULL;
    writer->encoder.output = nff_output_open(path, NFF_OUTPUT_BINARY, error);
    if (writer->encoder.output && write_header(&writer->encoder, NFF_CONTENT_SNAPSHOTS, 1, error)) {
        nff_output_mark_bulk(writer->encoder.output);
        return writer;
    }
    nff_writer_close(writer);
    return NULL;
}

/* The header has left long before a censored reading comes. So the stream ends there, and one of
 * version 2 is joined to it, which an older reader refuses. */
static bool admit_censored(nff_writer *writer, nff_error *error) {
    if (writer->censored)
        return true;
    writer->censored = true;
    nff_slots_clear(&writer->slots);
    return write_end(&writer->encoder, true, error) &&
           write_header(&writer->encoder, NFF_CONTENT_SNAPSHOTS, 2, error);
}

bool nff_writer_put(nff_writer *writer, const nff_snapshot *snapshot, nff_error *error) {
    encoder *e = &writer->encoder;
    nff_placement placements[NFF_MAX_FIELDS];
    for (size_t f = 0; f < snapshot->field_count; f++)
        if (!check_field(snapshot, &snapshot->fields[f], error) ||
            (snapshot->fields[f].sides && !writer->sink && !admit_censored(writer, error)))
            return false;
    if (writer->sink)
        return writer->sink(writer->context, snapshot, error);
    if (!nff_slots_place(&writer->slots, snapshot, placements, error))
        return false;
    for (size_t f = 0; f < snapshot->field_count; f++)
        if (placements[f].fresh &&
            !write_sites(e, placements[f].slot, snapshot->fields[f].sites, error))
            return false;
    begin(e, "snapshot", 2 + (size_t)(snapshot->draw > 0) + snapshot->lonlat);
    put_text(e, "name", snapshot->name);
    if (snapshot->draw)
        put_count(e, "draw", snapshot->draw);
    if (snapshot->lonlat)
        put_count(e, "lonlat", 1);
    pack_text(e, "fields");
    msgpack_pack_array(PACKER(e), snapshot->field_count);
    for (size_t f = 0; f < snapshot->field_count; f++) {
        const nff_field *field = &snapshot->fields[f];
        msgpack_pack_map(PACKER(e), field->sides ? 4 : 3);
        put_text(e, "name", field->name);
        put_count(e, "slot", placements[f].slot);
        put_bytes(e, "values", field->values, field->sites->count * sizeof(double));
        if (field->sides)
            put_bytes(e, "sides", field->sides, field->sites->count);
    }
    return seal(e, error);
}

bool nff_writer_commit_both(nff_writer *writer, nff_writer *other, nff_error *error) {
    nff_output *output = writer->encoder.output;
    return writer->sink ||
           (write_end(&writer->encoder, false, error) && nff_output_finish(output, error) &&
            (!other || nff_writer_commit(other, error)) && nff_output_commit(output, error));
}

bool nff_writer_commit(nff_writer *writer, nff_error *error) {
    return nff_writer_commit_both(writer, NULL, error);
}

void nff_writer_close(nff_writer *writer) {
    if (!writer)
        return;
    nff_output_close(writer->encoder.output);
    free(writer->encoder.bytes);
    nff_slots_clear(&writer->slots);
    free(writer);
}

static bool write_entry(encoder *e, const nff_entry *entry, nff_error *error) {
    if (e->records > NFF_MAX_ENTRIES)
        return nff_fail(error, "more entries than the limit of %d", NFF_MAX_ENTRIES);
    begin(e, "entry", 3);
    put_text(e, "name", entry->name);
    put_text(e, "dtype", nff_type_word(entry->type));
    put_bytes(e, "data", entry->data, entry->count * nff_type_size(entry->type));
    return seal(e, error);
}

bool nff_write_archive(nff_output *output, nff_content content, const nff_archive *archive,
                       nff_error *error) {
    encoder e = {.output = output};
    bool ok = nff_pool_ok(&archive->pool, error) &&
              write_header(&e, content, archive->version ? archive->version : 1, error);
    for (const nff_entry *entry = archive->first; ok && entry; entry = entry->next)
        ok = write_entry(&e, entry, error);
    ok = ok && write_end(&e, false, error);
    free(e.bytes);
    return ok;
}
