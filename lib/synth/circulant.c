#include "synth/circulant.h"

#include <gsl/gsl_fft_real.h>
#include <math.h>
#include <string.h>

enum { MOST_NODES = 1 << 26 };

/* The covariance on the torus is even along each axis, so the product H of the axes' Hartley
 * transforms diagonalises it: C = H Λ H / size with Λ = H c, and H √(Λ/size) z is a draw. */
struct nff_circulant {
    nff_pool pool;
    size_t dim, size;
    size_t period[NFF_MAX_DIM], count[NFF_MAX_DIM];
    gsl_fft_real_wavetable *tables[NFF_MAX_DIM];
    double *amplitudes; /* √(Λ/size) */
};

/* GSL has fast passes for the factors 2, 3 and 5. */
static size_t smooth_size(size_t least) {
    for (size_t size = least;; size++) {
        size_t rest = size;
        for (size_t factor = 2; factor <= 5; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return size;
    }
}

/* Term k of the Hartley transform, Re − Im, from GSL's half-complex layout. */
static double hartley_term(const double *fourier, size_t period, size_t k) {
    if (k == 0 || 2 * k == period)
        return fourier[k ? period - 1 : 0];
    return 2 * k < period ? fourier[2 * k - 1] - fourier[2 * k]
                          : fourier[2 * (period - k) - 1] + fourier[2 * (period - k)];
}

/* Transforms the rows of `from`, rows × period, into the columns of `to`, kept × rows. */
static bool transform_rows(const gsl_fft_real_wavetable *table, double *from, size_t rows,
                           size_t kept, double *to) {
    enum { TOGETHER = 8 }; /* rows, whose terms fill a cache line of `to` */
    const size_t period = table->n;
    gsl_fft_real_workspace *workspace = gsl_fft_real_workspace_alloc(period);
    bool ok = workspace != NULL;
    for (size_t first = 0; ok && first < rows; first += TOGETHER) {
        const size_t end = nff_min(first + TOGETHER, rows);
        for (size_t r = first; ok && r < end; r++)
            ok = gsl_fft_real_transform(from + r * period, 1, period, table, workspace) == 0;
        for (size_t k = 0; k < kept; k++)
            for (size_t r = first; r < end; r++)
                to[k * rows + r] = hartley_term(from + r * period, period, k);
    }
    gsl_fft_real_workspace_free(workspace);
    return ok;
}

/* H, keeping the first kept[d] terms along each axis. Each pass moves the last axis to the front.
 * Returns whichever of the two arrays holds the result, or NULL. */
static const double *transform(const nff_circulant *circulant, const size_t *kept, double *data,
                               double *spare) {
    size_t size = circulant->size;
    for (size_t d = circulant->dim; d-- > 0;) {
        const size_t rows = size / circulant->period[d];
        if (!transform_rows(circulant->tables[d], data, rows, kept[d], spare))
            return NULL;
        size = rows * kept[d];
        double *result = spare;
        spare = data;
        data = result;
    }
    return data;
}

/* The way round the torus must be out of range, both between nodes of the lattice and from a node
 * to its antipode. */
static bool lay_out(nff_circulant *circulant, const nff_lattice *lattice, double range,
                    nff_error *error) {
    circulant->dim = lattice->dim;
    circulant->size = 1;
    for (size_t d = 0; d < lattice->dim; d++) {
        const size_t count = circulant->count[d] = lattice->count[d];
        const size_t reach = count > 1 ? (size_t)(range / lattice->step[d]) + 1 : 0;
        circulant->period[d] = smooth_size(nff_max(count + reach, 2 * reach));
        circulant->size *= circulant->period[d];
        if (circulant->size > MOST_NODES)
            return nff_fail(error, "the grid is too large for this kernel; use fewer points");
        circulant->tables[d] = gsl_fft_real_wavetable_alloc(circulant->period[d]);
        if (!circulant->tables[d])
            return nff_out_of_memory(error);
    }
    return true;
}

static double distance_on_torus(const nff_circulant *circulant, const double *step, size_t node) {
    double distance = 0;
    for (size_t d = circulant->dim; d-- > 0; node /= circulant->period[d]) {
        const size_t lag = node % circulant->period[d];
        distance = hypot(distance, step[d] * (double)nff_min(lag, circulant->period[d] - lag));
    }
    return distance;
}

static bool find_amplitudes(nff_circulant *circulant, const double *step, nff_radial *covariance,
                            const void *context, double range, nff_error *error) {
    nff_pool scratch = {0};
    double *spare = NFF_NEW(&scratch, double, circulant->size);
    double *amplitudes = circulant->amplitudes = NFF_NEW(&circulant->pool, double, circulant->size);
    const double *eigenvalues = NULL;
    if (spare && amplitudes) {
        for (size_t i = 0; i < circulant->size; i++) {
            const double distance = distance_on_torus(circulant, step, i);
            amplitudes[i] = distance <= range ? covariance(context, distance) : 0;
        }
        eigenvalues = transform(circulant, circulant->period, amplitudes, spare);
    }
    /* An eigenvalue can be negative only by rounding. */
    for (size_t i = 0; eigenvalues && i < circulant->size; i++)
        amplitudes[i] = sqrt(fmax(eigenvalues[i], 0) / (double)circulant->size);
    const bool ok = eigenvalues || nff_out_of_memory(error);
    nff_pool_free(&scratch);
    return ok;
}

nff_circulant *nff_circulant_new(const nff_lattice *lattice, nff_radial *covariance,
                                 const void *context, double range, nff_error *error) {
    nff_pool pool = {0};
    nff_circulant *circulant = NFF_NEW(&pool, nff_circulant, 1);
    if (!nff_pool_ok(&pool, error))
        return NULL;
    circulant->pool = pool;
    if (lay_out(circulant, lattice, range, error) &&
        find_amplitudes(circulant, lattice->step, covariance, context, range, error))
        return circulant;
    nff_circulant_free(circulant);
    return NULL;
}

size_t nff_circulant_size(const nff_circulant *circulant) {
    return circulant->size;
}

bool nff_circulant_colour(const nff_circulant *circulant, double *noise, double *scratch,
                          double *field) {
#pragma omp simd
    for (size_t i = 0; i < circulant->size; i++)
        noise[i] *= circulant->amplitudes[i];
    const double *result = transform(circulant, circulant->count, noise, scratch);
    size_t nodes = 1;
    for (size_t d = 0; d < circulant->dim; d++)
        nodes *= circulant->count[d];
    if (result)
        memcpy(field, result, nodes * sizeof *field);
    return result != NULL;
}

void nff_circulant_free(nff_circulant *circulant) {
    if (!circulant)
        return;
    for (size_t d = 0; d < circulant->dim; d++)
        gsl_fft_real_wavetable_free(circulant->tables[d]);
    nff_pool_free(&circulant->pool);
}
