#include "io/table/decimals.h"

#include <stdio.h>
#include <string.h>

char nff_decimal_mark(const char *number) {
    char mark = 0;
    for (; *number; number++)
        if (*number == '.' || *number == ',')
            mark = *number;
    return mark;
}

static bool may_group_thousands(const char *number, char mark) {
    static const char digits[] = "0123456789";
    number += strcspn(number, ".,0123456789");
    const size_t before = strspn(number, digits);
    return number[0] != '0' && before >= 1 && before <= 3 && number[before] == mark &&
           strspn(number + before + 1, digits) == 3 && !number[before + 4];
}

void nff_decimals_note(nff_decimals *decimals, const char *number, char mark, uint64_t line) {
    nff_mark_evidence *evidence = mark == ',' ? &decimals->comma : &decimals->point;
    evidence->proven = evidence->proven || !may_group_thousands(number, mark);
    if (!evidence->proven && !evidence->doubtful_line) {
        evidence->doubtful_line = line;
        snprintf(evidence->doubtful, sizeof evidence->doubtful, "%s", number);
    }
}

char nff_decimals_mark(const nff_decimals *decimals, char separator) {
    const bool points = decimals->point.proven || decimals->point.doubtful_line;
    return decimals->comma.proven || (separator == ';' && !points) ? ',' : '.';
}

bool nff_decimals_settle(const nff_decimals *decimals, char separator, uint64_t *line,
                         nff_error *error) {
    /* Commas are decimal between semicolons, and points where no comma is. */
    const nff_mark_evidence *comma = &decimals->comma, *point = &decimals->point, *doubt = NULL;
    if (comma->doubtful_line && !comma->proven && (separator != ';' || point->proven))
        doubt = comma;
    else if (point->doubtful_line && !point->proven && (comma->proven || comma->doubtful_line))
        doubt = point;
    if (!doubt)
        return true;
    *line = doubt->doubtful_line;
    return nff_fail(error,
                    "the %s in '%s' may mark decimals or thousands; save the table with decimal "
                    "points and without grouping",
                    doubt == comma ? "comma" : "point", doubt->doubtful);
}
