/* Draws given a whole record. The gaps in its network are drawn first, all at once. Any other site
 * is then regressed on those, and on the sites that were drawn before it. */
#ifndef NFF_GP_TIME_HISTORY_H
#define NFF_GP_TIME_HISTORY_H

#include "model/family.h"

extern const nff_history_methods nff_gp_histories;

#endif
