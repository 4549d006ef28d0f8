/* The constant k and f that suit some readings of u best, which is where fits start. */
#ifndef NFF_PHYSICS_CONSTANTS_H
#define NFF_PHYSICS_CONSTANTS_H

#include "physics/volumes/volumes.h"

typedef struct {
    size_t count;
    const double *coords;   /* of the sensors, which lie where u is defined */
    const uint32_t *sensor; /* per reading */
    const double *value;    /* per reading */
} nff_u_readings;

/* If the equation has a formula for the source, f is a factor on it. */
typedef struct {
    double k, f;
    double excess; /* the root mean square by which readings differ from u for a very large k */
} nff_constants;

/* Finds the excess, and k or f if one of them is NaN. */
bool nff_fit_constants(const nff_volumes *volumes, const nff_u_readings *readings,
                       nff_constants *constants, nff_error *error);

/* u at the nodes for these constants. */
bool nff_solve_constants(const nff_volumes *volumes, double k, double f, double *u,
                         nff_error *error);

#endif
