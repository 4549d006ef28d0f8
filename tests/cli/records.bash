# Made-up records as tables of snapshot,field,x,y,value, and scores of what is predicted from them.
# shellcheck disable=SC2016

# network COUNT SEED [OPTION]...: a field with correlation length 40 on a square of side 100.
network() {
    gen-gp -n "$1" --seed "$2" --domain 0:100,0:100 --kernel matern32 --length 40 "${@:3}"
}

# edit PROGRAM [FILE]: runs awk on the rows below the header, and prints those it does not skip.
edit() {
    awk -F, -v OFS=, "NR == 1 { print; next } $1"$'\n1' "${@:2}"
}

# rows CONDITION [FILE]: the header, and the rows that meet the condition.
rows() {
    awk -F, "NR == 1 || ($1)" "${@:2}"
}

# average FORMULA: its mean over the rows on standard input.
average() {
    awk -F, "NR > 1 { sum += $1 } END { print sum / (NR - 1) }"
}

# score COLUMN MODEL GIVEN TRUTH [OPTION]...: crps, rmse or cover90 at the rows of TRUTH.
score() {
    nff-sample "$2" --given "$3" --at "$4" -n 100 "${@:5}" | stats --score "$4" | cell "$1"
}

ratio() {
    awk -v a="$1" -v b="$2" 'BEGIN { print a / b }'
}

# reported MODEL LABEL: the first word after "LABEL: " in the model's description.
reported() {
    nff-cat --info "$1" | sed -n "s/^$2: \([^ ,]*\).*/\1/p"
}

# persist PHI: turns independent snapshots at fixed sites into an AR(1) series of the same variance.
persist() {
    edit "{ site = \$2 FS \$3 FS \$4
        \$5 = last[site] = site in seen ? $1 * last[site] + sqrt(1 - $1^2) * \$5 : \$5; seen[site] }"
}

# dated [FILE]: names snapshot 1 as 2023-01-01T00:00, and each of the others an hour later.
dated() {
    edit 'BEGIN { split("31 28 31 30 31 30 31 31 30 31 30 31", days, " ") }
        { day = int(($1 - 1) / 24)
          for (month = 1; day >= days[month]; month++) day -= days[month]
          $1 = sprintf("2023-%02d-%02dT%02d:00", month, day + 1, ($1 - 1) % 24) }' "$@"
}
