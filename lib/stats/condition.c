/* muparser knows nothing of aggregates, so each is cut out as a formula of its own and replaced by
 * a variable. They are evaluated innermost first. */
#include "stats/condition.h"

#include "base/pool.h"
#include "cli/selection.h"
#include "numeric/expression.h"
#include "stats/moments.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_TERMS = 32, MOST_INPUTS = 32 };

typedef enum { MEAN, SUM, STD, MIN, MAX, COUNT, WHOLE } reduction;
static const char *const reductions[WHOLE] = {"mean", "sum", "std", "min", "max", "count"};

typedef struct {
    enum { FIELD, AXIS, TERM } kind;
    size_t index;
} input;

typedef struct {
    reduction reduce;
    nff_expression *formula;
    size_t input_count;
    input inputs[MOST_INPUTS];
    const char *names[MOST_INPUTS];
    double value;
} term;

struct nff_condition {
    nff_pool pool;
    const char *flag;
    nff_selection fields;
    size_t term_count; /* the first is the whole condition, and each precedes those inside it */
    term terms[MOST_TERMS];
    bool tested;
    double *values;
    size_t capacity;
};

/* The parenthesis that closes the one at `open`, or NULL. */
static const char *closing(const char *open, bool *has_comma) {
    size_t depth = 0;
    for (const char *at = open; *at; at++) {
        depth += *at == '(';
        *has_comma |= *at == ',' && depth == 1;
        if (*at == ')' && --depth == 0)
            return at;
    }
    return NULL;
}

static bool add_input(term *t, const char *name, input source, nff_error *error) {
    for (size_t i = 0; i < t->input_count; i++)
        if (strcmp(t->names[i], name) == 0)
            return true;
    if (t->input_count == MOST_INPUTS)
        return nff_misuse(error, "more than %d variables", MOST_INPUTS);
    t->names[t->input_count] = name;
    t->inputs[t->input_count++] = source;
    return true;
}

static bool add_variable(nff_condition *c, term *t, const char *name, nff_error *error) {
    nff_texts *fields = &c->fields.names;
    if (strcmp(name, "pi") == 0 || strcmp(name, "e") == 0)
        return true;
    if (t->reduce == WHOLE)
        return nff_misuse(error, "%s has many values in a snapshot; write mean(%s) or max(%s), say",
                          name, name, name);
    if (!name[1] && strchr("xyz", name[0]))
        return add_input(t, name, (input){AXIS, (size_t)(name[0] - 'x')}, error);
    size_t f = 0;
    while (f < fields->count && strcmp(fields->items[f], name) != 0)
        f++;
    if (f == NFF_MAX_FIELDS)
        return nff_misuse(error, "more than %d fields", NFF_MAX_FIELDS);
    if (f == fields->count)
        fields->items[fields->count++] = name;
    return add_input(t, name, (input){FIELD, f}, error);
}

static bool compile(nff_condition *c, reduction reduce, const char *text, size_t length,
                    nff_error *error);

/* Deals with the name at *text, which it passes, and appends what muparser should see to `out`. */
static bool take_name(nff_condition *c, term *t, const char **text, char *out, nff_error *error) {
    size_t length = 0;
    while (isalnum((unsigned char)(*text)[length]) || (*text)[length] == '_')
        length++;
    char *name = NFF_NEW(&c->pool, char, length + sizeof "_99");
    if (!name)
        return nff_out_of_memory(error);
    memcpy(name, *text, length);
    *text += length + strspn(*text + length, " \t");
    reduction reduce = MEAN;
    while (reduce < WHOLE && strcmp(name, reductions[reduce]) != 0)
        reduce++;
    bool has_comma = false;
    const char *open = *text, *close = *open == '(' ? closing(open, &has_comma) : NULL;
    if (*open == '(' && !close)
        return nff_misuse(error, "the parenthesis after %s is not closed", name);
    if (has_comma && reduce != MIN && reduce != MAX && reduce != WHOLE)
        return nff_misuse(error, "%s takes one argument", name);
    if (close && !has_comma && reduce != WHOLE) {
        const size_t index = c->term_count;
        if (!compile(c, reduce, open + 1, (size_t)(close - open - 1), error))
            return false;
        snprintf(name + length, sizeof "_99", "_%u", (unsigned)(index % MOST_TERMS));
        *text = close + 1;
        if (!add_input(t, name, (input){TERM, index}, error))
            return false;
    } else if (!close && !add_variable(c, t, name, error)) {
        return false;
    }
    sprintf(out, "%s%s", name, **text == '(' || !**text ? "" : " ");
    return true;
}

static bool compile(nff_condition *c, reduction reduce, const char *text, size_t length,
                    nff_error *error) {
    if (c->term_count == MOST_TERMS)
        return nff_misuse(error, "more than %d aggregates", MOST_TERMS - 1);
    term *t = &c->terms[c->term_count++];
    t->reduce = reduce;
    char *copy = NFF_NEW(&c->pool, char, length + 1);
    char *formula = NFF_NEW(&c->pool, char, 2 * length + 1), *out = formula;
    if (!nff_pool_ok(&c->pool, error))
        return false;
    for (const char *at = memcpy(copy, text, length); *at; out += strlen(out)) {
        if (isalpha((unsigned char)*at) || *at == '_') {
            if (!take_name(c, t, &at, out, error))
                return false;
            continue;
        }
        /* A number is copied whole, since the e of 1e3 is no name. */
        char *end = NULL;
        const bool number = isdigit((unsigned char)*at) && strtod(at, &end) >= 0;
        const size_t span = number ? (size_t)(end - at) : 1;
        memcpy(out, at, span);
        at += span;
    }
    t->formula = nff_expression_new(formula, t->names, t->input_count, error);
    return t->formula != NULL;
}

nff_condition *nff_condition_new(const char *text, const char *flag, nff_error *error) {
    nff_pool pool = {0};
    nff_condition *c = NFF_NEW(&pool, nff_condition, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    c->pool = pool;
    c->flag = flag;
    if (compile(c, WHOLE, text, strlen(text), error))
        return c;
    nff_error_prefix(error, "%s", flag);
    nff_condition_free(c);
    return NULL;
}

static double aggregate(reduction reduce, const double *values, size_t count) {
    nff_moments moments = {0};
    double sum = 0, least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        sum += values[i];
        least = values[i] < least ? values[i] : least;
        most = values[i] > most ? values[i] : most;
        if (reduce == STD)
            nff_moments_add(&moments, values[i]);
    }
    const double results[WHOLE + 1] = {
        sum / (double)count, sum, nff_moments_std(&moments), least, most, (double)count, sum};
    return isnan(sum) ? NAN : results[reduce];
}

/* An aggregate runs over the sites of its fields, or else of the condition's first field. */
static const nff_sites *sites_of(const term *t, const nff_field *const *fields, nff_error *error) {
    const nff_field *first = NULL;
    for (size_t i = 0; i < t->input_count; i++) {
        if (t->inputs[i].kind != FIELD)
            continue;
        const nff_field *field = fields[t->inputs[i].index];
        first = first ? first : field;
        if (!nff_sites_equal(first->sites, field->sites)) {
            (void)nff_fail(error, "%s and %s are in one aggregate, but on different sites",
                           first->name, field->name);
            return NULL;
        }
    }
    return (first ? first : fields[0])->sites;
}

static bool evaluate(nff_condition *c, term *t, const nff_field *const *fields, nff_error *error) {
    const nff_sites *sites = sites_of(t, fields, error);
    if (!sites)
        return false;
    nff_column columns[MOST_INPUTS];
    for (size_t i = 0; i < t->input_count; i++) {
        const size_t index = t->inputs[i].index;
        if (t->inputs[i].kind == FIELD)
            columns[i] = (nff_column){fields[index]->values, 1};
        else if (t->inputs[i].kind == TERM)
            columns[i] = (nff_column){&c->terms[index].value, 0};
        else if (index < sites->dim)
            columns[i] = (nff_column){sites->coords + index, sites->dim};
        else
            return nff_fail(error, "there is no %s in %zu-D", t->names[i], sites->dim);
    }
    const size_t count = t->reduce == WHOLE ? 1 : sites->count;
    double *values = nff_grow(c->values, &c->capacity, count, sizeof *values);
    if (!values)
        return nff_out_of_memory(error);
    c->values = values;
    nff_expression_values(t->formula, columns, count, values);
    t->value = aggregate(t->reduce, values, count);
    return !isnan(t->value) || nff_fail(error, "a value is not a number");
}

bool nff_condition_value(nff_condition *c, const nff_snapshot *snapshot, double *value,
                         nff_error *error) {
    const nff_field *fields[NFF_MAX_FIELDS] = {snapshot->fields};
    bool complete = snapshot->field_count > 0;
    c->tested = true;
    for (size_t f = 0; f < snapshot->field_count; f++)
        nff_selection_meet(&c->fields, snapshot->fields[f].name);
    for (size_t f = 0; complete && f < c->fields.names.count; f++) {
        fields[f] = nff_snapshot_find(snapshot, c->fields.names.items[f]);
        complete = fields[f] && fields[f]->sites->count > 0;
    }
    for (size_t t = c->term_count; complete && t-- > 0;)
        if (!evaluate(c, &c->terms[t], fields, error))
            return nff_fail_in(error, "%s: snapshot %s", c->flag, snapshot->name);
    *value = complete ? c->terms[0].value : NAN;
    return true;
}

bool nff_condition_test(nff_condition *c, const nff_snapshot *snapshot, bool *met,
                        nff_error *error) {
    double value = NAN;
    const bool ok = nff_condition_value(c, snapshot, &value, error);
    *met = !isnan(value) && value != 0;
    return ok;
}

bool nff_condition_check(const nff_condition *c, nff_error *error) {
    return !c->tested || nff_selection_check(&c->fields, c->flag, error);
}

void nff_condition_free(nff_condition *c) {
    if (!c)
        return;
    for (size_t t = 0; t < c->term_count; t++)
        nff_expression_free(c->terms[t].formula);
    free(c->values);
    nff_pool_free(&c->pool);
}
