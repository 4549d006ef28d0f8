#!/usr/bin/env bats
load common

# Whether two CSV tables agree, with numbers to within a relative 1e-9.
agree() {
    paste -d'\n' "$1" "$2" | awk -F, '
        NR % 2 { width = split($0, first, ","); next }
        NF != width { bad = 1 }
        { for (i = 1; i <= NF; i++)
              if ($i != first[i] && ($i !~ /^-?[0-9]/ || ($i - first[i])^2 > 1e-18 * (1 + $i^2)))
                  bad = 1 }
        END { exit bad || NR < 4 }'
}

# draws SNAPSHOTS FIRST LAST: those draws of each snapshot, at one site. Draw d of s is s + d.
draws() {
    awk -v count="$1" -v first="$2" -v last="$3" 'BEGIN {
        print "snapshot,draw,x,value"
        for (s = 1; s <= count; s++) for (d = first; d <= last; d++) print "s" s "," d ",0," s + d
    }' | nff-cat
}

@test "moments and quantiles of a gappy table are those worked out by hand" {
    printf '%s\n' snapshot,x,value a,2,5 a,1,0 b,1,0 c,1,3 b,2,5 a,3,7 >in.csv
    printf '%s\n' field,x,n,mean,std,skew,q0,q0.75 k,1,3,1,1.7320508076,0.7071067812,0,1.5 \
        k,2,2,5,0,0,5,5 k,3,1,7,0,0,7,7 >want.csv
    stats in.csv --quantiles 0,.750 >got.csv
    agree got.csv want.csv
}

@test "a lognormal field has its closed-form moments and quantiles" {
    gen-gp -n 50000 --grid 1x1x1 --sigma 0.5 --map 'exp(g)' | stats --quantiles 0.95 >table.csv
    [[ $(head -1 table.csv) == field,x,y,z,n,mean,std,skew,q0.95 ]]
    between 1.12 "$(cell mean <table.csv)" 1.145
    between 0.59 "$(cell std <table.csv)" 0.62
    between 1.6 "$(cell skew <table.csv)" 1.95
    between 2.23 "$(cell q0.95 <table.csv)" 2.32
}

@test "conditional draws are grouped, however they are sharded" {
    draws 600 1 5 | stats --quantiles 0.25 >whole.csv
    [[ $(sed -n '1p;$p' whole.csv | cut -d, -f1-5,8 | xargs) == \
        "snapshot,field,x,n,mean,q0.25 s600,k,0,5,603,602" ]]
    cat <(draws 600 1 2) <(draws 600 3 5) | stats --quantiles 0.25 >joined.csv
    agree joined.csv whole.csv
    cat <(draws 2 1 2) <(gen-gp -n 1) >mixed.nff
    refuses 1 "mixed with other snapshots" stats mixed.nff
}

@test "--against gives relative L2 errors, from readings or a rounded table" {
    printf '%s\n' snapshot,x,value a,0,2 b,0,4 a,0.333333333333,3 b,0.333333333333,5 >truth.csv
    printf '%s\n' snapshot,x,value a,0,1 b,0,5 a,0.3333,3 b,0.3333,7 a,1,9 >in.csv
    printf '%s\n' field,mean_error,std_error k,0.2,1 >want.csv
    agree <(stats in.csv --against truth.csv) want.csv
    agree <(stats truth.csv | stats in.csv --against -) want.csv
    gen-gp -n 2 --grid 4 >other.nff
    refuses 1 "the input has no site at x = 0;" stats other.nff --against truth.csv
    gen-gp -n 2 --field u >u.nff
    refuses 1 "has no field u" stats u.nff --against truth.csv
}

@test "--against matches conditional draws by snapshot, and survives a zero reference" {
    draws 3 1 3 | stats >table.csv
    [[ $(draws 2 1 3 | stats --against table.csv | tail -1) == k,0,0 ]]
    draws 4 1 3 >more.nff
    refuses 1 "has no snapshot s4" stats more.nff --against table.csv
    printf 'x,mean,std\n0,0,2\n' >zero.csv
    [[ $(draws 1 1 3 | stats --against zero.csv 2>log | tail -1) == k,3,0.5 ]]
    grep -q absolute log
}

@test "--score gives the scores worked out by hand, and names what it cannot score" {
    # The draws are 2, 3, 4 and 3, 4, 5, so half their mean distance is 2/3.
    printf '%s\n' snapshot,x,value s2,0,8 s1,0,3 s1,5,1 s9,0,1 >truth.csv
    printf '%s\n' field,n,crps,rmse,cover90 k,2,1.6666666667,2.8284271247,0.5 >want.csv
    draws 3 1 3 | stats --score truth.csv >got.csv 2>log
    agree got.csv want.csv
    grep -q "2 of 4 readings have no draws.*snapshot s1, field k, x = 5" log
    draws 3 1 3 | stats --partial --quantiles 0.5 | stats -q --score truth.csv | cmp - got.csv
    printf '%s\n' snapshot,x,value s1,1,3 >elsewhere.csv
    draws 1 1 3 >draws.nff
    refuses 1 "no reading has draws" stats draws.nff --score elsewhere.csv
    refuses 1 "needs conditional draws" stats truth.csv --score truth.csv
}

@test "--where selects snapshots by aggregates of their readings" {
    printf '%s\n' snapshot,field,x,value a,k,-1,3 a,k,1,1 b,k,-1,1 b,k,1,4 b,u,0,7 c,k,1,2 >in.csv
    kept() { nff-cat in.csv --csv --where "$1" | tail -n +2 | cut -d, -f1 | uniq | xargs; }
    [[ $(kept 'mean(k*(x<0)) >= mean(k*(x>0))') == a ]]
    [[ $(kept 'max(u) > 6e-1') == b ]]
    [[ $(kept 'count(k) == 2 && min(k) == 1 && sum(k) < 5') == a ]]
    [[ $(kept 'max(max(k - mean(k), 0)) > 1') == b ]]
    [[ $(kept 'max (std(k), 0) == 0') == c ]]
    [[ $(kept 'mean(x) > 0') == c ]]
    [[ $(stats in.csv --field k --where 'max(u) > 0' | cell mean 2) == 4 ]]
    refuses 2 "write mean(k)" stats in.csv --where 'k > 0'
    refuses 2 "not closed" stats in.csv --where 'mean(k > 0'
    refuses 2 "'=='" stats in.csv --where 'count(k) = 2'
    refuses 1 "no field is named v" nff-cat in.csv --where 'max(v) > 0'
    refuses 1 "no y in 1-D" stats in.csv --where 'max(y) > 0'
    refuses 1 "not a number" stats in.csv --where 'max(sqrt(-k)) > 0'
    refuses 1 "none of the 3 snapshots" stats in.csv --where 'max(k) > 9'
}

@test "shards under GNU parallel merge into the whole run" {
    gen-gp -n 1500 --grid 5 --mean 1000 | gen-gp - --field f >whole.nff
    seq 3 | PARALLEL_HOME=$PWD parallel 'gen-gp -n 1500 --grid 5 --mean 1000 --shard {}/3 |
        gen-gp - --field f | stats --partial --quantiles 0.5 -o part-{}.nff'
    stats part-*.nff --quantiles 0.1,0.9 >merged.csv
    agree merged.csv <(stats whole.nff --quantiles 0.1,0.9)
    cat part-*.nff | stats --quantiles 0.1,0.9 | cmp - merged.csv
    stats whole.nff --where 'max(f) > 99' --partial >empty.nff
    agree <(stats --partial part-*.nff empty.nff | stats --field f) <(stats whole.nff --field f)
    stats whole.nff --partial >plain.nff
    refuses 1 "has no quantiles" stats plain.nff --quantiles 0.5
    refuses 1 "needs snapshots" stats plain.nff --where 'max(k) > 0'
}

@test "shards of a model's conditional draws score as the whole run does" {
    gen-gp -n 30 --grid 5 | mask-sensors --sensors 5 --rest gaps.nff -o given.nff
    nff-fit --preset paper --epochs 2 --width 16 given.nff -o model.nff
    draw='nff-sample model.nff --given given.nff --at gaps.nff -n 40'
    $draw | stats --score gaps.nff >whole.csv
    [[ $(cell n <whole.csv) == 60 ]]
    seq 3 | PARALLEL_HOME=$PWD parallel "$draw --shard {}/3" | stats --score gaps.nff >joined.csv
    agree joined.csv whole.csv
    seq 3 | PARALLEL_HOME=$PWD parallel "$draw --shard {}/3 | stats --partial --quantiles 0.5" |
        stats --score gaps.nff >merged.csv
    agree merged.csv whole.csv
}

@test "bad input is refused, and the output kept" {
    gen-gp -n 50 >in.nff
    head -c 20000 in.nff >cut.nff
    echo old >out
    refuses 1 cut.nff stats cut.nff -o out
    [[ $(<out) == old ]]
    refuses 1 "no field is named u" stats in.nff --field u
    refuses 2 "from 0 to 1" stats in.nff --quantiles 5,95
    refuses 1 "No space" stats in.nff -o /dev/full
    gen-gp -n 1 --grid 2x2 >plane.nff
    refuses 1 "is 2-D" stats in.nff plane.nff
    gen-gp -n 5 --sigma 1e200 >huge.nff
    refuses 1 "too large" stats huge.nff
}

@test "--above counts the readings strictly over each level" {
    printf 'snapshot,x,value\n1,0,1\n2,0,2\n3,0,3\n4,0,4\n1,1,9\n' >in.csv
    [[ $(stats --above 2,-1.5 in.csv | cut -d, -f2,7- | xargs) == 'x,above2,above-1.5 0,0.5,1 1,1,1' ]]
    refuses 2 'expected numbers' stats --above high in.csv
}

@test "--of describes one number per draw" {
    printf 'snapshot,draw,x,value\na,1,0,1\na,1,1,3\na,2,0,5\na,2,1,7\nb,1,0,0\n' >in.csv
    [[ $(stats --of 'mean(k)' --above 2 in.csv | cut -d, -f1-3,6 | xargs) == 'snapshot,n,mean,above2 a,2,4,0.5 b,1,0,0' ]]
    # The mean of a field that is one number, N(0, 1), everywhere.
    gen-gp -n 4000 --length 1e6 --grid 3 | stats --of 'mean(k)' --quantiles 0.975 >of.csv
    [[ $(head -1 of.csv) == n,mean,std,skew,q0.975 ]]
    between 1.85 "$(cell q0.975 <of.csv)" 2.07
    refuses 1 '--of: no field is named u' stats --of 'max(u)' in.csv
    refuses 1 'not finite' stats --of '1/mean(k)' in.csv
}

@test "--above and --of merge from shards" {
    for i in 1 2 3; do
        gen-gp -n 50 --grid 4 --shard $i/3 -o shard.nff
        stats --partial --above 1,0 shard.nff -o above-$i.nff
        stats --partial --of 'max(k)' --above 1 shard.nff -o of-$i.nff
    done
    gen-gp -n 50 --grid 4 -o all.nff
    diff <(stats --above 0 all.nff | cut -d, -f2,3,7) <(stats --above 0 above-?.nff | cut -d, -f2,3,7)
    diff <(stats --of 'max(k)' --above 1 all.nff | cut -d, -f1,5) <(stats --above 1 of-?.nff | cut -d, -f1,5)
    refuses 1 'no count above 2' stats --above 2 above-1.nff
    refuses 1 'summary of max(k), not of min(k)' stats --of 'min(k)' of-1.nff
    refuses 1 'summary of fields, not of max(k)' stats of-1.nff above-1.nff
}
