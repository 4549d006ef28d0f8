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

/* A node's square distance from the points ranked so far, or −1 if it is one of them, and the
 * largest of those in its subtree. */
enum { OWN, WIDEST, GAP_NUMBERS };

static float square_distance(const float a[3], const float b[3]) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
           (a[2] - b[2]) * (a[2] - b[2]);
}

/* Takes a newly ranked point into account in a subtree that lies at least √`least` from it, and
 * returns the widest gap there. */
static float narrow_gaps(const nff_kd_node *nodes, float *gaps, size_t count, const float x[3],
                         float least) {
    if (count == 0)
        return -1;
    const size_t middle = count / 2;
    float *gap = &gaps[middle * GAP_NUMBERS];
    if (least > gap[WIDEST])
        return gap[WIDEST];
    const nff_kd_node *root = &nodes[middle];
    const float beyond = x[root->axis] - root->x[root->axis], square = square_distance(x, root->x);
    const float across = beyond * beyond > least ? beyond * beyond : least;
    const float left = narrow_gaps(nodes, gaps, middle, x, beyond > 0 ? across : least);
    const float right =
        narrow_gaps(root + 1, gap + GAP_NUMBERS, (count - 1) / 2, x, beyond < 0 ? across : least);
    gap[OWN] = square < gap[OWN] ? square : gap[OWN];
    gap[WIDEST] = left > right ? left : right;
    gap[WIDEST] = gap[OWN] > gap[WIDEST] ? gap[OWN] : gap[WIDEST];
    return gap[WIDEST];
}

static size_t widest_gap(const float *gaps, size_t count) {
    for (size_t first = 0;;) {
        const size_t middle = first + count / 2;
        const float *gap = &gaps[middle * GAP_NUMBERS];
        if (gap[OWN] == gap[WIDEST])
            return middle;
        const bool left = gaps[(first + count / 4) * GAP_NUMBERS + WIDEST] == gap[WIDEST];
        first = left ? first : middle + 1;
        count = left ? count / 2 : (count - 1) / 2;
    }
}

void nff_kdtree_maxmin(nff_kdtree *tree, uint32_t *order, float *scratch) {
    for (size_t i = 0; i < GAP_NUMBERS * tree->count; i++)
        scratch[i] = INFINITY;
    for (uint32_t rank = 0; rank < tree->count; rank++) {
        const size_t next = widest_gap(scratch, tree->count);
        order[rank] = (uint32_t)next;
        tree->nodes[next].rank = rank;
        scratch[next * GAP_NUMBERS + OWN] = -1;
        narrow_gaps(tree->nodes, scratch, tree->count, tree->nodes[next].x, 0);
    }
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
    const float square = square_distance(node->x, self->x);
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
