#include "io/stream/format.h"

#include <libdeflate.h>
#include <math.h>

const char *nff_content_word(nff_content content) {
    static const char *const words[] = {
        [NFF_CONTENT_SNAPSHOTS] = "snapshots", [NFF_CONTENT_TABLE] = "table",
        [NFF_CONTENT_MODEL] = "model",         [NFF_CONTENT_CHECKPOINT] = "checkpoint",
        [NFF_CONTENT_PARTIAL] = "partial",
    };
    return words[content];
}

const char *nff_type_word(nff_type type) {
    static const char *const words[] = {
        [NFF_F64] = "<f8", [NFF_F32] = "<f4", [NFF_U64] = "<u8", [NFF_TEXT] = "text"};
    return words[type];
}

uint32_t nff_record_crc(uint32_t crc, const void *record, size_t size) {
    return libdeflate_crc32(crc, record, size - NFF_CRC_BYTES);
}

size_t nff_first_not_finite(const double *values, size_t count) {
    /* 0 × v is NaN unless v is finite. Separate sums let the usual case run in vectors. */
    enum { SUMS = 16 };
    double sums[SUMS] = {0};
    size_t i = 0;
    for (; i + SUMS <= count; i += SUMS)
#pragma GCC unroll 16
        for (size_t k = 0; k < SUMS; k++)
            sums[k] += 0 * values[i + k];
    for (size_t k = 0; k < SUMS; k++)
        if (isnan(sums[k]))
            i = 0;
    while (i < count && isfinite(values[i]))
        i++;
    return i;
}
