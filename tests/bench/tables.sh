#!/usr/bin/env bash
# Usage: tables.sh [FOLDER], where the folder has the wide tables of wind and beijing.
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# timed LABEL COMMAND...
timed() {
    command time -f "$1: %e s, %U + %S CPU seconds, %M kB" "${@:2}"
}

# The hardest order: by station, with the month first in the dates.
for years in 6 60; do
    awk -v years=$years 'BEGIN {
        print "Date,Site ID,Longitude,Latitude,Units,PM10"
        for (s = 0; s < 50; s++) for (y = 0; y < years; y++) for (m = 1; m <= 12; m++) for (d = 1; d <= 28; d++)
            printf "%02d/%02d/%d,S%d,%g,%d,ug/m3,%.1f\n", m, d, 1960 + y, s, s / 10, s % 7, 50 * rand()
    }' >"$scratch/long.csv"
    timed "reading $((50 * 12 * 28 * years)) rows" nff-cat "$scratch/long.csv" >/dev/null
done
[[ $# -gt 0 ]] || exit 0

# A fifth of the cells, by the minimal standard generator, so that every awk blanks the same.
awk -F, -v OFS=, 'NR > 1 { for (i = 2; i <= NF; i++) if ((r = (r ? r : 1) * 16807 % 2147483647) % 5 == 0) $i = "" } 1' \
    "$1/wind-wide.csv" >"$scratch/gappy.csv"
timed 'filling wind' nff-fill --sites "$1/wind-stations.csv" --lonlat --lower 0 "$scratch/gappy.csv" \
    -o "$scratch/full.csv" --low "$scratch/low.csv" --high "$scratch/high.csv"
paste -d, "$1/wind-wide.csv" "$scratch"/{gappy,full,low,high}.csv | awk -F, 'NR > 1 {
    w = NF / 5
    for (i = 2; i <= w; i++) if ($(w + i) == "") {
        n++
        error += $i > $(2 * w + i) ? $i - $(2 * w + i) : $(2 * w + i) - $i
        held += $(3 * w + i) <= $i && $i <= $(4 * w + i)
    }
} END { printf "wind: %d gaps, mean absolute error %.3f, %.1f%% in their intervals\n", n, error / n, 100 * held / n }'

timed 'filling beijing' nff-fill --sites "$1/beijing-stations.csv" --lower 0 "$1/beijing-wide.csv.gz" \
    -o "$scratch/full.csv"
