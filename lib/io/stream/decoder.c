#include "io/stream/decoder.h"

#include "io/file/utf8.h"
#include "io/stream/format.h"
#include "io/stream/record.h"
#include "io/stream/slots.h"

#include <inttypes.h>
#include <stdlib.h>

struct nff_decoder {
    nff_input *input;
    msgpack_zone *zone;
    nff_record record;
    const msgpack_object *type;
    nff_content content;
    bool inside;    /* between a header and its end record */
    bool continued; /* the last end record promised another stream */
    uint64_t version;
    uint32_t crc;
    uint64_t position, header_position; /* records, counted from 1 over the whole input */
    nff_slots slots;
};

bool nff_looks_like_stream(nff_window start) {
    static const char magic[] = "\xa4type\xa3nff";
    if (start.size == 0 || (start.bytes[0] & 0xf0) != 0x80)
        return false;
    return memcmp(start.bytes + 1, magic, nff_min(start.size - 1, sizeof magic - 1)) == 0;
}

static inline const msgpack_object *get(const msgpack_object *map, const char *key,
                                        msgpack_object_type type, nff_error *error) {
    const msgpack_object *value = nff_map_find(map, key);
    if (value && value->type == type)
        return value;
    nff_error_set(error, NFF_FAILURE, "damaged: '%s' is missing or of the wrong type", key);
    return NULL;
}

static inline bool get_count(const msgpack_object *map, const char *key, uint64_t least,
                             uint64_t most, uint64_t *count, nff_error *error) {
    const msgpack_object *value = get(map, key, MSGPACK_OBJECT_POSITIVE_INTEGER, error);
    if (!value)
        return false;
    *count = value->via.u64;
    return (*count >= least && *count <= most) ||
           nff_fail(error, "'%s' is outside its limits, %" PRIu64 " to %" PRIu64, key, least, most);
}

static bool get_name(const msgpack_object *map, char *name, size_t longest, nff_error *error) {
    const msgpack_object *value = get(map, "name", MSGPACK_OBJECT_STR, error);
    if (!value)
        return false;
    const msgpack_object_str text = value->via.str;
    if (text.size > longest || !nff_is_utf8(text.ptr, text.size))
        return nff_fail(error, "a name is not UTF-8 text within the limit of %zu bytes", longest);
    if (text.size > 0)
        memcpy(name, text.ptr, text.size);
    name[text.size] = '\0';
    return true;
}

/* An array of `count` items of `size` bytes, which need not be aligned. */
static inline const char *get_array(const msgpack_object *map, const char *key, size_t size,
                                    size_t *count, nff_error *error) {
    const msgpack_object *value = get(map, key, MSGPACK_OBJECT_BIN, error);
    if (!value)
        return NULL;
    *count = value->via.bin.size / size;
    if (value->via.bin.size % size == 0)
        return *count > 0 ? value->via.bin.ptr : "";
    nff_error_set(error, NFF_FAILURE, "damaged: '%s' is not a whole number of items", key);
    return NULL;
}

static bool copy_finite(double *target, const char *source, size_t count, nff_error *error) {
    memcpy(target, source, count * sizeof *target);
    return nff_first_not_finite(target, count) == count ||
           nff_fail(error, "a number is not finite");
}

static bool verify(nff_decoder *d, nff_error *error) {
    const nff_window raw = d->record.raw;
    const msgpack_object *stored = get(&d->record.map, "crc", MSGPACK_OBJECT_BIN, error);
    if (!stored)
        return false;
    d->crc = nff_record_crc(d->crc, raw.bytes, raw.size);
    return (stored->via.bin.size == NFF_CRC_BYTES &&
            memcmp(raw.bytes + raw.size - NFF_CRC_BYTES, &d->crc, NFF_CRC_BYTES) == 0) ||
           nff_fail(error, "damaged: the checksum does not match");
}

static bool read_header(nff_decoder *d, nff_content *content, nff_error *error) {
    const msgpack_object *map = &d->record.map;
    uint64_t version = 0;
    if (!nff_record_read(d->input, d->zone, &d->record, error) ||
        !get_count(map, "version", 1, UINT64_MAX, &version, error))
        return false;
    /* Before the checksum, which a newer version may compute in another way. */
    if (version > NFF_FORMAT_VERSION)
        return nff_fail(error,
                        "format version %" PRIu64 " is newer than this nff reads (%d); upgrade nff",
                        version, NFF_FORMAT_VERSION);
    d->version = version;
    d->crc = 0;
    d->inside = true;
    d->header_position = d->position;
    if (!verify(d, error))
        return false;
    for (*content = NFF_CONTENT_SNAPSHOTS; *content <= NFF_CONTENT_PARTIAL; ++*content)
        if (*content != NFF_CONTENT_TABLE &&
            nff_is_word(nff_map_find(map, "content"), nff_content_word(*content)))
            return true;
    return nff_fail(error, "the content is of an unknown kind, perhaps from a newer nff");
}

/* Unless the input is at its end, `inside` is true afterwards. */
static bool enter_stream(nff_decoder *d, nff_error *error) {
    nff_window next;
    if (d->inside)
        return true;
    d->position++;
    if (!nff_input_peek(d->input, 1, &next, error) || !nff_input_detect_gzip(d->input, error) ||
        !nff_input_peek(d->input, NFF_MAGIC_BYTES, &next, error))
        return false;
    if (next.size == 0)
        return !d->continued || nff_fail(error, "truncated: the stream's second part is missing");
    if (!nff_looks_like_stream(next))
        return nff_fail(error, "damaged: other data follow the end of the stream");
    nff_content content = NFF_CONTENT_TABLE;
    return read_header(d, &content, error) &&
           (content == d->content ||
            nff_fail(error, "streams of different kinds are joined: %s and %s",
                     nff_content_word(d->content), nff_content_word(content)));
}

static bool leave_stream(nff_decoder *d, nff_error *error) {
    uint64_t count = 0;
    d->inside = false;
    d->continued = nff_map_find(&d->record.map, "continued") != NULL;
    nff_slots_clear(&d->slots);
    return get_count(&d->record.map, "count", 0, UINT64_MAX, &count, error) &&
           (count == d->position - d->header_position - 1 ||
            nff_fail(error, "damaged: the end record has the wrong count"));
}

/* Reads and verifies a record of the current stream. */
static bool advance(nff_decoder *d, nff_error *error) {
    nff_window next;
    d->position++;
    if (!nff_input_peek(d->input, 1, &next, error))
        return false;
    if (next.size == 0)
        return nff_fail(error, "truncated: the stream has no end record; did its writer fail?");
    if (!nff_record_read(d->input, d->zone, &d->record, error))
        return false;
    d->type = nff_map_find(&d->record.map, "type");
    if (nff_is_word(d->type, "nff"))
        return nff_fail(error, "truncated: a stream starts before the last one has ended");
    return verify(d, error) && (!nff_is_word(d->type, "end") || leave_stream(d, error));
}

static bool decode_sites(nff_decoder *d, nff_error *error) {
    const msgpack_object *map = &d->record.map;
    uint64_t slot = 0, dim = 0;
    size_t count = 0;
    if (!get_count(map, "slot", 0, NFF_SLOTS - 1, &slot, error) ||
        !get_count(map, "dim", 1, NFF_MAX_DIM, &dim, error))
        return false;
    const char *coords = get_array(map, "coords", dim * sizeof(double), &count, error);
    nff_sites *sites = coords ? nff_sites_new(count, dim, NULL, error) : NULL;
    const bool ok = sites && copy_finite(sites->coords, coords, count * dim, error) &&
                    nff_slots_set(&d->slots, slot, sites, error);
    nff_sites_release(sites);
    return ok;
}

static bool decode_sides(const msgpack_object *map, size_t sites, nff_snapshot *snapshot,
                         nff_error *error) {
    size_t count = 0;
    const int8_t *sides = (const int8_t *)get_array(map, "sides", 1, &count, error);
    if (!sides)
        return false;
    for (size_t i = 0; i < sites; i++) {
        if (count != sites || sides[i] < NFF_AT_MOST || sides[i] > NFF_AT_LEAST)
            return nff_fail(error, "damaged: 'sides' is not -1, 0 or 1 for each site");
        if (!nff_snapshot_censor(snapshot, i, (nff_side)sides[i], error))
            return false;
    }
    return true;
}

static bool decode_field(const nff_decoder *d, const msgpack_object *map, nff_snapshot *snapshot,
                         nff_error *error) {
    char name[NFF_MAX_NAME + 1];
    uint64_t slot = 0;
    size_t count = 0;
    const char *stored = get_array(map, "values", sizeof(double), &count, error);
    if (!stored || !get_name(map, name, NFF_MAX_NAME, error) ||
        !get_count(map, "slot", 0, NFF_SLOTS - 1, &slot, error))
        return false;
    nff_sites *sites = d->slots.sites[slot];
    if (!name[0])
        return nff_fail(error, "a field has no name");
    if (!sites || sites->count != count)
        return nff_fail(error, "field %s has %zu values for %zu sites", name, count,
                        sites ? sites->count : 0);
    if (count == 0)
        return true;
    double *values = nff_snapshot_add(snapshot, name, sites, error);
    return values && copy_finite(values, stored, count, error) &&
           (d->version < 2 || !nff_map_find(map, "sides") ||
            decode_sides(map, count, snapshot, error));
}

static bool decode_snapshot(const nff_decoder *d, nff_snapshot *snapshot, nff_error *error) {
    const msgpack_object *map = &d->record.map;
    const msgpack_object *fields = get(map, "fields", MSGPACK_OBJECT_ARRAY, error);
    char name[NFF_MAX_NAME + 1];
    uint64_t draw = 0;
    snapshot->lonlat = nff_map_find(map, "lonlat") != NULL;
    bool ok = fields && get_name(map, name, NFF_MAX_NAME, error) &&
              (!nff_map_find(map, "draw") || get_count(map, "draw", 0, UINT64_MAX, &draw, error)) &&
              nff_snapshot_reset(snapshot, name, draw, error);
    for (size_t f = 0; ok && f < fields->via.array.size; f++)
        ok = decode_field(d, &fields->via.array.ptr[f], snapshot, error);
    return ok;
}

static bool decode_entry(const nff_decoder *d, nff_archive *archive, nff_error *error) {
    const msgpack_object *map = &d->record.map;
    char name[NFF_MAX_ENTRY_NAME + 1];
    if (d->position - d->header_position > NFF_MAX_ENTRIES)
        return nff_fail(error, "more entries than the limit of %d", NFF_MAX_ENTRIES);
    if (!get_name(map, name, NFF_MAX_ENTRY_NAME, error))
        return false;
    for (nff_type type = NFF_F64; type <= NFF_TEXT; type++) {
        if (!nff_is_word(nff_map_find(map, "dtype"), nff_type_word(type)))
            continue;
        size_t count = 0;
        const char *data = get_array(map, "data", nff_type_size(type), &count, error);
        if (data)
            nff_archive_put(archive, type, data, count, "%s", name);
        return data && nff_pool_ok(&archive->pool, error);
    }
    return nff_fail(error, "entry %s has an unknown dtype", name);
}

static bool blame(const nff_decoder *d, nff_error *error) {
    return nff_fail_in(error, "record %" PRIu64, d->position);
}

nff_decoder *nff_decoder_open(nff_input *input, nff_content *content, nff_error *error) {
    nff_decoder *d = calloc(1, sizeof *d);
    if (d) {
        d->input = input;
        d->position = 1;
        d->zone = msgpack_zone_new(MSGPACK_ZONE_CHUNK_SIZE);
    }
    if (d && d->zone ? read_header(d, content, error) : nff_out_of_memory(error)) {
        d->content = *content;
        return d;
    }
    nff_decoder_close(d);
    return NULL;
}

bool nff_decoder_snapshot(nff_decoder *d, nff_snapshot *snapshot, bool *found, nff_error *error) {
    *found = false;
    while (enter_stream(d, error)) {
        if (!d->inside)
            return true;
        if (!advance(d, error) || (nff_is_word(d->type, "sites") && !decode_sites(d, error)))
            break;
        if (nff_is_word(d->type, "snapshot"))
            return (*found = decode_snapshot(d, snapshot, error)) || blame(d, error);
    }
    return blame(d, error);
}

bool nff_decoder_archive(nff_decoder *d, nff_archive *archive, bool *found, nff_error *error) {
    bool ok = enter_stream(d, error);
    *found = ok && d->inside;
    while (ok && d->inside)
        ok = advance(d, error) &&
             (!nff_is_word(d->type, "entry") || decode_entry(d, archive, error));
    return ok || blame(d, error);
}

void nff_decoder_close(nff_decoder *decoder) {
    if (!decoder)
        return;
    msgpack_zone_free(decoder->zone);
    nff_slots_clear(&decoder->slots);
    free(decoder);
}
