#!/usr/bin/env bats
# shellcheck disable=SC2016
load common
load records

# observe NAME MAP: 150 snapshots to train on, and 30 with some readings given and the rest hidden.
observe() {
    network 150 1 --grid 5x5 | mask-sensors --sensors 5x5 --keep 21 --noise 0.1 | nff-cat --csv |
        edit "{ \$5 = $2 }" >"$1-train.csv"
    network 30 2 --grid 5x5 | mask-sensors --sensors 5x5 --keep 18 --noise 0.1 --rest rest |
        nff-cat --csv | edit "{ \$5 = $2 }" >"$1-given.csv"
    nff-cat --csv rest | edit "{ \$5 = $2 }" >"$1-hidden.csv"
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    observe normal '15 + 3 * $5'
    observe skewed 'exp(2 + 0.7 * $5)'
    observe offset '15 + 3 * $5 + 4 * sin($3 * $3 + 3 * $4 * $4)'
    for kind in normal skewed offset; do nff-fit $kind-train.csv -o $kind.nff 2>$kind.err; done
}

setup() {
    set -o pipefail
    cd "$BATS_TEST_TMPDIR" && cp "$BATS_FILE_TMPDIR"/*.{csv,nff,err} .
}

# loss KIND MODEL GIVEN [HIDDEN [OPTION]...]: the CRPS, over that of the clean model and readings.
loss() {
    ratio "$(score crps "$2" "$3" "${4:-$1-hidden.csv}" "${@:5}")" \
        "$(score crps "$1.nff" "$1-given.csv" "$1-hidden.csv")"
}

# mean_at X Y MODEL GIVEN [OPTION]...
mean_at() {
    nff-sample "$3" --given "$4" --at <(printf 'x,y\n%s,%s\n' "$1" "$2") "${@:5}" | stats | cell mean
}

@test "clean readings get no warning, and none is set aside" {
    for kind in normal skewed offset; do
        [ ! -s $kind.err ]
        nff-sample $kind.nff -n 1 --grid 2x2 --given $kind-given.csv --set-aside list.csv -o draws
        [ "$(<list.csv)" = snapshot,field,x,y,value,expected,score,reason ]
    done
}

@test "the tails of the most variable stations stay, where others hardly vary" {
    gen-gp -n 1000 --grid 13 --length 0.3 --map 'exp(0.5 * x * (1 + x / 2) * g)' | mask-sensors |
        nff-fit --set-aside list.csv -o model
    [ "$(wc -l <list.csv)" -le 2 ]
}

@test "one wild reading in training is named and does no harm, unless all are kept" {
    edit 'NR == 1000 { $5 = 999.9 }' normal-train.csv >bad.csv
    nff-fit bad.csv -o model 2>err
    IFS=, read -r snapshot _ x y _ < <(grep 999.9 bad.csv)
    grep -q "1 wild reading; .* 999.9 in snapshot $snapshot at .*$x, .*$y" err
    between 0.9 "$(loss normal model normal-given.csv)" 1.05

    nff-fit --keep-all bad.csv --set-aside list.csv -o trusting 2>err
    [ "$(wc -l <list.csv)" = 1 ]
    run -1 grep 'set aside' err
    run -1 cmp -s model trusting
}

@test "slipped decimals and markers, high and low, are listed exactly" {
    for kind in normal skewed; do
        edit 'NR % 150 == 0 { $5 *= 100 } NR % 150 == 50 { $5 = -9999 } NR % 150 == 100 { $5 = -99 }' \
            $kind-train.csv >bad.csv
        nff-fit bad.csv --set-aside list.csv -o model 2>err
        [ "$(grep -c wild err)" = 1 ]
        grep -q '63 wild readings' err
        diff <(rows 'NR % 50 == 0' bad.csv | cut -d, -f1-5 | sort) <(cut -d, -f1-5 list.csv | sort)
        between 0.9 "$(loss $kind model $kind-given.csv)" 1.05
    done
}

@test "spikes among given readings are set aside, and the list says what was expected" {
    for kind in normal skewed; do
        edit 'NR % 36 == 9 { $5 = 900 } NR % 36 == 27 { $5 = -99 }' $kind-given.csv >bad.csv
        between 0.9 "$(loss $kind $kind.nff bad.csv $kind-hidden.csv --set-aside list.csv 2>err)" 1.15
        grep -q '30 wild readings' err
        between 0.8 "$(ratio "$(average '$6' <list.csv)" \
            "$(rows 'NR % 18 == 9' $kind-given.csv | average '$5')")" 1.15
    done
}

@test "--keep-all follows a given spike" {
    rows '$1 == 1' normal-train.csv | edit '{ $5 = $3 == 50 && $4 == 50 ? 35 : 15 }' >day.csv
    between 14 "$(mean_at 51 50 normal.nff day.csv -q)" 16
    between 28 "$(mean_at 51 50 normal.nff day.csv --keep-all)" 36
}

@test "an extreme that its neighbours support stays" {
    storm='$1 == 1 { $5 += 25 * exp(-(($3 - 50)^2 + ($4 - 50)^2) / 2500) }'
    edit "$storm" normal-train.csv >storm.csv
    nff-fit storm.csv --set-aside list.csv -o model
    [ "$(wc -l <list.csv)" = 1 ]
    rows '$1 == 1' storm.csv >day.csv
    peak=$(rows '$3 == 50 && $4 == 50' day.csv | cell value)
    between 0.93 "$(ratio "$(mean_at 51 50 normal.nff day.csv)" "$peak")" 1.07
}

@test "the map follows a day below anything in training" {
    rows '$1 == 1' skewed-train.csv | edit '{ $5 = -5 }' >day.csv
    between -6 "$(mean_at 51 50 skewed.nff day.csv)" -4
}

@test "a typing error in a single survey stays off the map" {
    network 1 1 --mean 15 --sigma 3 | mask-sensors --sensors 60 --keep 60 --noise 0.3 | nff-cat --csv |
        edit 'NR == 30 { $5 = 150 }' >survey.csv
    nff-fit survey.csv -o model 2>err
    grep -q '1 wild reading; .* = 150 ' err
    nff-sample -q model --given survey.csv --grid 9x9 --smooth -n 200 | stats >map.csv
    [ "$(average '$6 > 5 && $6 < 25' <map.csv)" = 1 ]
}

@test "the map of a small skewed survey stays below three times its largest reading" {
    survey=$ROOT/tests/fixtures/tables/skewed-survey.csv
    nff-fit -q --lower 0 "$survey" | nff-sample -q --given "$survey" --grid 15x15 --smooth | stats >map.csv
    [ "$(average '$6 > 50 && $6 < 3525' <map.csv)" = 1 ]
}

@test "a station in another unit, or on a summit, is named, harmless and predicted at its site" {
    network 30 2 | mask-sensors --sensors 4x4 --keep 16 | nff-cat --csv >between.csv
    network 30 2 | mask-sensors --sensors 5x5 --keep 25 --noise 0.1 | nff-cat --csv |
        edit '{ $5 = 15 + 3 * $5 }' >all.csv
    edit '{ $5 = 15 + 3 * $5 }' between.csv >new.csv
    here='$3 == 50 && $4 == 50'
    for line in '1.8 32' '1 -14'; do
        change="${line% *} * \$5 + ${line#* }"
        edit "$here { \$5 = $change }" normal-train.csv | nff-fit -o model 2>err
        gain=$(sed -n 's/.*the sensor of k at x = 50, y = 50 reads about \([^ ]*\) times.*/\1/p' err)
        between 0.85 "$(ratio "$gain" "${line% *}")" 1.15
        edit "$here { \$5 = $change }" all.csv >odd.csv
        between 0.9 "$(ratio "$(score crps model odd.csv new.csv)" "$(score crps normal.nff all.csv new.csv)")" 1.1
        rows "$here" odd.csv >own.csv
        rows "!($here)" odd.csv >others.csv
        between 0 "$(score rmse model others.csv own.csv)" 2.5
    done
}

@test "badly sited stations keep their means, and do not pull the map" {
    network 100 1 --grid 9x9 --sigma 0.2 | nff-cat --csv |
        edit '{ $5 += 2 * sin($3 / 25) * cos($4 / 25) + 0.1 * sin($3 * $3 + 3 * $4 * $4) + 2 * ($3 == 50 && $4 % 50 == 25) }' |
        nff-fit --keep-all -o sited
    nff-sample sited --at <(printf 'x,y\n50,25\n53,25\n') | stats >means.csv
    between 2.8 "$(cell mean 1 <means.csv)" 3.2
    between 0.82 "$(cell mean 2 <means.csv)" 1.02 # 0.92 without the fault
}

@test "a step after a repair is dated, and the readings before it are listed" {
    edit '$3 == 50 && $4 == 50 && $1 <= 60 { $5 += 8 }' normal-train.csv >step.csv
    nff-fit step.csv --set-aside list.csv -o model 2>err
    grep -qE 'at .*50, .*50.* steps against its neighbours at snapshot 6[12];' err
    diff <(rows '$3 == 50 && $4 == 50 && $1 <= 60' step.csv | cut -d, -f1-5) <(cut -d, -f1-5 list.csv)
    [ "$(cell reason <list.csv)" = step ]
    between 0.9 "$(loss normal model normal-given.csv)" 1.05

    { head -n 1 step.csv && tail -n +2 step.csv | sort -t, -s -k1,1nr; } |
        nff-fit -q --set-aside newest-first.csv -o model
    cmp list.csv newest-first.csv
}

@test "a slow swing of a station about its neighbours is no step" {
    for seed in 2 3 4 5; do
        network 200 $seed --grid 3x3 | nff-cat --csv | persist 0.9 | nff-fit -o model 2>err
        [ ! -s err ]
    done
}

@test "a station keeps its offset when its coordinates move a little, later or in training" {
    edit '{ $3 += 0.01 }' offset-given.csv >given.csv
    edit '{ $3 += 0.01 }' offset-hidden.csv >hidden.csv
    between 0.9 "$(loss offset offset.nff given.csv hidden.csv)" 1.05
    edit '{ $3 += 0.1 * ($1 % 3); $4 -= 0.2 * ($1 > 70) }' offset-train.csv | nff-fit -o model
    between 0.9 "$(loss offset model offset-given.csv)" 1.05
}

@test "two neighbours that report together stay two" {
    edit '$3 == 50 && $4 == 50 { print; $3 = 50.2; $5 += 3 + 0.3 * sin(NR) }' normal-train.csv | nff-fit -o model
    nff-sample model -n 2000 --at <(printf 'x,y\n50,50\n50.2,50\n') | stats >pair.csv
    between 2.6 "$(average '(NR == 3 ? 2 : -2) * $5' <pair.csv)" 3.4
}

@test "survey scatter along a transect is not taken for a short length across it" {
    for scatter in 0 0.05; do
        awk -v scatter=$scatter 'BEGIN { print "x,y"
            for (i = 0; i < 25; i++) print 4 * i "," 5 + scatter * sin(i * i)
            for (i = 0; i < 10; i++) print 10 * i + 3 ",10" }' >sites.csv
        gen-gp -n 180 --at sites.csv --kernel matern32 --length 40 |
            mask-sensors --at sites.csv --keep 35 --noise 0.1 | nff-cat --csv >all.csv
        rows '$1 <= 150 && $4 < 9' all.csv | nff-fit -o model
        rows '$1 > 150 && $4 < 9' all.csv >given.csv
        rows '$1 > 150 && $4 > 9' all.csv >hidden.csv
        crps+=("$(score crps model given.csv hidden.csv)")
    done
    between 0.8 "$(ratio "${crps[1]}" "${crps[0]}")" 1.3
    nff-cat --info model | grep 'too near a line'
}

@test "readings beyond detection limits give the true quantiles" {
    gen-gp -n 150 --map 'exp(g)' | mask-sensors | nff-cat --csv |
        edit '{ limit = NR % 2 ? 0.5 : 0.8; $4 = $4 < limit ? "<" limit : $4 > 3 ? ">3" : $4 }' |
        nff-fit --lower 0 | nff-sample -n 4000 --grid 13 | stats --quantiles 0.16,0.5,0.93 >learnt.csv
    between 0.3 "$(average '$7' <learnt.csv)" 0.44
    between 0.9 "$(average '$8' <learnt.csv)" 1.1
    between 3.5 "$(average '$9' <learnt.csv)" 5.4
}

# The field is 15 ± 3, whose mean is 10.4 below 12 and 19.6 above 18.
@test "a given limit is a limit, not a value" {
    between 9.8 "$(mean_at 50 50 normal.nff <(printf 'snapshot,x,y,value\nd,50,50,<12\n'))" 11
    between 19 "$(mean_at 50 50 normal.nff <(printf 'snapshot,x,y,value\nd,50,50,>18\n'))" 20.2
    between 14.4 "$(mean_at 50 50 normal.nff <(printf 'snapshot,x,y,value\nd,50,50,<100\n'))" 15.6
}

@test "a direction gets a warning that says what to do" {
    network 40 1 --grid 5x5 --sigma 25 --map 'g < 0 ? g + 360 : g' | nff-fit --lower 0 --upper 360 -o model 2>err
    grep -q 'k looks like a direction.*components' err
}

@test "the published model only warns" {
    edit 'NR == 1000 { $5 = 999.9 }' normal-train.csv >bad.csv
    nff-fit --preset paper --epochs 1 bad.csv -o warned 2>err
    grep -q '1 wild reading; .* = 999.9 ' err
    nff-fit --preset paper --epochs 1 --keep-all bad.csv | cmp - warned
}

@test "one station gives no correlation length" {
    nff-fit --lonlat "$ROOT/tests/fixtures/tables/one-station.csv" -o model 2>err
    grep -q 'no correlation length can be learnt' err
    nff-cat --info model >info
    grep -q 'kernel: not known' info
    run -1 grep 'correlation length:' info
}

@test "a survey that is nearly all dry gives draws that are" {
    network 1 1 | mask-sensors --sensors 200 --keep 200 | nff-cat --csv |
        edit '{ $5 = NR == 20 ? 0.5 : NR == 90 ? 0.2 : NR == 150 ? 1 : 0 }' |
        nff-fit -q --lower 0 | nff-sample --grid 5x5 | nff-cat --csv >draws.csv
    between 0.9 "$(average '$NF == 0' <draws.csv)" 0.998
}

@test "a smooth field with hardly any noise is interpolated closely" {
    gen-gp -n 4 --domain 0:100,0:100 --length 25 |
        mask-sensors --sensors 200 --keep 170 --noise 1e-4 --rest hidden -o given
    nff-fit given --set-aside list.csv -o model
    [ "$(wc -l <list.csv)" = 1 ]
    between 0 "$(score rmse model given hidden)" 0.005
}

@test "a snapshot of 2,500 readings is conditioned on, and its spike is found" {
    network 1 3 --grid 51x51 --mean 15 --sigma 3 |
        mask-sensors --sensors 51x51 --keep 2500 --noise 0.3 --rest hidden | nff-cat --csv |
        edit 'NR == 1200 { $5 = 150 }' >given.csv
    between 0.25 "$(score rmse normal.nff given.csv hidden --set-aside list.csv)" 0.42
    [ "$(cut -d, -f5 list.csv)" = $'value\n150' ]
}
