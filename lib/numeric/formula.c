#include "numeric/formula.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The comparisons met so far at one depth of parentheses. */
typedef struct {
    char last;      /* the first character of the latest, or 0 */
    size_t start;   /* where the first one's left side starts in the copy */
    size_t operand; /* where the latest one's right side starts */
} chain;

static size_t comparison_length(const char *at) {
    if (strchr("<>=!", at[0]) && at[1] == '=')
        return 2;
    return at[0] == '<' || at[0] == '>';
}

static bool append(char *plain, size_t *used, const char *part, size_t size, nff_error *error) {
    if (*used + size > NFF_MAX_FORMULA)
        return nff_misuse(error, "longer than %d bytes", NFF_MAX_FORMULA);
    memcpy(plain + *used, part, size);
    plain[ *used += size] = '\0';
    return true;
}

/* What to do to the copy when a chain goes on with the comparison `next`. */
typedef bool link_rule(const chain *so_far, char next, char *plain, size_t *used, nff_error *error);

/* Ends the chain's latest comparison, and starts the next with the operand that they share. */
static bool repeat_operand(const chain *so_far, char next, char *plain, size_t *used,
                           nff_error *error) {
    if (next != so_far->last || next == '!')
        return nff_misuse(error, "these comparisons do not form a chain such as a < x <= b; join "
                                 "them as in a < x && x != b, or add parentheses");
    const size_t size = *used - so_far->operand;
    return append(plain, used, "&&", 2, error) &&
           append(plain, used, plain + so_far->operand, size, error);
}

static bool enclose(const chain *so_far, char next, char *plain, size_t *used, nff_error *error) {
    (void)next;
    const size_t size = *used - so_far->start;
    if (!append(plain, used, "))", 2, error))
        return false;
    memmove(plain + so_far->start + 1, plain + so_far->start, size);
    plain[so_far->start] = '(';
    return true;
}

static bool rewrite(const char *text, link_rule *link, char *plain, nff_error *error) {
    chain chains[NFF_MAX_FORMULA + 2] = {0}, *current = chains;
    size_t used = 0;
    plain[0] = '\0';
    while (*text) {
        const size_t comparison = comparison_length(text), size = comparison ? comparison : 1;
        if (comparison && current->last && !link(current, *text, plain, &used, error))
            return false;
        if (!append(plain, &used, text, size, error))
            return false;
        if (comparison)
            *current = (chain){*text, current->start, used};
        else if (*text == '=') /* muparser would assign */
            return nff_misuse(error, "'=' is not an operator; compare with '=='");
        else if (*text == '(')
            *++current = (chain){.start = used};
        else if (*text == ')' && current > chains)
            current--;
        else if (strchr("&|?:,", *text))
            *current = (chain){.start = used};
        text += size;
    }
    return true;
}

bool nff_formula_unchain(const char *text, char plain[NFF_MAX_FORMULA + 1], nff_error *error) {
    return rewrite(text, repeat_operand, plain, error);
}

bool nff_formula_group_left(const char *text, char plain[NFF_MAX_FORMULA + 1], nff_error *error) {
    return rewrite(text, enclose, plain, error);
}

void nff_formula_lift_numbers(const char *text, nff_lifted_formula *lifted) {
    char *out = lifted->text;
    bool in_name = false;
    lifted->count = 0;
    for (const char *at = text; *at;) {
        char *end = NULL;
        const bool starts_number = !in_name && (isdigit((unsigned char)*at) || *at == '.');
        const double number = starts_number ? strtod(at, &end) : 0;
        /* A square is left, since the optimiser's x*x is exact and much faster than pow. */
        const bool square = at > text && at[-1] == '^' && number == 2 && end == at + 1;
        if (starts_number && end > at && !square) {
            out += sprintf(out, "#%zu", lifted->count);
            lifted->numbers[lifted->count++] = number;
            at = end;
        } else {
            in_name = isalnum((unsigned char)*at) || *at == '_';
            *out++ = *at++;
        }
    }
    *out = '\0';
}
