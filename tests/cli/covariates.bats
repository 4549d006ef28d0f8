#!/usr/bin/env bats
# shellcheck disable=SC2016
load common
load records

# terrain COUNT SEED EFFECT [SHAPE]: readings plus a formula of h, a rugged height from 200 to 1,800.
terrain() {
    network "$1" "$2" --grid "${4:-6x6}" | nff-cat --csv |
        edit "{ h = 1000 + 800 * sin(\$3 * \$3 + 3 * \$4 * \$4 + \$4); \$5 += 15 + $3; \$6 = h }" |
        sed '1s/$/,height/'
}

# hold_out: every fifth station of standard input goes to new.csv, and the others to known.csv.
hold_out() {
    cat >whole.csv
    rows '(NR - 2) % 36 % 5 == 2' whole.csv >new.csv
    rows '(NR - 2) % 36 % 5 != 2' whole.csv >known.csv
}

# error_with [OPTION]...: the RMSE at the new stations of a fit with these options.
error_with() {
    nff-fit known.csv "$@" -o model
    nff-sample model --given known.csv --at new.csv -n 100 | stats --score <(cut -d, -f1-5 new.csv) | cell rmse
}

# Without any effect of height, the error at the new stations is about 0.4.
LAPSE='-0.0065 * h'

@test "an effect is reported in the user's units, which do not matter, and new stations gain" {
    terrain 40 1 "$LAPSE" | hold_out
    metres=$(error_with --covariate height)
    between 0.3 "$metres" 0.5
    between -0.0068 "$(reported model 'k effect of height')" -0.0062
    between 1.5 "$(error_with --ignore height)" 8

    terrain 40 1 "$LAPSE" | edit '{ $6 = sprintf("%.10g", 50 - $6 / 1000) }' | hold_out
    between 0.98 "$(ratio "$(error_with --covariate height)" "$metres")" 1.02
    between 6.2 "$(reported model 'k effect of height')" 6.8
}

@test "a station is odd only if its covariates do not explain it" {
    terrain 40 1 "$LAPSE" | edit '$3 == 40 && $4 == 40 { $5 -= 0.0065 * (4000 - $6); $6 = 4000 }
        $3 == 80 && $4 == 20 { $5 = 1.8 * $5 + 32 }' | nff-fit --covariate height -o model 2>err
    [ "$(wc -l <err)" = 1 ]
    grep -q 'the sensor of k at x = 80, y = 20 reads about' err
    between -0.0068 "$(reported model 'k effect of height')" -0.0062
}

@test "an effect may be curved" {
    for seed in 1 2 3; do
        terrain 40 $seed '4 * ((h - 1000) / 800)^2' | hold_out
        between 0.3 "$(error_with --covariate height)" 0.55
        nff-cat --info model | grep 'effect of height: .*curved'
    done
}

@test "an effect may change from snapshot to snapshot" {
    terrain 40 1 '0.004 * sin($1 * $1) * (h - 1000)' | hold_out
    between 0.3 "$(error_with --covariate height)" 0.55
}

# The field varies over 40 in space and over 1,000 in height, so a unit of height counts for 0.04.
@test "stations of one height are alike, beyond any effect of it" {
    awk 'BEGIN { print "x,y,z"; for (i = 0; i < 36; i++) print i % 6 * 20 "," int(i / 6) * 20 "," int(i * i * 0.618) % 9 * 10 }' >sites.csv
    gen-gp -n 60 --domain 0:100,0:100,0:80 --grid 6x6x9 --kernel matern32 --length 40 |
        mask-sensors --at sites.csv | nff-cat --csv |
        awk -F, -v OFS=, '{ print $1, $2, $3, $4, $6, NR == 1 ? "height" : 25 * $5 }' | hold_out
    lifted=$(error_with --covariate height)
    between 0.032 "$(reported model 'k distance that a unit of height counts for')" 0.05
    between 0.5 "$(ratio "$lifted" "$(error_with --ignore height)")" 0.95
}

# The model's height counts as a distance, and its stations have nuggets of their own.
@test "a stored model with a relief keeps its map" {
    stored=$ROOT/tests/fixtures/default-relief-2
    printf '%s\n' x,y,height 42,40,300 38,41,1700 5,90,1000 >at.csv
    nff-sample "$stored.nff" --at at.csv -n 4000 | stats | paste -d, - "$stored.csv" >both.csv
    [ "$(wc -l <both.csv)" = 4 ]
    [ "$(average '($5 - $12)^2 + ($6 - $13)^2 < (0.05 * $13)^2' <both.csv)" = 1 ]
}

@test "a covariate may change with time, like a forecast" {
    terrain 40 1 0 | edit '{ $6 = 3 * sin(NR * NR); $5 += 0.8 * $6 }' | sed 1s/height/forecast/ | hold_out
    between 0.3 "$(error_with --covariate forecast)" 0.5
    between 0.77 "$(reported model 'k effect of forecast')" 0.83
}

@test "useless, constant and duplicated covariates do no harm" {
    terrain 40 1 "$LAPSE" | edit '{ $7 = sin($3 + 7 * $4); $8 = 4; $9 = 3.28 * $6 }' |
        sed '1s/$/,useless,constant,feet/' | hold_out
    alone=$(error_with --covariate height --ignore useless,constant,feet)
    between 0.9 "$(ratio "$(error_with --covariate={height,useless,constant,feet})" "$alone")" 1.05
    nff-cat --info model | grep 'effect of constant: none'
}

@test "a single survey is enough" {
    terrain 1 1 "$LAPSE" 9x9 | hold_out
    between 0.1 "$(error_with --covariate height)" 0.5
    between -0.0068 "$(reported model 'k effect of height')" -0.0062
}

@test "a wide table takes its covariates from the stations' file" {
    terrain 20 1 "$LAPSE" >long.csv
    awk -F, 'NR == 1 { print "id,x,y,height" } $1 == 1 { print "s" NR - 1 "," $3 "," $4 "," $6 }' long.csv >sites.csv
    { echo "snapshot,$(seq -s, -f s%g 36)" &&
        awk -F, 'NR > 1 { row = row "," $5 } NR > 1 && NR % 36 == 1 { print $1 row; row = "" }' long.csv; } >wide.csv
    nff-fit wide.csv --sites sites.csv --covariate height -o model
    nff-fit long.csv --covariate height | cmp - model
}

@test "a missing covariate is an error, and one far outside training gets a warning" {
    terrain 10 1 "$LAPSE" >known.csv
    refuses 1 depth nff-fit known.csv --covariate depth
    edit 'NR == 9 { $6 = "" }' known.csv >holed.csv
    refuses 1 height nff-fit holed.csv --covariate height
    nff-fit known.csv --covariate height -o model
    refuses 2 height nff-sample model --grid 3x3
    refuses 1 height nff-sample model --at <(printf 'x,y\n5,6\n')
    refuses 1 '5, y = 6' nff-sample model --at <(printf 'x,y,height\n1,2,300\n5,6,\n')
    nff-sample model --at <(printf 'x,y,height\n5,6,9000\n') 2>err | stats >summit.csv
    grep -q 'height is 9000 .* far outside' err
    between -48 "$(cell mean <summit.csv)" -39
}

@test "nff-check shows what a covariate gains" {
    terrain 15 1 "$LAPSE" >known.csv
    nff-check known.csv --folds 3 -n 50 --covariate height >with.csv
    nff-check known.csv --folds 3 -n 50 --ignore height >without.csv
    cat with.csv
    between 0.05 "$(ratio "$(cell rmse 37 <with.csv)" "$(cell rmse 37 <without.csv)")" 0.25
}
