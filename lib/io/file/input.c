#include "io/file/input.h"

#include "base/descriptor.h"
#include "base/pool.h"
#include "io/file/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { READ_BYTES = 1 << 17, GZIP_WINDOW = 16 + MAX_WBITS };

/* Holds the bytes [start, end). */
typedef struct {
    unsigned char *bytes;
    size_t start, end, capacity;
} queue;

struct nff_input {
    int descriptor;
    bool ended, inflating, zip_started;
    double file_size, file_read;
    queue plain, packed;
    z_stream zip;
};

static size_t queued(const queue *q) {
    return q->end - q->start;
}

static bool make_room(queue *q, size_t room, nff_error *error) {
    if (q->start > 0) {
        memmove(q->bytes, q->bytes + q->start, queued(q));
        q->end -= q->start;
        q->start = 0;
    }
    unsigned char *bytes = nff_grow(q->bytes, &q->capacity, q->end + room, 1);
    if (!bytes)
        return nff_out_of_memory(error);
    q->bytes = bytes;
    return true;
}

static bool transfer(queue *target, queue *source, nff_error *error) {
    if (!make_room(target, queued(source), error))
        return false;
    memcpy(target->bytes + target->end, source->bytes + source->start, queued(source));
    target->end += queued(source);
    source->start = source->end;
    return true;
}

static bool read_more(nff_input *input, queue *q, nff_error *error) {
    if (!make_room(q, READ_BYTES, error))
        return false;
    const ssize_t size =
        input->ended ? 0 : nff_read_some(input->descriptor, q->bytes + q->end, READ_BYTES);
    if (size < 0)
        return nff_fail(error, "%s", strerror(errno));
    input->ended = size == 0;
    input->file_read += (double)size;
    q->end += (size_t)size;
    return true;
}

/* Starts to inflate if `q`, the bytes next in the file, opens with gzip's magic number. */
static bool start_member(nff_input *input, queue *q, nff_error *error) {
    while (queued(q) < 2 && !input->ended)
        if (!read_more(input, q, error))
            return false;
    input->inflating = queued(q) >= 2 && memcmp(q->bytes + q->start, "\x1f\x8b", 2) == 0;
    if (!input->inflating)
        return true;
    const int status =
        input->zip_started ? inflateReset(&input->zip) : inflateInit2(&input->zip, GZIP_WINDOW);
    input->zip_started = true;
    return status == Z_OK || nff_out_of_memory(error);
}

/* Tapes and `dd conv=sync` fill the last block with zeros. Like gzip, we allow nothing after them.
 */
static bool skip_padding(nff_input *input, nff_error *error) {
    queue *packed = &input->packed;
    while (queued(packed) > 0) {
        if (packed->bytes[packed->start++] != 0)
            return nff_fail(error, "damaged gzip data: other bytes follow the zeros at their end");
        if (queued(packed) == 0 && !read_more(input, packed, error))
            return false;
    }
    return true;
}

/* What follows may be another member, padding, or a plain file that `cat` has joined on. */
static bool end_member(nff_input *input, nff_error *error) {
    queue *packed = &input->packed;
    if (!start_member(input, packed, error))
        return false;
    if (queued(packed) > 0 && packed->bytes[packed->start] == 0)
        return skip_padding(input, error);
    return input->inflating || transfer(&input->plain, packed, error);
}

static bool inflate_more(nff_input *input, nff_error *error) {
    queue *packed = &input->packed, *plain = &input->plain;
    z_stream *zip = &input->zip;
    if ((queued(packed) == 0 && !read_more(input, packed, error)) ||
        !make_room(plain, READ_BYTES, error))
        return false;
    zip->next_in = packed->bytes + packed->start;
    zip->avail_in = (uInt)queued(packed);
    zip->next_out = plain->bytes + plain->end;
    zip->avail_out = READ_BYTES;
    const int status = inflate(zip, Z_NO_FLUSH);
    packed->start = packed->end - zip->avail_in;
    plain->end += READ_BYTES - zip->avail_out;
    if (status == Z_STREAM_END)
        return end_member(input, error);
    if (status == Z_MEM_ERROR)
        return nff_out_of_memory(error);
    if (status == Z_BUF_ERROR)
        return nff_fail(error, "truncated: the gzip data stop before their end");
    return status == Z_OK ||
           nff_fail(error, "damaged gzip data: %s", zip->msg ? zip->msg : zError(status));
}

bool nff_input_detect_gzip(nff_input *input, nff_error *error) {
    return input->inflating ||
           (start_member(input, &input->plain, error) &&
            (!input->inflating || transfer(&input->packed, &input->plain, error)));
}

static bool start(nff_input *input, const char *path, nff_error *error) {
    const bool standard = strcmp(path, "-") == 0;
    input->descriptor = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_NOCTTY);
    struct stat status;
    if (input->descriptor < 0 || fstat(input->descriptor, &status) != 0)
        return nff_fail(error, "%s", strerror(errno));
    if (standard && isatty(input->descriptor))
        return nff_misuse(error, "is a terminal; name a file or pipe data in, or see --help");
    input->file_size = S_ISREG(status.st_mode) ? (double)status.st_size : 0;
    nff_widen_pipe(input->descriptor);
    return nff_input_detect_gzip(input, error);
}

nff_input *nff_input_open(const char *path, nff_error *error) {
    nff_input *input = calloc(1, sizeof *input);
    if (input ? start(input, path, error) : nff_out_of_memory(error))
        return input;
    nff_input_close(input);
    return NULL;
}

bool nff_input_peek(nff_input *input, size_t wanted, nff_window *window, nff_error *error) {
    queue *plain = &input->plain;
    while (queued(plain) < wanted && (input->inflating || !input->ended))
        if (!(input->inflating ? inflate_more(input, error) : read_more(input, plain, error)))
            return false;
    *window = (nff_window){plain->bytes + plain->start, queued(plain)};
    return true;
}

void nff_input_skip(nff_input *input, size_t size) {
    input->plain.start += size;
}

double nff_input_fraction(const nff_input *input) {
    return input->file_size > 0 ? input->file_read / input->file_size : -1;
}

void nff_input_close(nff_input *input) {
    if (!input)
        return;
    if (input->descriptor >= 0)
        close(input->descriptor);
    if (input->zip_started)
        inflateEnd(&input->zip);
    free(input->plain.bytes);
    free(input->packed.bytes);
    free(input);
}
