# Closed forms for log k = g + s shift sin(pi x / 2), where g is Gaussian with standard deviation
# `sigma` and correlation length `l`, and s is -1 or 1 by a fair toss. If `reading` names a table
# of one reading, they are conditional on it: log k is then still a mixture of two Gaussians.
#
# A table from stats gets the exact mean and std of k. A long table of draws of g becomes one of
# draws of k given the reading, with tosses from `seed`.
function wave(x) { return shift * sin(atan2(1, 0) * x) }
function correlation(x) { return reading ? exp(-(x - at) ^ 2 / (2 * l ^ 2)) : 0 }
function centre(x, s) { return s * wave(x) + correlation(x) * (seen - s * wave(at)) }

function moment(x, p) {
    return exp(p ^ 2 * sigma ^ 2 * (1 - correlation(x) ^ 2) / 2) * \
        (heads * exp(p * centre(x, 1)) + (1 - heads) * exp(p * centre(x, -1)))
}

function name_columns(    i) { for (i = 1; i <= NF; i++) column[$i] = i }

# Matheron's rule: take out what g has at the reading's place, and put the reading in.
function print_draw(    s, i) {
    s = rand() < heads ? 1 : -1
    for (i = 1; i <= sites; i++)
        print draw, place[i], exp(centre(place[i], s) + g[i] - correlation(place[i]) * g_at)
    sites = 0
}

BEGIN {
    FS = OFS = ","
    OFMT = CONVFMT = "%.12g"
    heads = 0.5
    srand(seed + 0)
    if (reading) {
        getline < reading
        name_columns()
        getline < reading
        at = $column["x"]
        seen = log($column["value"])
        heads = 1 / (1 + exp(-2 * seen * wave(at) / sigma ^ 2))
        split("", column)
    }
}

NR == 1 {
    name_columns()
    print "value" in column ? "snapshot,x,value" : "field,x," ("y" in column ? "y," : "") ("z" in column ? "z," : "") "mean,std"
    next
}

"value" in column {
    if (sites && $column["snapshot"] != draw) print_draw()
    draw = $column["snapshot"]
    place[++sites] = $column["x"]
    g[sites] = $column["value"]
    if (($column["x"] - at) ^ 2 < 1e-18) g_at = g[sites]
    next
}

{
    mean = $column["mean"]
    std = $column["std"]
    if ($column["field"] == "k") {
        mean = moment($column["x"], 1)
        variance = moment($column["x"], 2) - mean ^ 2
        std = variance > 0 ? sqrt(variance) : 0
    }
    print $column["field"], $column["x"] ("y" in column ? "," $column["y"] : "") \
        ("z" in column ? "," $column["z"] : ""), mean, std
}

END { if (sites) print_draw() }
