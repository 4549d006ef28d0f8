#!/usr/bin/env bats
load common

setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gen-gp -n 300 --length 0.4 | gen-gp - --field v | mask-sensors --noise 0.3 | nff-fit -o model
    export MODEL=$PWD/model
}

@test "grids, domains, sites and fields" {
    [[ $(nff-sample "$MODEL" -n 2 | stats | wc -l) == 243 ]]
    [[ $(nff-sample "$MODEL" -n 2 --field v --grid 3 --domain 0:1 | stats | cut -d, -f1-3 | xargs) == \
        'field,x,n v,0,2 v,0.5,2 v,1,2' ]]
    printf 'field,x\nk,0.25\nv,-0.5\n' >sites.csv
    [[ $(nff-sample "$MODEL" -n 3 --at sites.csv | stats | cut -d, -f1-3 | xargs) == \
        'field,x,n k,0.25,3 v,-0.5,3' ]]
    refuses 1 'no field q, only k, v' nff-sample "$MODEL" --field q
    refuses 2 'cannot be used with --grid' nff-sample "$MODEL" --at sites.csv --grid 3
    printf 'x,y\n0,0\n' >plane.csv
    refuses 1 'the sites are 2-D, but the model is 1-D' nff-sample "$MODEL" --at plane.csv
    refuses 1 'the sites are 2-D' nff-sample "$MODEL" --given <(printf 'snapshot,x,y,value\na,0,0,1\n')
}

@test "a given site returns its reading, and --smooth the field beneath it" {
    printf 'snapshot,x,value\nmonday,0,1.5\n' >given.csv
    nff-sample "$MODEL" --field k --grid 3 --given given.csv -n 4000 | stats >noisy.csv
    [[ $(cell snapshot <noisy.csv) == monday && $(cell mean 2 <noisy.csv) == 1.5 && $(cell std 2 <noisy.csv) == 0 ]]
    # Signal 1 and noise 0.3 give a mean of 1.5/1.09 = 1.38 and a deviation of 0.29.
    nff-sample "$MODEL" --field k --grid 3 --given given.csv -n 4000 --smooth | stats >smooth.csv
    between 1.32 "$(cell mean 2 <smooth.csv)" 1.42
    between 0.25 "$(cell std 2 <smooth.csv)" 0.33
}

@test "each snapshot is drawn at its own rows, whatever their order" {
    printf 'snapshot,x,value\na,0,1\nb,0,-2\nunused,0,9\n' >given.csv
    printf 'snapshot,field,x,value\nb,k,0,NA\nc,k,1,7\na,k,0,7\n' >sites.csv
    nff-sample "$MODEL" --given given.csv --at sites.csv -n 5 2>log | stats >stats.csv
    [[ $(grep -v '^c' stats.csv | cut -d, -f1,3-5 | sort | xargs) == 'a,0,5,1 b,0,5,-2 snapshot,x,n,mean' ]]
    grep -q '^c,k,1,5,' stats.csv
    grep -q '1 of the 3 snapshots in sites.csv have no readings' log
}

@test "far from the sensors it warns, and readings have no say" {
    printf 'snapshot,x,value\na,1,3\n' >given.csv
    nff-sample "$MODEL" --field k --domain 9:10 --grid 2 --given given.csv -n 4000 2>log | stats >stats.csv
    grep -q 'x = 9 is far outside' log
    between -0.15 "$(cell mean <stats.csv)" 0.15
    between 0.93 "$(cell std <stats.csv)" 1.15
}

@test "threads and shards do not change the draws, and seeds do" {
    printf 'snapshot,x,value\na,0,1\nb,1,2\n' >given.csv
    for given in '' --given=given.csv; do
        draw=(nff-sample "$MODEL" -n 600 --grid 3 ${given:+"$given"})
        "${draw[@]}" --threads 1 >one
        "${draw[@]}" --threads 2 | cmp - one
        run ! cmp -s one <("${draw[@]}" --seed 2)
        for shard in 1 2 3 4 5 6 7; do "${draw[@]}" --shard $shard/7; done | nff-cat --csv | sort >parts
        nff-cat --csv one | sort | cmp - parts
    done
}
