# Usage: CSV... PAGE
# Copies a Markdown page, with the figures' errors as a table between its two marker comments.
function cell(name) { return name in column ? $column[name] : "" }
function percent(share) { return sprintf("%.1f", 100 * share) }

function moments(key) { return percent(mean_error[key]) " / " percent(std_error[key]) }

function eigenvalues(key) {
    return each_run[key] == "" ? "" : percent(of_average[key]) " / " percent(each_run[key])
}

function print_table(    i, row) {
    print "| case | field | runs | default | published | Monte Carlo | eigenvalues, default | eigenvalues, published |"
    print "|---|---|---|---|---|---|---|---|"
    for (i = 1; i <= rows; i++) {
        row = order[i]
        print "| " row " | " runs[row] " | " moments(row SUBSEP "default") " | " \
            moments(row SUBSEP "paper") " | " moments(row SUBSEP "monte-carlo") " | " \
            eigenvalues(row SUBSEP "default") " | " eigenvalues(row SUBSEP "paper") " |"
    }
}

BEGIN { FS = "," }

FILENAME !~ /\.csv$/ {
    if ($0 == "<!-- end of measured errors -->") markers++
    if (markers != 1) print
    if ($0 == "<!-- measured errors: make error-table -->" && ++markers) print_table()
    next
}

FNR == 1 {
    split("", column)
    for (i = 1; i <= NF; i++) column[$i] = i
    next
}

{
    row = cell("case") " | " cell("field")
    key = row SUBSEP cell("model")
}

"mean_error" in column {
    if (!(row in runs)) order[++rows] = row
    runs[row] = cell("runs")
    mean_error[key] = cell("mean_error")
    std_error[key] = cell("std_error")
    each_run[key] = cell("eigenvalue_error")
}

"rank" in column && $column["rank"] <= 5 {
    if (cell("model") == "truth") truth[row, cell("rank")] = cell("eigenvalue")
    miss = sqrt((cell("eigenvalue") / truth[row, cell("rank")] - 1) ^ 2)
    if (miss > of_average[key]) of_average[key] = miss
}

END {
    if (markers != 2) {
        print "table.awk: " FILENAME " lacks its two marker comments" > "/dev/stderr"
        exit 1
    }
}
