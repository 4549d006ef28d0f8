/* A line of a table that is being put together. */
#ifndef NFF_ANSWER_LINE_H
#define NFF_ANSWER_LINE_H

#include <stdbool.h>
#include <stddef.h>

/* Starts as {0}, and its owner frees `text`. A failure sticks. */
typedef struct {
    char *text;
    size_t size, capacity;
    bool out_of_memory;
} nff_new_line;

void nff_put_bytes(nff_new_line *line, const char *bytes, size_t size);
void nff_put_text(nff_new_line *line, const char *text);

/* A cell that was not typed: quoted as needed, and never a formula. Between blanks, an empty one is
 * NA. */
void nff_put_cell(nff_new_line *line, const char *text, char separator);
void nff_put_quoted_cell(nff_new_line *line, const char *text);

#endif
