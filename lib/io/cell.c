#include "io/cell.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NUMBER = 400 };

size_t nff_format_real(double value, char text[NFF_REAL_TEXT]) {
    for (int digits = 15;; digits++) {
        const int length = snprintf(text, NFF_REAL_TEXT, "%.*g", digits, value);
        if (digits == 17 || strtod(text, NULL) == value)
            return (size_t)length;
    }
}

bool nff_parse_real(const char *text, char mark, double *value) {
    char plain[LONGEST_NUMBER + 1];
    size_t length = 0;
    if (strncmp(text, "\xe2\x88\x92", 3) == 0) { /* a typographic minus */
        plain[length++] = '-';
        text += 2;
    }
    /* strtod alone would also take hexadecimal, inf and nan. */
    for (; text[length]; length++) {
        const char c = text[length];
        const bool known =
            (c >= '0' && c <= '9') || c == mark || c == '-' || c == '+' || c == 'e' || c == 'E';
        if (!known || length == LONGEST_NUMBER)
            return false;
        plain[length] = (char)(c == mark ? '.' : c);
    }
    plain[length] = '\0';
    char *end = NULL;
    *value = strtod(plain, &end);
    return length > 0 && !*end;
}

bool nff_is_formula(const char *text) {
    text += strspn(text, "' \t\r\n");
    double number = 0;
    return *text && strchr("=+-@", *text) && !(*text == '-' && nff_parse_real(text, '.', &number));
}
