#include "io/table/names.h"

#include <ctype.h>
#include <stddef.h>

/* The next byte of a name in lower case, with Latin-1's accents written after their letters, as a
 * Mac may save them. `accent` carries one over to the next call. */
static int next_folded(const unsigned char **text, int *accent) {
    /* For à to þ: the letter, and the accent's place after U+0300, as a letter from a. */
    static const char letters[] = "aaaaaa ceeeeiiii nooooo  uuuuy  ",
                      accents[] = "abcdik Habciabci dabcdi  abcib  ";
    const unsigned char *c = *text;
    int folded = *accent;
    *accent = 0;
    if (folded)
        return folded;
    if (c[0] == 0xcc && c[1]) {
        folded = 0x300 + (c[1] & 0x3f);
    } else if (c[0] == 0xc3 && c[1]) {
        const size_t i = c[1] & 0x1f;
        folded = letters[i] == ' ' ? 0x100 + (i == 31 ? c[1] : (int)i) : letters[i];
        *accent = letters[i] == ' ' ? 0 : accents[i] == 'H' ? 0x327 : 0x300 + accents[i] - 'a';
    }
    *text += folded ? 2 : *c != '\0';
    return folded ? folded : tolower(*c);
}

int nff_compare_names(const char *a, const char *b) {
    const unsigned char *texts[] = {(const unsigned char *)a, (const unsigned char *)b};
    for (int accents[2] = {0};;) {
        const int first = next_folded(&texts[0], &accents[0]),
                  second = next_folded(&texts[1], &accents[1]);
        if (first != second || first == 0)
            return first - second;
    }
}
