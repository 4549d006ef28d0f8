#include "io/table/lines.h"

#include "base/pool.h"
#include "io/file/utf8.h"

#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* A byte of any encoding here takes at most EXPANSION bytes of UTF-8. */
enum { CHUNK_BYTES = 1 << 16, EXPANSION = 3, LONGEST_CHARACTER = 4 };

typedef struct {
    iconv_t state;
    const char *encoding; /* NULL until opened */
} converter;

struct nff_lines {
    nff_input *input;
    converter wide, legacy;
    char *text, *recoded; /* text[start, end) is yet to be returned, and a NUL follows it */
    size_t start, end, capacity, recoded_capacity;
    bool ended, after_return, has_mark;
    const char *newline; /* after the first line */
    uint64_t count, doubtful;
};

static bool open_converter(converter *c, const char *encoding, nff_error *error) {
    c->state = iconv_open("UTF-8", encoding);
    if ((intptr_t)c->state == -1)
        return nff_fail(error, "this system cannot decode %s; save the file as UTF-8", encoding);
    c->encoding = encoding;
    return true;
}

/* Converts as much as it can, and updates both sizes to what was used. */
static bool convert(const converter *c, const void *source, size_t *source_size, char *target,
                    size_t *target_size, nff_error *error) {
    union {
        const void *constant;
        char *as_iconv_wants;
    } from = {source};
    size_t left = *source_size, room = *target_size;
    iconv(c->state, &from.as_iconv_wants, &left, &target, &room);
    *source_size -= left;
    *target_size -= room;
    return *source_size > 0 || nff_fail(error, "not valid %s text", c->encoding);
}

/* By the byte-order mark, or else by the zero bytes of ASCII characters. NULL for narrow text. */
static const char *wide_encoding(nff_window start) {
    const unsigned char *b = start.bytes;
    if (start.size < 4)
        return NULL;
    if (memcmp(b, "\xff\xfe\0\0", 4) == 0 || memcmp(b, "\0\0\xfe\xff", 4) == 0)
        return b[0] ? "UTF-32LE" : "UTF-32BE";
    if (memcmp(b, "\xff\xfe", 2) == 0 || (b[0] && !b[1] && b[2] && !b[3]))
        return "UTF-16LE";
    if (memcmp(b, "\xfe\xff", 2) == 0 || (!b[0] && b[1] && !b[2] && b[3]))
        return "UTF-16BE";
    return NULL;
}

static bool refill(nff_lines *lines, nff_error *error) {
    nff_window next;
    if (!nff_input_peek(lines->input, LONGEST_CHARACTER, &next, error))
        return false;
    const size_t kept = lines->end - lines->start;
    size_t taken = nff_min(next.size, CHUNK_BYTES), made = taken * EXPANSION;
    char *text = nff_grow(lines->text, &lines->capacity, lines->end + made + 1, 1);
    if (!text)
        return nff_out_of_memory(error);
    if (lines->start > 0)
        memmove(text, text + lines->start, kept);
    lines->text = text;
    lines->ended = taken == 0;
    if (!lines->wide.encoding || lines->ended)
        memcpy(text + kept, next.bytes, made = taken);
    else if (!convert(&lines->wide, next.bytes, &taken, text + kept, &made, error))
        return false;
    nff_input_skip(lines->input, taken);
    lines->start = 0;
    lines->end = kept + made;
    text[lines->end] = '\0';
    return true;
}

/* Western text seldom has three accented letters running, or the pairs that spell them in UTF-8. */
static bool looks_western(const char *line) {
    size_t run = 0;
    for (const unsigned char *c = (const unsigned char *)line; *c; c++) {
        run = *c >= 0x80 ? run + 1 : 0;
        if (run == 3 || (*c == 0xc3 && (c[1] & 0xc0) == 0x80))
            return false;
    }
    return true;
}

/* Text that is not UTF-8 is taken as Windows-1252, as Excel and older loggers write it. */
static bool recode(nff_lines *lines, const char **line, size_t size, nff_error *error) {
    if (!lines->legacy.encoding && !open_converter(&lines->legacy, "WINDOWS-1252", error))
        return false;
    size_t taken = size, made = size * EXPANSION;
    char *recoded = nff_grow(lines->recoded, &lines->recoded_capacity, made + 1, 1);
    if (!recoded)
        return nff_out_of_memory(error);
    lines->recoded = recoded;
    if (!convert(&lines->legacy, *line, &taken, recoded, &made, error) || taken < size)
        return nff_fail(error, "not an nff stream, nor text in UTF-8, UTF-16 or Windows-1252");
    if (!lines->doubtful && !looks_western(*line))
        lines->doubtful = lines->count;
    recoded[made] = '\0';
    *line = recoded;
    return true;
}

nff_lines *nff_lines_open(nff_input *input, nff_error *error) {
    nff_lines *lines = calloc(1, sizeof *lines);
    nff_window start;
    if (lines ? nff_input_peek(input, LONGEST_CHARACTER, &start, error)
              : nff_out_of_memory(error)) {
        const char *encoding = wide_encoding(start);
        lines->input = input;
        lines->newline = "\n";
        if ((!encoding || open_converter(&lines->wide, encoding, error)) && refill(lines, error))
            return lines;
    }
    nff_lines_close(lines);
    return NULL;
}

/* Reads on until the next line is whole. */
static bool measure_line(nff_lines *lines, size_t *size, nff_error *error) {
    for (*size = 0;;) {
        if (lines->after_return && lines->start < lines->end) {
            const bool fed = lines->text[lines->start] == '\n';
            if (lines->count == 1)
                lines->newline = fed ? "\r\n" : "\r";
            lines->start += fed;
            lines->after_return = false;
        }
        const char *line = lines->text + lines->start;
        *size += strcspn(line + *size, "\r\n");
        if (*size > NFF_MAX_LINE)
            return nff_fail(error, "the line is past the limit of %d MiB", NFF_MAX_LINE >> 20);
        if (lines->start + *size < lines->end)
            return line[*size] ||
                   nff_fail(error, "binary data, neither an nff stream nor a table of text: it is "
                                   "damaged, or must be saved as CSV");
        if (lines->ended)
            return true;
        if (!refill(lines, error))
            return false;
    }
}

bool nff_lines_next(nff_lines *lines, const char **line, nff_error *error) {
    size_t size = 0;
    *line = NULL;
    if (!measure_line(lines, &size, error))
        return false;
    if (lines->start == lines->end)
        return true;
    char *text = lines->text + lines->start;
    lines->count++;
    lines->after_return = text[size] == '\r';
    lines->start = nff_min(lines->start + size + 1, lines->end);
    size -= size > 0 && text[size - 1] == '\x1a'; /* DOS's end of file */
    text[size] = '\0';
    const size_t mark = strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    lines->has_mark |= mark > 0 && lines->count == 1;
    *line = text + mark;
    return nff_is_utf8(*line, size - mark) || recode(lines, line, size - mark, error);
}

uint64_t nff_lines_doubtful(const nff_lines *lines) {
    return lines->doubtful;
}

nff_text_style nff_lines_style(const nff_lines *lines) {
    const char *encoding = lines->wide.encoding ? lines->wide.encoding : lines->legacy.encoding;
    return (nff_text_style){encoding, lines->newline, lines->has_mark};
}

void nff_lines_close(nff_lines *lines) {
    if (!lines)
        return;
    if (lines->wide.encoding)
        iconv_close(lines->wide.state);
    if (lines->legacy.encoding)
        iconv_close(lines->legacy.state);
    free(lines->text);
    free(lines->recoded);
    free(lines);
}
