#include "gp/predict/known_station.h"

#include "model/screen/identity.h"

#include <string.h>

/* A list of this many sites per known station is a map. */
enum { MAP_SITES = 4 };

/* The known stations are a field's anchors, and then the model's odd sensors. */
static const double *station_at(const nff_gp_model *model, size_t field, size_t number) {
    const nff_anchors *anchors = &model->layout.field[field].anchors[NFF_MEAN];
    if (number < anchors->count)
        return &anchors->places[3 * number];
    const nff_odd_sensor *odd = &model->odd[number - anchors->count];
    return odd->field == (double)field ? odd->x : NULL;
}

/* In units of the longest side of the sensors' box, whatever the frame's. */
static double square_apart(const double rates[3], const double a[3], const double b[3]) {
    const double apart[] = {rates[0] * (a[0] - b[0]), rates[1] * (a[1] - b[1]),
                            rates[2] * (a[2] - b[2])};
    return apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2];
}

void nff_find_stations(const nff_gp_model *model, nff_site_prior *sites, size_t count) {
    const size_t field = count > 0 ? sites->point.field : 0;
    const size_t stations = model->layout.field[field].anchors[NFF_MEAN].count + model->odd_count;
    const double *unit = model->layout.frame.unit,
                 longest = 2 * fmax(fmax(unit[0], unit[1]), unit[2]);
    const double rates[] = {unit[0] / longest, unit[1] / longest, unit[2] / longest};
    for (size_t i = 0; count <= MAP_SITES * stations && i < count; i++) {
        if (nff_site_index_find(&model->stations[field], sites[i].point.x) != NFF_NO_SITE)
            continue;
        const double *nearest = NULL;
        double least = NFF_STATION_REACH * NFF_STATION_REACH, rival = INFINITY;
        for (size_t s = 0; s < stations; s++) {
            const double *station = station_at(model, field, s);
            const double square =
                station ? square_apart(rates, station, sites[i].point.x) : INFINITY;
            nearest = square < least ? station : nearest;
            least = square < least ? square : least;
        }
        if (!nearest || least == 0)
            continue;
        for (size_t s = 0; s < stations + count; s++) {
            const double *other =
                s < stations ? station_at(model, field, s) : sites[s - stations].point.x;
            if (other && s != stations + i && (s >= stations || !nff_same_site(other, nearest)))
                rival = fmin(rival, square_apart(rates, other, nearest));
        }
        if (least < NFF_STATION_ISOLATION * NFF_STATION_ISOLATION * rival)
            memcpy(sites[i].home, nearest, sizeof sites[i].home);
    }
}
