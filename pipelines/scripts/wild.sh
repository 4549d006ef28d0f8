#!/bin/bash
# wild.sh COUNT SEED VALUE: fits COUNT snapshots of 25 stations, which read a formula of a noisy
# Gaussian g, and fills the gaps in 100 others. Prints the CRPS, and the factors by which it grows
# with 0.2% of the training readings times 100, and with 2% of the given ones times 10, or times 3 to 30.
set -eu -o pipefail
count=$1 seed=$2 value=$3
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

stations() {
    gen-gp -n "$1" --seed "$2" --domain 0:100,0:100 --grid 5x5 --kernel matern32 --length 40 |
        mask-sensors --seed "$2" --sensors 5x5 --noise 0.1 "${@:3}"
}

readings() {
    nff-cat --csv "$@" | awk -F, -v OFS=, "NR > 1 { g = \$NF; \$NF = $value } 1"
}

# spoil SHARE FACTOR FILE
spoil() {
    awk -F, -v OFS=, "BEGIN { srand($seed) } NR > 1 && rand() < $1 { \$NF *= $2 } 1" "$3"
}

crps() {
    nff-sample -q "$1" --given "$2" --at hidden.csv -n 300 | stats --score hidden.csv | tail -n 1 | cut -d, -f3
}

stations "$count" "$seed" --keep 21 | readings >train.csv
stations 100 $((seed + 1000)) --keep 18 --rest rest | readings >given.csv
readings rest >hidden.csv
nff-fit -q train.csv -o clean
spoil 0.002 100 train.csv | nff-fit -q -o spoilt
spoil 0.02 10 given.csv >tenfold.csv
spoil 0.02 '3 * 10^rand()' given.csv >varied.csv
{ crps clean given.csv && crps spoilt given.csv && crps clean tenfold.csv && crps clean varied.csv; } | paste -s |
    awk -v OFS=, '{ print "clean_crps,training,given_10,given_3_30"; print $1, $2 / $1, $3 / $1, $4 / $1 }'
