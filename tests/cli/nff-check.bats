#!/usr/bin/env bats
load common

network() {
    gen-gp -n 30 --grid 6 --domain 0:5 --length 4 --kernel matern32 | nff-cat --csv |
        awk -F, -v OFS=, 'NR == 1 { print "day,station,x,value" } NR > 1 { print $1, "S" $3, $3, $4 }'
}

@test "a station's scores are those of a model fitted without it" {
    network >all.csv
    nff-check all.csv -n 100 -o check.csv
    [[ $(head -1 check.csv) == field,site,x,n,bias,rmse,crps,cover90 ]]
    [[ $(cut -d, -f2-4 check.csv | xargs) == 'site,x,n S0,0,30 S1,1,30 S2,2,30 S3,3,30 S4,4,30 S5,5,30 all,,180' ]]
    grep -v S2 all.csv >rest.csv
    grep -e day -e S2 all.csv >left.csv
    nff-fit rest.csv | nff-sample --given rest.csv --at left.csv -n 100 | stats --score left.csv >score.csv
    for score in rmse crps cover90; do
        [[ $(printf %.6g "$(cell $score <score.csv)") == "$(cell $score 3 <check.csv)" ]]
    done
    nff-plot check.csv -o check.svg
    grep -F '>k, crps<' check.svg
}

@test "an offset shows as bias, even if the station was resurveyed or has a twin" {
    network | awk -F, -v OFS=, '$2 == "S2" { $4 += 3; if ($1 > 15) $3 = 2.2; print $1, "twin", $3 + 0.001, $4 } 1' >all.csv
    nff-check -q --folds 3 -n 50 all.csv | grep -e S2 -e twin | cut -d, -f5 >biases
    [[ $(wc -l <biases) == 4 ]]
    while read -r bias; do between -3.3 "$bias" -2.7; done <biases
}

@test "one station cannot be left out" {
    refuses 1 'only one station' nff-check "$ROOT/tests/fixtures/tables/one-station.csv"
}
