#include "model/screen/identity.h"

#include "model/screen/rough.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Moving sensors come near each other by chance, but seldom this many and apart from all others. */
enum { LEAST_READINGS = 8, TRIES = 3 };

/* A sensor, and the cluster that it leads, if any. They are in order of falling readings. */
typedef struct {
    uint32_t sensor, leader;
    size_t readings, total, last_snapshot;
    float x[3], radius;
    bool refused;
} position;

typedef struct {
    const nff_dataset *data;
    size_t first, count; /* the field's sensors */
    position *positions;
    uint32_t *sensors, *rank;
    nff_kdtree tree;
} clustering;

static int compare_positions(const void *left, const void *right) {
    const position *a = left, *b = right;
    return a->readings != b->readings ? (a->readings < b->readings) - (a->readings > b->readings)
                                      : (a->sensor > b->sensor) - (a->sensor < b->sensor);
}

static float distance(const position *a, const position *b) {
    return hypotf(hypotf(a->x[0] - b->x[0], a->x[1] - b->x[1]), a->x[2] - b->x[2]);
}

/* Each position follows the leader of the nearest one before it, if that is within reach. */
static void gather(const clustering *self, float reach) {
    for (uint32_t i = 0; i < self->count; i++) {
        position *own = &self->positions[i];
        uint32_t nearest = i;
        nff_kdtree_nearest(&self->tree, own->x, i, 1, &nearest);
        position *leader = nearest == i ? own : &self->positions[self->positions[nearest].leader];
        leader = distance(own, leader) <= reach ? leader : own;
        own->total = own->last_snapshot = 0;
        own->radius = 0;
        own->refused = false;
        own->leader = (uint32_t)(leader - self->positions);
        leader->total += own->readings;
        leader->radius = fmaxf(leader->radius, distance(own, leader));
    }
}

static void refuse_neighbours(const clustering *self) {
    const nff_dataset *data = self->data;
    for (size_t s = 0; s < data->snapshot_count; s++)
        for (size_t i = data->first_reading[s]; i < data->first_reading[s + 1]; i++) {
            const size_t sensor = data->sensor[i] - self->first;
            if (sensor >= self->count)
                continue;
            position *leader = &self->positions[self->positions[self->rank[sensor]].leader];
            leader->refused |= leader->last_snapshot == s + 1;
            leader->last_snapshot = s + 1;
        }
}

static void refuse_crowded(const clustering *self, nff_kd_node *nodes) {
    nff_kdtree leaders = {0, nodes};
    for (uint32_t i = 0; i < self->count; i++)
        if (self->positions[i].leader == i) {
            nodes[leaders.count] = (nff_kd_node){.point = i};
            memcpy(nodes[leaders.count++].x, self->positions[i].x, sizeof nodes->x);
        }
    nff_kdtree_arrange(&leaders);
    nff_kdtree_rank(&leaders);
    for (size_t i = 0; i < leaders.count; i++) {
        position *own = &self->positions[nodes[i].point];
        uint32_t nearest[2];
        own->refused |=
            own->total < LEAST_READINGS ||
            (own->radius > 0 && nff_kdtree_nearest(&leaders, own->x, 1, 2, nearest) == 2 &&
             own->radius > NFF_STATION_ISOLATION * distance(own, &self->positions[nearest[1]]));
    }
}

/* A dense part of a network may need a shorter reach than the rest. */
static void cluster_field(clustering *self, nff_kd_node *nodes, uint32_t *owner) {
    qsort(self->positions, self->count, sizeof(position), compare_positions);
    for (uint32_t i = 0; i < self->count; i++) {
        self->sensors[i] = self->positions[i].sensor;
        self->rank[self->sensors[i] - self->first] = i;
    }
    self->tree = nff_sensor_tree(self->data, self->sensors, self->count, nodes);
    for (size_t i = 0; i < self->count; i++)
        memcpy(self->positions[nodes[i].point].x, nodes[i].x, sizeof nodes->x);
    for (int shrink = 2 * (TRIES - 1); shrink >= 0; shrink -= 2) {
        gather(self, ldexpf((float)NFF_STATION_REACH, -shrink));
        refuse_neighbours(self);
        refuse_crowded(self, nodes + self->count);
        for (const position *own = self->positions; own < self->positions + self->count; own++)
            if (!self->positions[own->leader].refused)
                owner[own->sensor] = self->positions[own->leader].sensor;
    }
    for (size_t i = 0; i < self->count; i++) /* an owner comes before what it owns */
        owner[self->sensors[i]] = owner[owner[self->sensors[i]]];
}

bool nff_find_owners(const nff_dataset *data, uint32_t *owner, nff_error *error) {
    const size_t count = data->sensor_count;
    for (uint32_t sensor = 0; sensor < count; sensor++)
        owner[sensor] = sensor;
    if (data->snapshot_count < LEAST_READINGS)
        return true;
    nff_pool pool = {0};
    position *positions = NFF_NEW(&pool, position, count);
    nff_kd_node *nodes = NFF_NEW(&pool, nff_kd_node, 2 * count);
    clustering self = {data, .sensors = NFF_NEW(&pool, uint32_t, count),
                       .rank = NFF_NEW(&pool, uint32_t, count)};
    const bool ok = nff_pool_ok(&pool, error);
    for (size_t i = 0; ok && i < data->reading_count; i++) {
        positions[data->sensor[i]].sensor = data->sensor[i];
        positions[data->sensor[i]].readings++;
    }
    for (size_t f = 0; ok && f < data->field_count; f++) {
        self.first = data->first_sensor[f];
        self.count = data->first_sensor[f + 1] - self.first;
        self.positions = positions + self.first;
        cluster_field(&self, nodes, owner);
    }
    nff_pool_free(&pool);
    return ok;
}
