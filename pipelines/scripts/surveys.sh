#!/bin/bash
# surveys.sh COUNT: fits that many made-up surveys of 20 to 60 skewed readings. Prints the share of
# 100 other sites in their 90% intervals, and each map's largest mean over its largest reading.
set -eu -o pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
kernels=(matern12 matern32 matern52)
for seed in $(seq "$1"); do
    count=$((20 + seed * 7 % 41))
    gen-gp -n 1 --seed "$seed" --domain 0:100,0:100 --grid 41x41 --kernel "${kernels[seed % 3]}" \
        --length $((15 + seed * 11 % 26)) --map "0.$((5 + seed % 5))*g" |
        mask-sensors --seed "$seed" --moving --sensors 400 --keep $((count + 100)) --noise 0.1 | nff-cat --csv |
        awk -F, -v OFS=, -v count=$count 'NR == 1 { print >"survey.csv"; print >"truth.csv"; next }
            { $NF = 100 * exp($NF); chosen = int((NR - 1) * count / (count + 100)) > int((NR - 2) * count / (count + 100))
              print >(chosen ? "survey.csv" : "truth.csv") }'
    nff-fit -q --lower 0 survey.csv -o model
    nff-sample -q model --given survey.csv --at truth.csv -n 400 | stats --score truth.csv | tail -n 1 | cut -d, -f3,5 |
        tr '\n' ,
    nff-sample -q model --given survey.csv --domain 0:100,0:100 --grid 15x15 --smooth | stats |
        awk -F, 'FNR > 1 { v = NR == FNR ? $NF : $6; if (v > top[NR == FNR]) top[NR == FNR] = v }
            END { print top[0] / top[1] }' survey.csv -
done | awk -F, '{ crps += $1; cover += $2; if ($3 > worst) worst = $3 }
    END { print "surveys,crps,cover90,largest_ratio"; print NR "," crps / NR "," cover / NR "," worst }'
