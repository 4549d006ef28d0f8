#!/usr/bin/env bats
load common

# The correlation, from two sites' variances and the top eigenvalue 1 + r.
correlation() {
    spectra --top 1 | cell eigenvalue | awk '{ print $1 - 1 }'
}

@test "the defaults are 1000 snapshots of k on 121 points from -1 to 1" {
    gen-gp | stats >table.csv
    [[ $(wc -l <table.csv) == 122 ]]
    [[ $(sed -n '2p;$p' table.csv | cut -d, -f1-3 | xargs) == "k,-1,1000 k,1,1000" ]]
}

@test "mean, sigma, kernel and length set the law" {
    gen-gp -n 20000 --grid 1 --mean 5 --sigma 2 | stats >table.csv
    between 4.95 "$(cell mean <table.csv)" 5.05
    between 1.96 "$(cell std <table.csv)" 2.04
    printf 'x,y\n0,0\n0.3,0.4\n' >pair.csv
    between 0.57 "$(gen-gp -n 50000 --at pair.csv --length 0.5 | correlation)" 0.64
    between 0.33 "$(gen-gp -n 50000 --at pair.csv --length 0.5 --kernel matern12 | correlation)" 0.40
}

@test "the map sees the position, and one fair coin per snapshot" {
    gen-gp -n 1 --domain 0:1,2:3,4:5 --grid 2 --map '100*x + 10*y + z' | stats >table.csv
    [[ $(cut -d, -f6 table.csv | xargs) == "mean 24 25 34 35 124 125 134 135" ]]
    gen-gp -n 4000 --grid 3 --map s | stats --where 'std(k) == 0 && abs(mean(k)) == 1' >table.csv
    [[ $(cell n <table.csv) == 4000 ]]
    between -0.06 "$(cell mean <table.csv)" 0.06
}

@test "a grid or a domain alone sets the dimension" {
    [[ $(gen-gp -n 1 --domain 0:1,0:1 | stats | wc -l) == 1090 ]]
    [[ $(gen-gp -n 1 --grid 2x3x4 | stats | tail -1) == k,1,1,1,1,* ]]
    refuses 2 "grid has 3 dimensions" gen-gp --domain 0:1,0:1 --grid 2x2x2
}

@test "every kernel fills a 257x257 grid" {
    for kernel in se matern12 matern32 matern52; do
        gen-gp -n 2 --grid 257x257 --kernel $kernel --length 0.05 |
            nff-cat --where 'count(k) == 257^2 && abs(std(k) - 1) < 0.15' | nff-cat --info >info
        grep -qx 'snapshots: 2' info
    done
}

@test "a field added to an input lies on its sites, and is independent of it" {
    gen-gp -n 3 --domain 2:3 | mask-sensors --moving >sparse.nff
    gen-gp sparse.nff --field f | stats --where 'count(k*f) == 7' --field f >table.csv
    cmp <(cut -d, -f2,3 table.csv) <(stats sparse.nff | cut -d, -f2,3)
    gen-gp -n 2 --domain 2:3 | gen-gp - --field f --grid 3 | stats --field f >table.csv
    [[ $(cut -d, -f2 table.csv | xargs) == "x 2 2.5 3" ]]
    gen-gp -n 4000 --grid 1 | gen-gp - --field f | stats --where 'mean(k*f) > 0' >table.csv
    between 1880 "$(cell n <table.csv)" 2120
    refuses 1 "already has a field k" gen-gp sparse.nff
}

@test "joined runs with the same names get different draws" {
    gen-gp -n 2 --grid 1 >run.nff
    cat run.nff run.nff | gen-gp - --field f | nff-cat --csv --renumber | grep ,f, >rows
    [[ $(awk -F, '{ print $NF }' rows | sort -u | wc -l) == 4 ]]
}

@test "threads and shards change nothing, and the seed does" {
    for shape in "--grid 40" "--grid 9x7" "--grid 801 --kernel matern32"; do
        read -ra flags <<<"-n 37 $shape --map g+s"
        gen-gp "${flags[@]}" --threads 1 >whole.nff
        gen-gp "${flags[@]}" --threads 2 | cmp - whole.nff
        for i in 1 2 3; do gen-gp "${flags[@]}" --shard $i/3; done | nff-cat | cmp - whole.nff
    done
    [[ $(gen-gp -n 1 | cksum) != $(gen-gp -n 1 --seed 2 | cksum) ]]
}

@test "later stages follow the shards of the first, or share out their input" {
    gen-gp -n 5 --grid 3x3 | tee k.nff | gen-gp - --field f | mask-sensors --sensors 4 >whole.nff
    for i in 1 2 3 4 5 6; do
        gen-gp -n 5 --grid 3x3 --shard $i/6 | gen-gp - --field f | mask-sensors --sensors 4
    done | nff-cat | cmp - whole.nff
    cmp <(for i in 1 2; do gen-gp k.nff --field f --shard $i/2; done | nff-cat --csv | sort) \
        <(gen-gp k.nff --field f | nff-cat --csv | sort)
}

@test "what cannot be drawn is refused, and the output kept" {
    echo old >out
    refuses 1 "--map is not finite in snapshot" gen-gp --map 'log(g)' -o out
    [[ $(<out) == old ]]
    refuses 2 "variables: g, s, x)" gen-gp --map y
    refuses 2 "must be above 0" gen-gp --length 0
    refuses 2 "takes the place" gen-gp --at sites.csv --grid 3
    refuses 2 "limit" gen-gp --grid 3000x3000
    awk 'BEGIN { print "x"; for (i = 0; i < 10001; i++) print i * i }' >sites.csv
    refuses 1 "at most 10000" gen-gp --at sites.csv --kernel matern32
}
