#include "io/file/output.h"

#include "base/descriptor.h"
#include "base/pool.h"
#include "base/report.h"
#include "io/file/cell.h"
#include "io/file/target.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

/* From DIRECT_BYTES on, a write costs less than a copy. */
enum {
    BUFFER_BYTES = 1 << 18,
    DIRECT_BYTES = 1 << 15,
    GZIP_WINDOW = 16 + MAX_WBITS,
    GZIP_MEMORY = 8
};

struct nff_output {
    nff_pool pool;
    const char *name;
    nff_target target;
    nff_output *older; /* in the list of those that are open */
    int failure;       /* the first errno */
    bool terminal, compressed, started, finished;
    z_stream zip;
    gz_header zip_header;
    size_t used;
    unsigned char buffer[BUFFER_BYTES];
};

static nff_output *newest;

static void emit(nff_output *output, const void *bytes, size_t size) {
    if (output->terminal)
        nff_progress_clear();
    if (!output->failure && !nff_write_all(output->target.descriptor, bytes, size))
        output->failure = errno;
}

static void drain(nff_output *output, bool last) {
    z_stream *zip = &output->zip;
    if (output->compressed) {
        zip->next_in = output->buffer;
        zip->avail_in = (uInt)output->used;
        do {
            unsigned char packed[1 << 15];
            zip->next_out = packed;
            zip->avail_out = sizeof packed;
            if (deflate(zip, last ? Z_FINISH : Z_NO_FLUSH) == Z_STREAM_ERROR)
                output->failure = EIO;
            emit(output, packed, sizeof packed - zip->avail_out);
        } while (zip->avail_out == 0 && !output->failure);
    } else {
        emit(output, output->buffer, output->used);
    }
    output->used = 0;
    output->started = true;
}

static void append(nff_output *output, const void *bytes, size_t size) {
    if (size >= DIRECT_BYTES && !output->compressed) {
        drain(output, false);
        emit(output, bytes, size);
        return;
    }
    for (size_t done = 0; done < size;) {
        const size_t part = nff_min(size - done, BUFFER_BYTES - output->used);
        memcpy(output->buffer + output->used, (const char *)bytes + done, part);
        output->used += part;
        done += part;
        if (output->used == BUFFER_BYTES)
            drain(output, false);
    }
}

static bool check(const nff_output *output, nff_error *error) {
    return !output->failure || nff_fail(error, "%s: %s", output->name, strerror(output->failure));
}

static bool start_gzip(nff_output *output, nff_output_content content, nff_error *error) {
    /* Effort gains little on doubles. The header gets a checksum, like the rest of the file. */
    const int level = content == NFF_OUTPUT_BINARY ? Z_BEST_SPEED : Z_DEFAULT_COMPRESSION;
    output->zip_header = (gz_header){.os = 3, .hcrc = 1};
    output->compressed = deflateInit2(&output->zip, level, Z_DEFLATED, GZIP_WINDOW, GZIP_MEMORY,
                                      Z_DEFAULT_STRATEGY) == Z_OK;
    return (output->compressed && deflateSetHeader(&output->zip, &output->zip_header) == Z_OK) ||
           nff_out_of_memory(error);
}

static bool check_alone(const nff_output *output, nff_error *error) {
    for (const nff_output *other = output->older; other; other = other->older)
        if (nff_targets_coincide(&output->target, &other->target))
            return nff_misuse(error,
                              "%s and %s are one file, but the outputs must be different files",
                              other->name, output->name);
    return true;
}

static bool start(nff_output *output, const char *path, nff_output_content content,
                  nff_error *error) {
    if (!nff_target_open(&output->target, path))
        return nff_fail(error, "%s: cannot write: %s", output->name, strerror(errno));
    if (!check_alone(output, error))
        return false;
    const size_t length = strlen(path);
    const bool gzip = length >= 3 && strcmp(path + length - 3, ".gz") == 0;
    output->terminal = isatty(output->target.descriptor);
    if (output->terminal && (gzip || content == NFF_OUTPUT_BINARY))
        return nff_misuse(error, "will not write binary data to a terminal; use -o FILE, or a pipe "
                                 "to another tool such as nff-cat --csv or nff-cat --info");
    return !gzip || start_gzip(output, content, error);
}

nff_output *nff_output_open(const char *path, nff_output_content content, nff_error *error) {
    nff_pool pool = {0};
    nff_output *output = NFF_NEW(&pool, nff_output, 1);
    const char *name = nff_pool_text(&pool, strcmp(path, "-") == 0 ? "standard output" : path);
    if (!nff_pool_ok(&pool, error)) {
        nff_pool_free(&pool);
        return NULL;
    }
    output->pool = pool;
    output->name = name;
    output->older = newest;
    newest = output;
    if (start(output, path, content, error))
        return output;
    nff_output_close(output);
    return NULL;
}

void nff_output_mark_bulk(nff_output *output) {
    output->target.bulk = true;
}

bool nff_output_write(nff_output *output, const void *bytes, size_t size, nff_error *error) {
    append(output, bytes, size);
    return check(output, error);
}

void nff_output_print(nff_output *output, const char *format, ...) {
    char brief[256];
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    const int length = vsnprintf(brief, sizeof brief, format, arguments);
    char *text = length < (int)sizeof brief ? brief : malloc((size_t)length + 1);
    if (text && text != brief)
        vsnprintf(text, (size_t)length + 1, format, again);
    va_end(again);
    va_end(arguments);
    if (text && length >= 0)
        append(output, text, (size_t)length);
    else
        output->failure = ENOMEM;
    if (text != brief)
        free(text);
}

void nff_output_text(nff_output *output, const char *text) {
    append(output, text, strlen(text));
}

void nff_output_name(nff_output *output, const char *name) {
    /* Other separators too, since a spreadsheet may be set to split at them. */
    const bool quoted = name[strcspn(name, ",;\"#\t\r\n")] != '\0';
    append(output, "\"", quoted);
    append(output, "'", nff_is_formula(name));
    for (const char *quote; (quote = strchr(name, '"')); name = quote + 1) {
        append(output, name, (size_t)(quote - name));
        append(output, "\"\"", 2);
    }
    nff_output_text(output, name);
    append(output, "\"", quoted);
}

void nff_output_real(nff_output *output, double value) {
    char text[NFF_REAL_TEXT];
    append(output, text, nff_format_real(value, text));
}

bool nff_output_finish(nff_output *output, nff_error *error) {
    if (!output->finished) {
        drain(output, true);
        if (!output->failure && !nff_target_finish(&output->target))
            output->failure = errno;
        output->finished = true;
    }
    return check(output, error);
}

bool nff_output_commit(nff_output *output, nff_error *error) {
    if (nff_output_finish(output, error) && !nff_target_place(&output->target))
        output->failure = errno;
    return check(output, error);
}

void nff_output_abandon(nff_output *output, const char *last_words) {
    if (!output->started || output->target.path)
        return;
    nff_output_text(output, last_words);
    drain(output, false);
}

void nff_output_close(nff_output *output) {
    if (!output)
        return;
    nff_output **link = &newest;
    while (*link != output)
        link = &(*link)->older;
    *link = output->older;
    if (output->compressed)
        deflateEnd(&output->zip);
    nff_target_close(&output->target);
    nff_pool_free(&output->pool);
}
