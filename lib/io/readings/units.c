#include "io/readings/units.h"

#include "base/pool.h"
#include "io/table/headings.h"

#include <ctype.h>
#include <string.h>

enum { LONGEST_UNIT = 64 };

static void simplify(const char *unit, char plain[LONGEST_UNIT]) {
    static const char *const spellings[][2] = {
        {"\xc2\xb5", "u"},   {"\xce\xbc", "u"},  {"\xc2\xb2", "2"}, {"\xc2\xb3", "3"},
        {"\xc2\xb0", "deg"}, {"degrees", "deg"}, {"degree", "deg"}, {"m-3", "/m3"},
        {" ", ""},           {"^", ""},          {"_", ""}};
    size_t used = 0;
    while (*unit && used + sizeof "deg" < LONGEST_UNIT) {
        size_t i = 0;
        while (i < NFF_LENGTH(spellings) &&
               strncmp(unit, spellings[i][0], strlen(spellings[i][0])) != 0)
            i++;
        if (i == NFF_LENGTH(spellings)) {
            plain[used++] = (char)tolower((unsigned char)*unit++);
            continue;
        }
        memcpy(plain + used, spellings[i][1], strlen(spellings[i][1]));
        used += strlen(spellings[i][1]);
        unit += strlen(spellings[i][0]);
    }
    plain[used] = '\0';
}

static bool is_unit(const char *plain) {
    return strpbrk(plain, "/%") || strstr(plain, "deg") || strstr(plain, "per") ||
           nff_is_listed(
               "ppm,ppb,ppt,ppmv,ppbv,m,cm,mm,km,ft,feet,in,inch,inches,metres,meters,f,k,"
               "celsius,fahrenheit,kelvin,pa,hpa,kpa,mb,mbar,bar,psi,kt,knots,mph,kph,cfs,"
               "g,kg,mg,ug,l,ntu,db",
               plain);
}

bool nff_units_conflict(const char *a, const char *b) {
    char first[LONGEST_UNIT], second[LONGEST_UNIT];
    simplify(a, first);
    simplify(b, second);
    return strcmp(first, second) != 0 && (is_unit(first) || is_unit(second));
}
