# Takes held-out readings of one field, their medians from `stats --quantiles 0.5`, and the table
# from `stats --score`. Prints the last with a column more: the medians' mean absolute error.
function place() {
    return sprintf("%s %.10g %.10g", $column["snapshot"], $column["x"], "y" in column ? $column["y"] : 0)
}

BEGIN { FS = OFS = "," }

FNR == 1 {
    split("", column)
    for (i = 1; i <= NF; i++) column[$i] = i
    if (++file == 3) print $0, "mae"
    next
}

file == 1 { places[++count] = place(); truth[count] = $column["value"] }
file == 2 { median[place()] = $column["q0.5"] }

file == 3 {
    for (i = 1; i <= count; i++) {
        if (!(places[i] in median)) {
            print "median-error.awk: no median at " places[i] >"/dev/stderr"
            exit 1
        }
        error = truth[i] - median[places[i]]
        total += error < 0 ? -error : error
    }
    print $0, total / count
}
