#include "numeric/sort.h"

#include <gsl/gsl_sort_double.h>
#include <stdint.h>
#include <string.h>

enum { FEW = 256, DIGITS = 8, BASE = 256 };

/* A byte of an integer that orders as the value does. */
static size_t digit_of(double value, size_t digit) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return (bits >> 63 ? ~bits : bits | UINT64_C(1) << 63) >> 8 * digit & (BASE - 1);
}

void nff_sort(double *values, size_t count, double *scratch) {
    if (count < FEW) {
        gsl_sort(values, 1, count);
        return;
    }
    for (size_t digit = 0; digit < DIGITS; digit++) {
        const double *source = digit % 2 ? scratch : values;
        double *target = digit % 2 ? values : scratch;
        size_t next[BASE + 1] = {0};
        for (size_t i = 0; i < count; i++)
            next[digit_of(source[i], digit) + 1]++;
        for (size_t d = 1; d < BASE; d++)
            next[d] += next[d - 1];
        for (size_t i = 0; i < count; i++)
            target[next[digit_of(source[i], digit)]++] = source[i];
    }
}
