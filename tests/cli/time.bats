#!/usr/bin/env bats
# shellcheck disable=SC2016
load common
load records

# hours COUNT SEED [PHI]: an AR(1) field of unit variance at 9 stations, in numbered snapshots. With
# the usual 0.9 its time scale is -1 / log 0.9 = 9.5 steps.
hours() {
    network "$1" "$2" --grid 3x3 | nff-cat --csv | persist "${3:-0.9}"
}

# withhold CONDITION: those rows of standard input go to hidden.csv, and the others to given.csv.
withhold() {
    cat >whole.csv
    rows "$1" whole.csv >hidden.csv
    rows "!($1)" whole.csv >given.csv
}

# gain [OPTION]...: the CRPS at hidden.csv, over that without time.
gain() {
    nff-fit given.csv "$@" -o timed
    nff-fit given.csv "$@" --time no -o timeless
    ratio "$(score crps timed given.csv hidden.csv)" "$(score crps timeless given.csv hidden.csv)"
}

# ahead FIRST LAST: those hours at the middle station, as a table for --at.
ahead() {
    { echo snapshot,field,x,y && seq -f '%g,k,50,50' "$1" "$2"; } | dated
}

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    hours 1000 1 | dated >record.csv
    nff-fit record.csv -o model
    nff-fit record.csv --time no -o plain
}

setup() {
    set -o pipefail
    cd "$BATS_TEST_TMPDIR" && cp "$BATS_FILE_TMPDIR"/{record.csv,model,plain} .
}

@test "the time scales are recovered, and no cycle is made up" {
    nff-cat --info model | tee info
    grep -x 'time step: 1 hours\?' info
    between 7 "$(reported model "time scale of the network's mean")" 13
    between 7 "$(reported model 'time scale of local patterns')" 13
    run -1 grep cycle info
}

# Between two known hours the deviation is √((1 - 0.81) / (1 + 0.81)) = 0.324 of that without them.
@test "gaps are filled from the hours around them, in the rows that there are without time" {
    hours 200 2 | dated | withhold 'NR % 7 == 0'
    between 0.24 "$(ratio "$(score crps model given.csv hidden.csv)" "$(score crps plain given.csv hidden.csv)")" 0.4
    between 0.84 "$(score cover90 model given.csv hidden.csv)" 0.95
    { head -n 1 given.csv && sed -n 2,81p given.csv | sort -t, -k5; } >few.csv
    for sites in --grid=2x2 --at=few.csv; do
        for fitted in model plain; do
            nff-sample $fitted --given few.csv $sites -n 3 | nff-cat --csv | sed 's/,[^,]*$//' >$fitted.rows
        done
        cmp model.rows plain.rows
    done
}

@test "an hour in which no station reported is filled" {
    hours 200 2 | withhold '$1 % 5 == 3'
    dated given.csv >some.csv
    dated hidden.csv >none.csv
    between 0.28 "$(score rmse model some.csv none.csv 2>err)" 0.37
    [ ! -s err ]
}

# h steps on, the deviation is √(1 - 0.81^h).
@test "forecasts widen to the climate's, and are calibrated" {
    hours 24 2 | dated >given.csv
    nff-sample model --given given.csv --at <(ahead 25 100) | stats >forecast.csv
    between 0.38 "$(cell std 1 <forecast.csv)" 0.5
    between 0.7 "$(cell std 5 <forecast.csv)" 0.92
    between 0.85 "$(cell std 76 <forecast.csv)" 1.15

    hours 1500 3 | withhold '($1 - 1) % 50 >= 5'
    dated given.csv >past.csv
    rows '($1 - 1) % 50 < 12' hidden.csv | dated >future.csv
    between 0.84 "$(score cover90 model past.csv future.csv)" 0.95
}

# The variance of a sum of 30 is 30 (1 + φ) / (1 - φ) - 2 φ (1 - φ^30) / (1 - φ)² = 19.9². It is 5.5² without time.
@test "each draw is one history, so that totals have the right spread" {
    hours 5 2 | dated >given.csv
    nff-sample model --given given.csv --at <(ahead 201 230) | nff-cat --csv >draws.csv
    between 17 "$(awk -F, 'NR > 1 { total[$2] += $NF }
        END { for (d in total) { n++; s += total[d]; q += total[d]^2 } print sqrt(q / n - (s / n)^2) }' draws.csv)" 23
}

@test "a new site's draws at one time do not depend on which times were drawn before" {
    hours 30 2 | dated | rows '!($3 == 50 && $4 == 50)' >given.csv
    nff-sample model --given given.csv --at <(ahead 1 30) -n 4000 | stats | rows 'NR > 21' >all.csv
    for hour in {21..30}; do
        nff-sample model --given given.csv --at <(ahead "$hour" "$hour") -n 4000 | stats | tail -n 1
    done | paste -d, <(tail -n +2 all.csv) - >both.csv
    between 0 "$(awk -F, '{ q += ($6 - $14)^2 / $15^2 } END { print sqrt(q / NR) }' both.csv)" 0.06
}

@test "a site beside a station that reports does not just repeat its reading" {
    hours 30 2 | edit '{ $5 += 0.3 * sin(NR * NR) }' | dated >given.csv
    hours 300 1 | edit '{ $5 += 0.3 * sin(NR * NR) }' | dated | nff-fit -o noisy
    nff-sample noisy --given given.csv --at <(ahead 5 5 | sed s/,50,50/,50.5,50/) | stats >beside.csv
    between 0.1 "$(cell std <beside.csv)" 0.5
    [ "$(nff-sample noisy --given given.csv --at <(ahead 5 5) | stats | cell std)" = 0 ]
}

@test "a daily cycle is learnt, and goes on in a forecast" {
    hours 480 1 0.7 | edit '{ $5 += 3 * sin(($1 - 1) * 3.14159265 / 12) }' | dated >given.csv
    nff-fit given.csv -o cyclic
    between 5.3 "$(reported cyclic 'daily cycle')" 6.7
    nff-sample cyclic --given given.csv --at <(ahead 529 552) -n 200 | stats >forecast.csv
    between 2.4 "$(cell mean 7 <forecast.csv)" 3.6
    between -3.6 "$(cell mean 19 <forecast.csv)" -2.4
}

@test "times may be uneven, have a long hole and come in any order" {
    hours 500 1 | rows 'sin($1 * $1) > -0.5' | edit '$1 > 250 { $1 += 3000 }' | dated >uneven.csv
    { head -n 1 uneven.csv && tail -n +2 uneven.csv | sort -t, -s -k1.12,1.13r; } | withhold 'NR % 7 == 0'
    between 0.3 "$(gain)" 0.6
    between 6 "$(reported timed 'time scale of local patterns')" 14
}

@test "sensors may move" {
    network 200 1 --grid 21x21 | nff-cat --csv | persist 0.95 | nff-cat |
        mask-sensors --moving --sensors 7 --keep 5 --noise 0.05 --rest rest | nff-cat --csv | dated >given.csv
    nff-cat --csv rest | dated >hidden.csv
    between 0.4 "$(gain)" 0.85
    between 0.8 "$(score cover90 timed given.csv hidden.csv)" 0.96
}

@test "fields may be several" {
    { hours 250 1 && hours 250 2 | edit '{ $2 = "v"; $5 = 100 + 20 * $5 }' | tail -n +2; } | dated |
        withhold 'NR % 7 == 0'
    between 0.25 "$(gain)" 0.45
    nff-sample timed --given given.csv --at hidden.csv -n 100 | stats --score hidden.csv >scores.csv
    between 15 "$(ratio "$(cell rmse 2 <scores.csv)" "$(cell rmse 1 <scores.csv)")" 26
}

@test "rain keeps its dry hours, and its gaps gain from time" {
    hours 300 1 | edit '{ $5 = $5 > 0.3 ? ($5 - 0.3)^1.5 : 0 }' | dated | withhold 'NR % 7 == 0'
    between 0.25 "$(gain --lower 0)" 0.6
    nff-sample timed --given given.csv --at hidden.csv -n 20 | nff-cat --csv >draws.csv
    [ "$(average '$NF < 0' <draws.csv)" = 0 ]
    between 0.92 "$(ratio "$(average '$NF == 0' <draws.csv)" "$(average '$5 == 0' <hidden.csv)")" 1.08
}

@test "a spike that only the hours around it show is set aside" {
    hours 100 2 | edit '$1 == 50 && $3 == 0 && $4 == 0 { $5 += $5 > 0 ? -3 : 3 }' | dated >given.csv
    for fitted in model plain; do
        nff-sample -q $fitted --given given.csv --grid 2x2 -n 1 --set-aside $fitted.csv -o draws
    done
    [ "$(wc -l <plain.csv)" = 1 ]
    [ "$(tail -n +2 model.csv | cut -d, -f1-4,8)" = 2023-01-03T01:00,k,0,0,times ]
}

@test "independent snapshots give the model without time, and numbers are times only on request" {
    hours 200 1 0 | dated >independent.csv
    cmp <(nff-fit independent.csv) <(nff-fit independent.csv --time no)
    hours 200 1 >numbered.csv
    cmp <(nff-fit numbered.csv) <(nff-fit numbered.csv --time no)
    hours 1000 1 | nff-fit --time yes -o timed
    between 7 "$(reported timed 'time scale of local patterns')" 13
}

@test "dates that could be read two ways are not guessed" {
    hours 144 1 | edit '{ $1 = sprintf("%02d/%02d/2023", ($1 - 1) % 12 + 1, ($1 - 1) / 12 + 1) }' >dates.csv
    nff-fit dates.csv -o unsure 2>err
    grep -q 'day or the month first.*--dates' err
    nff-fit dates.csv --time no | cmp - unsure
    nff-fit dates.csv --dates dmy | nff-cat --info | grep -x 'time step: 1 days\?'
}

@test "threads and shards change nothing" {
    hours 150 2 | rows 'NR % 7' | dated >given.csv
    cmp <(nff-fit given.csv --threads 1) <(nff-fit given.csv --threads 2)
    draw=(nff-sample model --given given.csv --grid 2x2 -n 7)
    "${draw[@]}" --threads 1 -o whole
    "${draw[@]}" --threads 2 | cmp - whole
    for part in 1 2 3; do "${draw[@]}" --shard $part/3 -o part$part; done
    cmp <(nff-cat --csv part? | sort) <(nff-cat --csv whole | sort)
}

@test "nff-fill uses time" {
    hours 200 2 | dated >truth.csv
    edit 'NR % 7 == 0 { $5 = "" }' truth.csv >gappy.csv
    for time in auto no; do
        errors+=("$(nff-fill --time $time gappy.csv | paste -d, - truth.csv | average '($5 - $NF)^2')")
    done
    between 0.07 "$(ratio "${errors[@]}")" 0.18
}

# The model has a daily cycle, a covariate, and a sensor in Fahrenheit at (50, 50).
@test "a stored model with time keeps its forecasts on every instruction set" {
    stored=$ROOT/tests/fixtures/default-time-2
    printf '%s\n' snapshot,x,y,value,height 2023-02-01T00:00,{'0,0,14,1000','50,50,55,1000'} >given.csv
    printf '%s\n' snapshot,x,y,height 2023-02-01T{01,06,18}:00,{'0,0,1000','20,70,500','50,50,1000'} >at.csv
    for simd in portable ''; do
        NFF_SIMD=$simd nff-sample "$stored.nff" --given given.csv --at at.csv -n 4000 | stats |
            paste -d, - "$stored.csv" >both.csv
        [ "$(wc -l <both.csv)" = 10 ]
        [ "$(average '$1 == $9 && ($6 - $14)^2 + ($7 - $15)^2 < (0.08 * $15)^2' <both.csv)" = 1 ]
    done
}
