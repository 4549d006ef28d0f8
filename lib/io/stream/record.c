#include "io/stream/record.h"

#include "io/stream/format.h"

enum { FIRST_TAG = 0xc0, LAST_TAG = 0xdf, UNUSED_TAG = 0xc1 };

/* What follows a tag: a big-endian length of `width` bytes, `fixed` more bytes, and then for each
 * unit of the length either `items` values or, if that is 0, one byte. */
typedef struct {
    unsigned char width, fixed, items;
} layout;

static const layout layouts[LAST_TAG - FIRST_TAG + 1] = {
    {0, 0, 0}, {0, 0, 0}, {0, 0, 0}, {0, 0, 0},             /* nil, unused, false, true */
    {1, 0, 0}, {2, 0, 0}, {4, 0, 0},                        /* bin */
    {1, 1, 0}, {2, 1, 0}, {4, 1, 0},                        /* ext */
    {0, 4, 0}, {0, 8, 0},                                   /* float */
    {0, 1, 0}, {0, 2, 0}, {0, 4, 0}, {0, 8, 0},             /* uint */
    {0, 1, 0}, {0, 2, 0}, {0, 4, 0}, {0, 8, 0},             /* int */
    {0, 2, 0}, {0, 3, 0}, {0, 5, 0}, {0, 9, 0}, {0, 17, 0}, /* fixext */
    {1, 0, 0}, {2, 0, 0}, {4, 0, 0},                        /* str */
    {2, 0, 1}, {4, 0, 1},                                   /* array */
    {2, 0, 2}, {4, 0, 2},                                   /* map */
};

static inline bool reach(nff_input *input, uint64_t end, nff_window *window, nff_error *error) {
    if (end > NFF_MAX_RECORD)
        return nff_fail(error, "damaged, or past the limit of %d MiB in a record",
                        NFF_MAX_RECORD >> 20);
    if (end > window->size && !nff_input_peek(input, (size_t)end, window, error))
        return false;
    return end <= window->size || nff_fail(error, "truncated: the stream stops inside a record");
}

/* Moves `end` past one value, except for the `items` that it contains. */
static inline bool step(nff_input *input, nff_window *window, uint64_t *end, uint64_t *items,
                        nff_error *error) {
    if (!reach(input, *end + 1, window, error))
        return false;
    const unsigned char tag = window->bytes[(*end)++];
    *items = 0;
    if (tag >= 0xa0 && tag < FIRST_TAG) {
        *end += tag & 0x1fU;
    } else if (tag >= 0x80 && tag < 0xa0) {
        *items = (uint64_t)(tag & 0xfU) * (tag < 0x90 ? 2 : 1);
    } else if (tag >= FIRST_TAG && tag <= LAST_TAG) {
        const layout form = layouts[tag - FIRST_TAG];
        if (!reach(input, *end + form.width, window, error))
            return false;
        uint64_t length = 0;
        for (size_t i = 0; i < form.width; i++)
            length = length << 8 | window->bytes[(*end)++];
        *items = length * form.items;
        *end += form.fixed + (form.items ? 0 : length);
    }
    return tag != UNUSED_TAG || nff_fail(error, "damaged: not msgpack");
}

/* The size of the msgpack value that starts the input, all of which is then in the window. */
static bool measure_record(nff_input *input, nff_window *raw, nff_error *error) {
    nff_window window = {0};
    uint64_t left[NFF_MAX_NESTING + 1] = {1}, total = 0, end = 0;
    for (size_t depth = 0; left[depth] > 0;) {
        uint64_t items = 0;
        if (!step(input, &window, &end, &items, error))
            return false;
        left[depth]--;
        total += items;
        if (total > NFF_MAX_ITEMS)
            return nff_fail(error, "damaged, or past the limit of %d items in a record",
                            NFF_MAX_ITEMS);
        if (items > 0 && depth == NFF_MAX_NESTING)
            return nff_fail(error, "damaged, or past the limit of %d levels of nesting",
                            NFF_MAX_NESTING);
        if (items > 0)
            left[++depth] = items;
        while (depth > 0 && left[depth] == 0)
            depth--;
    }
    if (!reach(input, end, &window, error))
        return false;
    *raw = (nff_window){window.bytes, (size_t)end};
    return true;
}

bool nff_record_read(nff_input *input, msgpack_zone *zone, nff_record *record, nff_error *error) {
    if (!measure_record(input, &record->raw, error))
        return false;
    nff_input_skip(input, record->raw.size);
    msgpack_zone_clear(zone);
    const msgpack_unpack_return status =
        msgpack_unpack((const char *)record->raw.bytes, record->raw.size, NULL, zone, &record->map);
    return (status == MSGPACK_UNPACK_SUCCESS && record->map.type == MSGPACK_OBJECT_MAP) ||
           nff_fail(error, "damaged: not a msgpack map");
}
