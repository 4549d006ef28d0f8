/* Names as people retype them. */
#ifndef NFF_IO_TABLE_NAMES_H
#define NFF_IO_TABLE_NAMES_H

/* As strcasecmp, but Latin-1's letters also match in either case, and with their accents apart. */
int nff_compare_names(const char *a, const char *b);

#endif
