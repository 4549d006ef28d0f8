#include "answer/line.h"

#include "base/pool.h"
#include "io/file/cell.h"

#include <string.h>

void nff_put_bytes(nff_new_line *line, const char *bytes, size_t size) {
    char *text = nff_grow(line->text, &line->capacity, line->size + size + 1, 1);
    line->out_of_memory |= !text;
    if (!text)
        return;
    memcpy(text + line->size, bytes, size);
    line->text = text;
    line->size += size;
    text[line->size] = '\0';
}

void nff_put_text(nff_new_line *line, const char *text) {
    nff_put_bytes(line, text, strlen(text));
}

static void put_content(nff_new_line *line, const char *text) {
    if (nff_is_formula(text) && !(*text == '-' && nff_is_number(text)))
        nff_put_text(line, "'");
    for (; *text; text++)
        nff_put_bytes(line, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
}

void nff_put_quoted_cell(nff_new_line *line, const char *text) {
    nff_put_text(line, "\"");
    put_content(line, text);
    nff_put_text(line, "\"");
}

void nff_put_cell(nff_new_line *line, const char *text, char separator) {
    if (strpbrk(text, (const char[]){separator, '"', '\n', '\r', '\t', '\0'}) || *text == '#')
        nff_put_quoted_cell(line, text);
    else
        put_content(line, !*text && separator == ' ' ? "NA" : text);
}
