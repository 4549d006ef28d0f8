/* One msgpack map at a time, measured against the limits before msgpack-c sees it. */
#ifndef NFF_IO_STREAM_RECORD_H
#define NFF_IO_STREAM_RECORD_H

#include "io/file/input.h"

#include <msgpack.h>
#include <string.h>

/* Points into the input's window and into the zone. */
typedef struct {
    msgpack_object map;
    nff_window raw;
} nff_record;

/* Clears `zone`, and takes the next record from the input. */
bool nff_record_read(nff_input *input, msgpack_zone *zone, nff_record *record, nff_error *error);

static inline bool nff_is_word(const msgpack_object *object, const char *word) {
    return object && object->type == MSGPACK_OBJECT_STR && object->via.str.size == strlen(word) &&
           memcmp(object->via.str.ptr, word, strlen(word)) == 0;
}

/* NULL if there is no such key, or no map. */
static inline const msgpack_object *nff_map_find(const msgpack_object *map, const char *key) {
    for (size_t i = 0; map->type == MSGPACK_OBJECT_MAP && i < map->via.map.size; i++)
        if (nff_is_word(&map->via.map.ptr[i].key, key))
            return &map->via.map.ptr[i].val;
    return NULL;
}

#endif
