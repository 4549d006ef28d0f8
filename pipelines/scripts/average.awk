# Joins the tables of runs, each at .../MODEL/CASE/SEED/NAME.csv. Rows that agree in field, rank and
# place are averaged over the seeds. Each number is followed by its standard deviation among them.
# The first table says which columns there are.
function is_key(name) { return name ~ /^(field|rank|x|y)$/ }

BEGIN { FS = OFS = "," }

FNR == 1 {
    depth = split(FILENAME, path, "/")
    model = path[depth - 3]
    if (model == "truth" && path[depth] == "errors.csv") model = "monte-carlo"
    for (i = 1; i <= NF; i++) {
        column[$i] = i
        if (NR == 1 && is_key($i)) keys[++key_count] = $i
        else if (NR == 1) values[++value_count] = $i
    }
    next
}

{
    key = path[depth - 2] OFS model
    for (i = 1; i <= key_count; i++) key = key OFS $column[keys[i]]
    if (!runs[key]++) order[++rows] = key
    for (i = 1; i <= value_count; i++) {
        step = $column[values[i]] - mean[key, i]
        mean[key, i] += step / runs[key]
        squares[key, i] += step * ($column[values[i]] - mean[key, i])
    }
}

END {
    line = "case,model"
    for (i = 1; i <= key_count; i++) line = line OFS keys[i]
    for (i = 1; i <= value_count; i++) line = line OFS values[i] OFS values[i] "_sd"
    print line, "runs"
    for (row = 1; row <= rows; row++) {
        line = key = order[row]
        for (i = 1; i <= value_count; i++)
            line = line OFS mean[key, i] OFS (runs[key] > 1 ? sqrt(squares[key, i] / (runs[key] - 1)) : "")
        print line, runs[key]
    }
}
