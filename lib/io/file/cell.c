#include "io/file/cell.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_NUMBER = 400 };

#ifdef __SIZEOF_INT128__
__extension__ typedef unsigned __int128 wide;

/* The fewest digits such that digits × 10^−places rounds to `value`, in [10⁻⁴, 10¹⁵). In that
 * range the interval that rounds to it, scaled to 17 digits, is exact in 128 bits. */
static uint64_t shortest_digits(double value, int *places) {
    int exponent = 0;
    const uint64_t mantissa = (uint64_t)(frexp(value, &exponent) * 0x1p53);
    *places = 16 - (int)floor((exponent - 1) * 0.30102999566398120);
    uint64_t fives = 1;
    for (int i = 0; i < *places; i++)
        fives *= 5;
    const int shift = 55 - exponent - *places;
    const wide centre = (wide)(4 * mantissa) * fives, half_step = (wide)2 * fives;
    const wide below = mantissa == UINT64_C(1) << 52 ? half_step / 2 : half_step;
    uint64_t under = (uint64_t)((centre - below) >> shift);
    uint64_t highest = (uint64_t)((centre + half_step - 1) >> shift);
    uint64_t doubled = (uint64_t)(centre >> (shift - 1));
    for (; *places > 0 && under / 10 < highest / 10; --*places) {
        under /= 10;
        highest /= 10;
        doubled /= 10;
    }
    const uint64_t nearest = (doubled + 1) / 2;
    return nearest <= under ? under + 1 : nearest > highest ? highest : nearest;
}

static size_t format_fixed(double value, char text[NFF_REAL_TEXT]) {
    int places = 0;
    uint64_t digits = shortest_digits(fabs(value), &places);
    char reversed[NFF_REAL_TEXT];
    size_t length = 0;
    for (int i = 0; digits > 0 || i <= places; i++, digits /= 10) {
        if (i == places && i > 0)
            reversed[length++] = '.';
        reversed[length++] = (char)('0' + digits % 10);
    }
    if (value < 0)
        reversed[length++] = '-';
    for (size_t i = 0; i < length; i++)
        text[i] = reversed[length - 1 - i];
    text[length] = '\0';
    return length;
}
#endif

size_t nff_format_real(double value, char text[NFF_REAL_TEXT]) {
#ifdef __SIZEOF_INT128__
    if (fabs(value) >= 1e-4 && fabs(value) < 1e15)
        return format_fixed(value, text);
#endif
    for (int digits = 15;; digits++) {
        const int length = snprintf(text, NFF_REAL_TEXT, "%.*g", digits, value);
        if (digits == 17 || strtod(text, NULL) == value)
            return (size_t)length;
    }
}

/* The size of a separator of thousands at `text`, or 0. */
static size_t grouping_size(const char *text, char mark) {
    const size_t size = *text == (mark == '.' ? ',' : '.')      ? 1
                        : strncmp(text, "\xc2\xa0", 2) == 0     ? 2 /* no-break space */
                        : strncmp(text, "\xe2\x80\xaf", 3) == 0 ? 3 /* narrow one */
                                                                : 0;
    return size > 0 && strspn(text + size, "0123456789") == 3 ? size : 0;
}

bool nff_parse_real(const char *text, char mark, double *value) {
    char plain[LONGEST_NUMBER + 1];
    size_t length = 0;
    const bool typographic_minus = strncmp(text, "\xe2\x88\x92", 3) == 0;
    if (typographic_minus || *text == '-' || *text == '+') {
        plain[length++] = *text == '+' ? '+' : '-';
        text += typographic_minus ? 3 : 1;
    }
    const size_t first = length;
    bool may_group = *text != '0';
    /* strtod alone would also take hexadecimal, inf and nan. */
    for (size_t run = 0; *text && length < LONGEST_NUMBER;) {
        const bool digit = *text >= '0' && *text <= '9';
        const size_t gap =
            !digit && may_group && length > first && run <= 3 ? grouping_size(text, mark) : 0;
        if (!digit && !gap && *text != mark && !strchr("eE+-", *text))
            return false;
        if (!gap)
            plain[length++] = (char)(*text == mark ? '.' : *text);
        may_group &= digit || gap;
        run = digit ? run + 1 : 0;
        text += gap ? gap : 1;
    }
    plain[length] = '\0';
    char *end = NULL;
    *value = strtod(plain, &end);
    return length > 0 && !*text && !*end;
}

bool nff_is_number(const char *text) {
    double number = 0;
    return nff_parse_real(text, '.', &number) || nff_parse_real(text, ',', &number);
}

bool nff_is_formula(const char *text) {
    text += strspn(text, "' \t\r\n");
    double number = 0;
    return *text && strchr("=+-@", *text) && !(*text == '-' && nff_parse_real(text, '.', &number));
}
