#include "cli/help.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { HELP_COLUMN = 26, LINE_WIDTH = 79, TEXT_SIZE = 1024 };

/* The option's sentences, then its range and default. */
static void describe(const nff_option *option, char text[TEXT_SIZE]) {
    char range[96] = "", fallback[128] = "";
    if (option->most >= 1e15)
        snprintf(range, sizeof range, " %s %.15g.", option->above ? "Above" : "At least",
                 option->least);
    else if (option->least != 0 || option->most != 0)
        snprintf(range, sizeof range, " %s %.15g%s to %.15g.", option->above ? "Above" : "From",
                 option->least, option->above ? ", up" : "", option->most);
    if (option->fallback)
        snprintf(fallback, sizeof fallback, " Default: %s.", option->fallback);
    snprintf(text, TEXT_SIZE, "%s%s%s", option->help, isinf(option->least) ? "" : range, fallback);
}

static void print_wrapped(FILE *out, const char *text, int column, int indent) {
    while (*text) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > LINE_WIDTH)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        column += fprintf(out, "%s%.*s", column > indent ? " " : "", length, text);
        text += length + (text[length] == ' ');
    }
    fputc('\n', out);
}

static void print_plain(FILE *out, const nff_option *option) {
    int column = option->letter ? fprintf(out, "  -%c, ", option->letter) : fprintf(out, "  ");
    column += fprintf(out, "--%s %s", option->name, option->value ? option->value : "");
    if (column >= HELP_COLUMN)
        fprintf(out, "\n%*s", HELP_COLUMN, "");
    else
        fprintf(out, "%*s", HELP_COLUMN - column, "");
    char text[TEXT_SIZE];
    describe(option, text);
    print_wrapped(out, text, HELP_COLUMN, HELP_COLUMN);
}

/* mdoc wants short lines, and each sentence on a new one. */
static void print_mdoc(FILE *out, const nff_option *option) {
    fprintf(out, ".It ");
    if (option->letter)
        fprintf(out, "Fl %c , ", option->letter);
    fprintf(out, "Fl -%s", option->name);
    if (option->value)
        fprintf(out, " %s %s", option->kind == NFF_OPTION_CHOICE ? "Cm" : "Ar", option->value);
    char text[TEXT_SIZE];
    describe(option, text);
    size_t column = 0;
    for (const char *c = text; *c; c++) {
        if (c == text || (*c == ' ' && (c[-1] == '.' || column > 56))) {
            fprintf(out, "\n\\&");
            column = 0;
            if (*c == ' ')
                continue;
        }
        if (*c == '\\' || *c == '-')
            fprintf(out, *c == '-' ? "\\-" : "\\e");
        else
            fputc(*c, out);
        column += *c == '-' ? 2 : 1;
    }
    fputc('\n', out);
}

/* One line per option: its spellings, then its placeholder or choices. */
static void print_words(FILE *out, const nff_option *option) {
    if (option->letter)
        fprintf(out, "-%c %s\n", option->letter, option->value ? option->value : "");
    fprintf(out, "--%s %s\n", option->name, option->value ? option->value : "");
}

bool nff_print_help(FILE *out, const nff_tool *tool, const nff_option *options, const char *form,
                    nff_error *error) {
    void (*print)(FILE *, const nff_option *) = print_plain;
    if (!form) {
        fprintf(out, "Usage: %s [OPTION]... %s\n", tool->name, tool->operands);
        print_wrapped(out, tool->summary, 0, 0);
        fputc('\n', out);
    } else if (strcmp(form, "mdoc") == 0) {
        print = print_mdoc;
        fputs(".Bl -tag -width Ds\n", out);
    } else if (strcmp(form, "words") == 0) {
        print = print_words;
    } else {
        return nff_misuse(error, "--help takes no value");
    }
    for (const nff_option *option = options; option->name; option++)
        print(out, option);
    if (print == print_mdoc)
        fputs(".El\n", out);
    else if (print == print_plain)
        fprintf(out, "\nSee %s(1), and nff(7) for a tour.\n", tool->name);
    return true;
}
