#include "cli/options.h"

#include "base/pool.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

void nff_shard_range(nff_shard shard, size_t total, size_t *first, size_t *end) {
    const size_t each = total / shard.count, spare = total % shard.count;
    *first = (shard.number - 1) * each + nff_min(shard.number - 1, spare);
    *end = shard.number * each + nff_min(shard.number, spare);
}

/* The scanners advance `text` past what they read. */
static bool scan_real(const char **text, double *value) {
    char *end = NULL;
    *value = strtod(*text, &end);
    const bool found = end != *text && isfinite(*value);
    *text = end;
    return found;
}

static bool scan_whole(const char **text, uint64_t *value) {
    char *end = NULL;
    if (!isdigit((unsigned char)**text))
        return false;
    errno = 0;
    *value = strtoull(*text, &end, 10);
    *text = end;
    return errno == 0;
}

static bool scan_mark(const char **text, char mark) {
    const bool found = **text == mark;
    *text += found;
    return found;
}

static bool check_range(const nff_option *option, double value, nff_error *error) {
    if (option->least == 0 && option->most == 0)
        return true;
    if (value < option->least || (option->above && value == option->least))
        return nff_misuse(error, "must be %s %.15g", option->above ? "above" : "at least",
                          option->least);
    return value <= option->most || nff_misuse(error, "must be at most %.15g", option->most);
}

/* Counts may be spelt 1e5. */
static bool parse_count(const nff_option *option, const char *text, nff_error *error) {
    double value = 0;
    if (!scan_real(&text, &value) || *text || value != floor(value))
        return nff_misuse(error, "expected a whole number");
    if (!check_range(option, value, error))
        return false;
    if (value < 0 || value > 0x1p53)
        return nff_misuse(error, "must be between 0 and 2^53");
    *(size_t *)option->target = (size_t)value;
    return true;
}

static bool parse_choice(const nff_option *option, const char *text, nff_error *error) {
    const char *word = option->value;
    for (int position = 0; *word; position++) {
        const size_t length = strcspn(word, "|");
        if (length == strlen(text) && strncmp(word, text, length) == 0) {
            *(int *)option->target = position;
            return true;
        }
        word += length + (word[length] == '|');
    }
    return nff_misuse(error, "expected %s", option->value);
}

static bool parse_box(nff_box *box, const char *text, nff_error *error) {
    bool ok = true;
    box->dim = 0;
    do {
        const size_t d = box->dim++;
        ok = d < NFF_MAX_DIM && scan_real(&text, &box->lower[d]) && scan_mark(&text, ':') &&
             scan_real(&text, &box->upper[d]) && box->lower[d] < box->upper[d] &&
             isfinite(box->upper[d] - box->lower[d]);
    } while (ok && scan_mark(&text, ','));
    return (ok && !*text) ||
           nff_misuse(error, "expected LOW:HIGH with LOW < HIGH for 1 to 3 axes, such as 0:1,0:1");
}

static bool parse_shape(nff_shape *shape, const char *text, nff_error *error) {
    bool ok = true;
    double total = 1;
    shape->dim = 0;
    do {
        uint64_t count = 0;
        ok = shape->dim < NFF_MAX_DIM && scan_whole(&text, &count) && count > 0;
        if (ok)
            shape->count[shape->dim++] = (size_t)count;
        total *= (double)count;
    } while (ok && scan_mark(&text, 'x'));
    if (!ok || *text)
        return nff_misuse(error, "expected 1 to 3 positive counts, such as 121 or 33x33");
    return total <= NFF_MAX_SITES ||
           nff_misuse(error, "%.0f points is past the limit of %d", total, NFF_MAX_SITES);
}

static bool parse_shard(nff_shard *shard, const char *text, nff_error *error) {
    uint64_t number = 0, count = 0;
    if (!scan_whole(&text, &number) || !scan_mark(&text, '/') || !scan_whole(&text, &count) ||
        *text || number < 1 || number > count)
        return nff_misuse(error, "expected I/N with I from 1 to N");
    *shard = (nff_shard){(size_t)number, (size_t)count};
    return true;
}

static bool parse_value(const nff_option *option, const char *text, nff_error *error) {
    switch (option->kind) {
    case NFF_OPTION_FLAG:
        *(bool *)option->target = true;
        return true;
    case NFF_OPTION_COUNT:
        return parse_count(option, text, error);
    case NFF_OPTION_SEED:
        return (scan_whole(&text, option->target) && !*text) ||
               nff_misuse(error, "expected a whole number from 0 to 2^64 - 1");
    case NFF_OPTION_REAL:
        if (!scan_real(&text, option->target) || *text)
            return nff_misuse(error, "expected a finite number");
        return check_range(option, *(double *)option->target, error);
    case NFF_OPTION_TEXT:
        *(const char **)option->target = text;
        return *text || nff_misuse(error, "must not be empty");
    case NFF_OPTION_TEXTS: {
        nff_texts *texts = option->target;
        if (texts->count == NFF_LENGTH(texts->items))
            return nff_misuse(error, "may be given at most %zu times", texts->count);
        texts->items[texts->count++] = text;
        return true;
    }
    case NFF_OPTION_CHOICE:
        return parse_choice(option, text, error);
    case NFF_OPTION_BOX:
        return parse_box(option->target, text, error);
    case NFF_OPTION_SHAPE:
        return parse_shape(option->target, text, error);
    case NFF_OPTION_SHARD:
        return parse_shard(option->target, text, error);
    }
    return nff_misuse(error, "unknown kind of option");
}

bool nff_option_parse(const nff_option *option, const char *text, nff_error *error) {
    if (parse_value(option, text, error))
        return true;
    return option->letter ? nff_fail_in(error, "-%c '%s'", option->letter, text)
                          : nff_fail_in(error, "--%s '%s'", option->name, text);
}

bool nff_option_reset(const nff_option *option, nff_error *error) {
    if (option->fallback)
        return nff_option_parse(option, option->fallback, error);
    if (option->kind == NFF_OPTION_REAL)
        *(double *)option->target = NAN;
    else if (option->kind == NFF_OPTION_CHOICE)
        *(int *)option->target = -1;
    else if (option->kind == NFF_OPTION_SHARD)
        *(nff_shard *)option->target = (nff_shard){1, 1};
    return true;
}
