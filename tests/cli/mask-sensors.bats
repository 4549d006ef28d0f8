#!/usr/bin/env bats
load common

# The distinct sites of the stream on standard input, on one line.
sites() {
    stats | awk -F, 'NR == 1 { last = NF - 4 } NR > 1 {
        for (i = 2; i <= last; i++) printf "%s%s", $i, i < last ? "," : "\n" }' | xargs
}

rows() {
    nff-cat --csv "$@" | tail -n +2 | sort
}

@test "by default seven of thirteen sensors report, each as often" {
    gen-gp -n 2000 | mask-sensors | stats --where 'count(k) == 7' >table.csv
    [[ $(wc -l <table.csv) == 14 ]]
    for row in {1..13}; do between 990 "$(cell n "$row" <table.csv)" 1165; done
}

@test "sensors span the extent, and one is at the centre" {
    gen-gp -n 1 --domain 0:8 --grid 9 >line.nff
    [[ $(mask-sensors line.nff --sensors 3 --keep 3 | sites) == "0 4 8" ]]
    [[ $(mask-sensors line.nff --sensors 1 | sites) == 4 ]]
    gen-gp -n 1 --domain 0:8 --grid 9x9 >square.nff
    [[ $(mask-sensors square.nff --sensors 4 --keep 4 | sites) == "0,0 0,8 8,0 8,8" ]]
    [[ $(mask-sensors square.nff --sensors 1x3 --keep 3 | sites) == "4,0 4,4 4,8" ]]
    [[ $(mask-sensors square.nff --sensors 1 | sites) == 4,4 ]]
    gen-gp -n 1 --domain 0:8 --grid 9x9x9 >cube.nff
    [[ $(mask-sensors cube.nff --sensors 8 --keep 8 | sites) == "0,0,0 0,0,8 "*" 8,8,8" ]]
    [[ $(mask-sensors cube.nff --keep 13 | sites | wc -w) == 13 ]]
}

@test "the stored 2-D layout is 51 nodes that leave no large hole" {
    gen-gp -n 1 --domain 0:1,0:1 | tee grid.nff | mask-sensors --sensors 51 --keep 51 >own.nff
    mask-sensors grid.nff --at "$ROOT/data/sensors-2d-51.csv" --keep 51 | cmp - own.nff
    [[ $(sites <own.nff | wc -w) == 51 ]]
    hole=$(awk -F, 'NR > 1 { x[NR] = $1; y[NR] = $2 } END {
        for (a = 0; a <= 1; a += 1 / 32) for (b = 0; b <= 1; b += 1 / 32) {
            least = 9
            for (i in x) if ((d = (x[i] - a)^2 + (y[i] - b)^2) < least) least = d
            if (least > most) most = least
        }
        print sqrt(most) }' "$ROOT/data/sensors-2d-51.csv")
    between 0.08 "$hole" 0.14
}

@test "a sensor reports the nearest site's position and value, once" {
    printf 'x\n6.7\n0.2\n7.1\n' >at.csv
    gen-gp -n 1 --domain 0:8 --grid 9 --map '10*x' | mask-sensors --at at.csv --keep 3 2>log >out
    [[ $(stats out | cut -d, -f2,4 | xargs) == "x,mean 0,0 7,70" ]]
    grep -q "only 2 distinct sites" log
}

@test "the kept readings and the rest are all the sensors' readings" {
    gen-gp -n 20 >whole.nff
    mask-sensors whole.nff --rest rest.nff >kept.nff
    cmp <(rows kept.nff rest.nff) <(mask-sensors whole.nff --keep 13 | rows)
    [[ $(rows rest.nff | wc -l) == 120 ]]
}

@test "moving sensors reach every site evenly" {
    gen-gp -n 2000 --grid 20 | mask-sensors --moving --sensors 10 >out.nff
    stats out.nff --where 'count(k) == 5' >table.csv
    for row in {1..20}; do between 425 "$(cell n "$row" <table.csv)" 575; done
}

@test "noise has its size, and leaves the choice alone" {
    gen-gp -n 4000 --grid 13 --sigma 0 >flat.nff
    mask-sensors flat.nff --noise 0.5 | stats >noisy.csv
    between 0.47 "$(cell std <noisy.csv)" 0.53
    cmp <(cut -d, -f1-3 noisy.csv) <(mask-sensors flat.nff | stats | cut -d, -f1-3)
}

@test "fields are masked apart, together, passed through or dropped" {
    gen-gp -n 10 --grid 25 | gen-gp - --field f >both.nff
    [[ $(mask-sensors both.nff | rows | wc -l) == 140 ]]
    mask-sensors both.nff >apart.nff
    refuses 1 "different sites" stats apart.nff --where 'count(k*f)'
    [[ $(mask-sensors both.nff --together | nff-cat --where 'count(k*f)' | rows | wc -l) == 140 ]]
    cmp <(mask-sensors both.nff --field k | rows | grep ,f,) <(rows both.nff | grep ,f,)
    mask-sensors both.nff --drop f | cmp - <(gen-gp -n 10 --grid 25)
    [[ $(mask-sensors both.nff --drop f --keep 2 | rows | wc -l) == 20 ]]
}

@test "slips are refused" {
    gen-gp -n 2 >in.nff
    refuses 1 "no field is named u; one is named k" mask-sensors in.nff --field u
    refuses 1 "no field is named u" mask-sensors in.nff --drop u
    refuses 1 "no readings are left" mask-sensors in.nff --drop k
    refuses 2 "more than the 13 sensors" mask-sensors in.nff --keep 14
    refuses 1 "is 2-D but the field is 1-D" mask-sensors in.nff --sensors 3x3
    refuses 2 "different files" mask-sensors in.nff --rest a -o a
}
