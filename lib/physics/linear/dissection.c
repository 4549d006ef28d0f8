#include "physics/linear/dissection.h"

enum {
    LEAF_NODES = 4,  /* a block this small is cheaper to eliminate whole than to cut */
    MOST_DEPTH = 32, /* each cut halves the block, and there are at most 2^22 nodes */
};

/* The nodes with lower ≤ index < upper along both axes. */
typedef struct {
    size_t lower[2], upper[2];
} block;

typedef struct {
    size_t count[2], values;
    size_t front_count, row_count, factor_size;
    size_t update_size[MOST_DEPTH], update_start[MOST_DEPTH];
    nff_front *next_front;
    uint32_t *next_row;
    nff_link *next_link;
    uint32_t *row_of; /* a node's row in the latest front that held it */
} planner;

static size_t extent(block b, size_t axis) {
    return b.upper[axis] - b.lower[axis];
}

static size_t area(block b) {
    return extent(b, 0) * extent(b, 1);
}

/* Gives the nodes to eliminate last: the line between the two halves, or all of a leaf. */
static bool cut(block b, block *pivots, block halves[2]) {
    *pivots = halves[0] = halves[1] = b;
    if (area(b) <= LEAF_NODES)
        return false;
    const size_t axis = extent(b, 1) > extent(b, 0), middle = b.lower[axis] + extent(b, axis) / 2;
    halves[0].upper[axis] = pivots->lower[axis] = middle;
    halves[1].lower[axis] = pivots->upper[axis] = middle + 1;
    return true;
}

static size_t border_size(const planner *plan, block b) {
    size_t size = 0;
    for (size_t axis = 0; axis < 2; axis++) {
        size += b.lower[axis] > 1 ? extent(b, 1 - axis) : 0;
        size += b.upper[axis] + 1 < plan->count[axis] ? extent(b, 1 - axis) : 0;
    }
    return size;
}

static void measure(planner *plan, block b, size_t depth) {
    block pivots, halves[2];
    if (cut(b, &pivots, halves))
        for (size_t side = 0; side < 2; side++)
            measure(plan, halves[side], depth + 1);
    const size_t border = border_size(plan, b);
    plan->front_count++;
    plan->row_count += area(pivots) + 2 * border + 2;
    plan->update_size[depth] = nff_max(plan->update_size[depth], border * (border + 2));
}

static bool holds(const planner *plan, block b, size_t node) {
    const size_t i = node / plan->count[1], j = node % plan->count[1];
    return i >= b.lower[0] && i < b.upper[0] && j >= b.lower[1] && j < b.upper[1];
}

static bool touches(const planner *plan, block b, size_t node) {
    return holds(plan, b, node - 1) || holds(plan, b, node + 1) ||
           holds(plan, b, node - plan->count[1]) || holds(plan, b, node + plan->count[1]);
}

static block inner_nodes(const planner *plan) {
    return (block){{1, 1}, {plan->count[0] - 1, plan->count[1] - 1}};
}

/* The border keeps the parent's order, so that a lower triangle lands in a lower triangle. */
static void list_rows(planner *plan, block b, block pivots, const nff_front *parent,
                      nff_front *front) {
    front->pivots = (uint32_t)area(pivots);
    front->border = (uint32_t)border_size(plan, b);
    uint32_t *node = plan->next_row, *into = node + front->pivots + front->border;
    front->nodes = node;
    front->into = into;
    plan->next_row = into + front->border + 2;
    for (size_t i = pivots.lower[0]; i < pivots.upper[0]; i++)
        for (size_t j = pivots.lower[1]; j < pivots.upper[1]; j++)
            *node++ = (uint32_t)(i * plan->count[1] + j);
    const uint32_t ground = parent->pivots + parent->border;
    for (uint32_t row = 0; row < ground; row++) {
        if (touches(plan, b, parent->nodes[row])) {
            *node++ = parent->nodes[row];
            *into++ = row;
        }
    }
    into[0] = ground;
    into[1] = ground + 1;
}

static void add_link(planner *plan, size_t position, size_t node, size_t value) {
    *plan->next_link++ = (nff_link){(uint32_t)position, (uint32_t)(plan->values * node + value)};
}

/* A conductance enters the column of whichever of its ends is eliminated first. */
static void list_links(planner *plan, nff_front *front) {
    const size_t ground = front->pivots + front->border;
    for (uint32_t row = 0; row < ground; row++)
        plan->row_of[front->nodes[row]] = row;
    front->links = plan->next_link;
    for (size_t j = 0; j < front->pivots; j++) {
        const size_t node = front->nodes[j], column = j * (ground + 2), line = plan->count[1];
        const size_t neighbours[4] = {node - line, node + line, node - 1, node + 1};
        for (size_t side = 0; side < 4; side++) {
            const size_t other = neighbours[side], row = plan->row_of[other];
            const size_t value = side < 2 ? NFF_ALONG_X : NFF_ALONG_Y;
            if (!holds(plan, inner_nodes(plan), other))
                add_link(plan, column + ground, nff_min(node, other), value);
            else if (row > j && row < ground && front->nodes[row] == other)
                add_link(plan, column + row, nff_min(node, other), value);
        }
        add_link(plan, column + ground + 1, node, NFF_LOAD);
        if (plan->values > NFF_TO_GROUND)
            add_link(plan, column + ground, node, NFF_TO_GROUND);
    }
    front->link_count = (uint32_t)(plan->next_link - front->links);
}

/* At most two updates of one depth are alive at once, so each depth has two places for them. */
static const nff_front *add_fronts(planner *plan, block b, const nff_front *parent, size_t depth,
                                   size_t side) {
    block pivots, halves[2];
    const bool has_children = cut(b, &pivots, halves);
    nff_front front = {.update = plan->update_start[depth] + side * plan->update_size[depth]};
    list_rows(plan, b, pivots, parent, &front);
    for (size_t half = 0; has_children && half < 2; half++)
        front.children[half] = add_fronts(plan, halves[half], &front, depth + 1, half);
    list_links(plan, &front);
    front.panel = plan->factor_size;
    plan->factor_size += (size_t)front.pivots * (front.pivots + front.border + 2);
    *plan->next_front = front;
    return plan->next_front++;
}

nff_elimination nff_dissect(const size_t count[2], size_t values, nff_pool *pool) {
    planner plan = {.count = {count[0], count[1]}, .values = values};
    measure(&plan, inner_nodes(&plan), 0);
    nff_elimination result = {.front_count = plan.front_count};
    for (size_t depth = 0; depth < MOST_DEPTH; depth++) {
        plan.update_start[depth] = result.scratch_size;
        result.scratch_size += 2 * plan.update_size[depth];
    }
    result.fronts = plan.next_front = NFF_NEW(pool, nff_front, plan.front_count);
    plan.next_row = NFF_NEW(pool, uint32_t, plan.row_count);
    plan.next_link = NFF_NEW(pool, nff_link, values * count[0] * count[1]);
    plan.row_of = NFF_NEW(pool, uint32_t, count[0] * count[1]);
    if (!pool->failed)
        add_fronts(&plan, inner_nodes(&plan), &(nff_front){0}, 0, 0);
    result.factor_size = plan.factor_size;
    return result;
}
