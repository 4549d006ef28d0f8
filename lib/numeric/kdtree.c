#include "numeric/kdtree.h"

#include <math.h>
#include <string.h>

static uint32_t widest_axis(const nff_kd_node *nodes, size_t count) {
    uint32_t best = 0;
    float widest = 0;
    for (uint32_t axis = 0; axis < 3; axis++) {
        float least = INFINITY, most = -INFINITY;
        for (size_t i = 0; i < count; i++) {
            least = nodes[i].x[axis] < least ? nodes[i].x[axis] : least;
            most = nodes[i].x[axis] > most ? nodes[i].x[axis] : most;
        }
        if (most - least > widest) {
            widest = most - least;
            best = axis;
        }
    }
    return best;
}

/* Hoare's selection: afterwards the middle node parts the others along the axis. */
static void split(nff_kd_node *nodes, ptrdiff_t count, uint32_t axis) {
    const ptrdiff_t middle = count / 2;
    for (ptrdiff_t first = 0, last = count - 1; first < last;) {
        const float pivot = nodes[middle].x[axis];
        ptrdiff_t low = first, high = last;
        while (low <= high) {
            while (nodes[low].x[axis] < pivot)
                low++;
            while (nodes[high].x[axis] > pivot)
                high--;
            if (low > high)
                break;
            const nff_kd_node node = nodes[low];
            nodes[low++] = nodes[high];
            nodes[high--] = node;
        }
        first = high < middle ? low : first;
        last = middle < low ? high : last;
    }
}

static void arrange(nff_kd_node *nodes, size_t count) {
    if (count == 0)
        return;
    const uint32_t axis = widest_axis(nodes, count);
    split(nodes, (ptrdiff_t)count, axis);
    nodes[count / 2].axis = axis;
    arrange(nodes, count / 2);
    arrange(nodes + count / 2 + 1, (count - 1) / 2);
}

void nff_kdtree_arrange(nff_kdtree *tree) {
    arrange(tree->nodes, tree->count);
}

static uint32_t least_rank(nff_kd_node *nodes, size_t count) {
    if (count == 0)
        return UINT32_MAX;
    nff_kd_node *root = &nodes[count / 2];
    root->least_rank = (uint32_t)nff_min(
        root->rank, nff_min(least_rank(nodes, count / 2), least_rank(root + 1, (count - 1) / 2)));
    return root->least_rank;
}

void nff_kdtree_rank(nff_kdtree *tree) {
    least_rank(tree->nodes, tree->count);
}

typedef struct {
    const float *x;
    uint32_t before;
    size_t wanted, found;
    uint32_t *points;
    float squares[NFF_MOST_NEIGHBOURS]; /* increasing */
} query;

static bool would_keep(const query *self, float square) {
    return self->found < self->wanted || square < self->squares[self->found - 1];
}

static void offer(query *self, const nff_kd_node *node) {
    float square = 0;
    for (size_t axis = 0; axis < 3; axis++)
        square += (node->x[axis] - self->x[axis]) * (node->x[axis] - self->x[axis]);
    if (!would_keep(self, square))
        return;
    size_t at = self->found < self->wanted ? self->found++ : self->found - 1;
    for (; at > 0 && self->squares[at - 1] > square; at--) {
        self->squares[at] = self->squares[at - 1];
        self->points[at] = self->points[at - 1];
    }
    self->squares[at] = square;
    self->points[at] = node->point;
}

static void visit(query *self, const nff_kd_node *nodes, size_t count) {
    const nff_kd_node *root = nodes + count / 2;
    if (count == 0 || root->least_rank >= self->before)
        return;
    const float beyond = self->x[root->axis] - root->x[root->axis];
    const bool left = beyond < 0;
    visit(self, left ? nodes : root + 1, left ? count / 2 : (count - 1) / 2);
    if (!would_keep(self, beyond * beyond))
        return;
    if (root->rank < self->before)
        offer(self, root);
    visit(self, left ? root + 1 : nodes, left ? (count - 1) / 2 : count / 2);
}

size_t nff_kdtree_nearest(const nff_kdtree *tree, const float x[3], uint32_t before, size_t wanted,
                          uint32_t *points) {
    query search = {.x = x, .before = before, .wanted = nff_min(wanted, NFF_MOST_NEIGHBOURS)};
    search.points = points;
    if (wanted > 0)
        visit(&search, tree->nodes, tree->count);
    return search.found;
}
