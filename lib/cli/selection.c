#include "cli/selection.h"

#include <stdio.h>
#include <string.h>

bool nff_selection_meet(nff_selection *selection, const char *field) {
    bool named = false;
    for (size_t i = 0; i < selection->names.count; i++)
        if (strcmp(selection->names.items[i], field) == 0)
            named = selection->seen[i] = true;
    if (!named && !selection->other[0])
        snprintf(selection->other, sizeof selection->other, "%s", field);
    return named;
}

bool nff_selection_check(const nff_selection *selection, const char *source, nff_error *error) {
    for (size_t i = 0; i < selection->names.count; i++)
        if (!selection->seen[i])
            return nff_fail(error, "%s: no field is named %s%s%s", source,
                            selection->names.items[i], selection->other[0] ? "; one is named " : "",
                            selection->other);
    return true;
}
