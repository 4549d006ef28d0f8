#!/usr/bin/env bats
load common

@test "the spectrum and modes of a small table are those worked out by hand" {
    # The covariance matrix is [9 12; 12 16], with the eigenvalues 25 and 0.
    printf '%s\n' snapshot,x,value a,1,-4 a,0,-3 b,0,0 b,1,0 c,0,3 c,1,4 >in.csv
    spectra in.csv --modes modes.csv >table.csv
    [[ $(cut -d, -f1,2 table.csv | xargs) == "field,rank k,1 k,2" ]]
    between 24.999999999 "$(cell eigenvalue 1 <table.csv)" 25.000000001
    between 0 "$(cell eigenvalue 2 <table.csv)" 1e-12
    [[ $(head -1 modes.csv) == field,rank,x,value ]]
    [[ $(awk -F, 'NR > 1 { printf "%.6f ", $4 }' modes.csv) == \
        "0.600000 0.800000 0.800000 -0.600000 " ]]
}

@test "a field of rank one on 33x33 has one eigenvalue, on any number of threads" {
    gen-gp -n 300 --grid 33x33 --length 1e9 --mean 1e6 >in.nff
    spectra in.nff --threads 1 >table.csv
    spectra in.nff --threads 2 | cmp - table.csv
    [[ $(wc -l <table.csv) == 11 ]]
    std=$(stats in.nff | cell std)
    ratio=$(cell eigenvalue <table.csv | awk -v std="$std" '{ print $1 / (1089 * std^2) }')
    between 0.9999 "$ratio" 1.0001
    between 0 "$(cell eigenvalue 2 <table.csv)" 1e-6
}

@test "gaps leave the spectrum as it was" {
    gen-gp -n 10000 --grid 13 --length 1e9 | mask-sensors | spectra --top 1 >table.csv
    between 12.3 "$(cell eigenvalue <table.csv)" 13.7
}

@test "partial results merge, and serve stats too" {
    seq 3 | PARALLEL_HOME=$PWD parallel 'gen-gp -n 900 --grid 13 --shard {}/3 | mask-sensors |
        spectra --partial' >parts.nff
    gen-gp -n 900 --grid 13 | mask-sensors >whole.nff
    rounded() { awk -F, 'NR > 1 { printf "%.9f\n", $NF }'; }
    cmp <(spectra parts.nff | rounded) <(spectra whole.nff | rounded)
    [[ $(spectra parts.nff | wc -l) == 11 ]]
    cmp <(stats parts.nff | rounded) <(stats whole.nff | rounded)
    stats --partial whole.nff >moments.nff
    refuses 1 "has no covariances" spectra moments.nff
}

@test "conditional draws and conditions have spectra of their own" {
    printf '%s\n' snapshot,draw,x,value a,1,0,0 a,2,0,2 b,1,0,0 b,2,0,4 a,3,0,9 >in.csv
    [[ $(spectra in.csv --where 'max(k) < 5' | xargs) == \
        "snapshot,field,rank,eigenvalue a,k,1,2 b,k,1,8" ]]
}

@test "too few snapshots or too many sites are refused" {
    gen-gp -n 1 >one.nff
    refuses 1 "needs two snapshots" spectra one.nff
    gen-gp -n 2 --grid 101x101 >fine.nff
    refuses 1 "limited to 10000 sites" spectra fine.nff
}
