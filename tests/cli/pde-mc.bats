#!/usr/bin/env bats
load common

# worst FORMULA: the largest |u − formula| in the stream on standard input. The formula is awk's.
worst() {
    nff-cat --csv | awk -F, '
        NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
        $column["field"] == "u" {
            x = $column["x"]; y = "y" in column ? $column["y"] : 0
            miss = $column["value"] - ('"$1"')
            if (miss * miss >= worst * worst) worst = miss < 0 ? -miss : miss
        }
        END { print worst }'
}

@test "the default problem has the parabola as its solution" {
    between 0 "$(gen-gp -n 3 --map 2 | pde-mc | worst '(1 - x * x) / 4')" 1e-13
}

@test "halving the spacing quarters the error on a rectangle" {
    for grid in 17x25 33x49; do
        gen-gp -n 1 --domain 0:1,0:3 --grid $grid --map 'exp(x + y)' |
            pde-mc --boundary 'sin(x)*cos(y)' --source 'exp(x + y)*(2*sin(x)*cos(y) - cos(x + y))' |
            worst 'sin(x) * cos(y)' >>errors
    done
    between 3.9 "$(paste -s errors | awk '{ print $1 / $2 }')" 4.1
}

@test "an uneven grid may come in any order" {
    echo snapshot,x,y,value >k.csv
    for y in 2 0 0.3 1; do for x in 0.1 1 0 0.7 0.2; do echo "a,$x,$y,1"; done; done >>k.csv
    between 0 "$(pde-mc k.csv --source -6 --boundary 'x^2 + 2*y^2' | worst 'x * x + 2 * y * y')" 1e-13
}

@test "a field f is the source, on the same grid or on one that covers it" {
    gen-gp -n 2 --map 1 -o k.nff
    between 0 "$(gen-gp k.nff --field f --map '6*x' | pde-mc | worst 'x - x^3')" 1e-12
    between 0 "$(gen-gp k.nff --field f --map '6*x' --domain -2:1 --grid 5 | pde-mc |
        worst 'x - x^3')" 1e-12
    gen-gp k.nff --field f --domain 0:1 --grid 5 -o short.nff
    refuses 1 "snapshot 1: f does not reach x = -1" pde-mc short.nff
}

@test "a formula need only be finite where it is used" {
    between 0 "$(gen-gp -n 1 --map 1 | pde-mc --source '0/(1 - x^2)' --boundary '1/x' | worst x)" 1e-13
}

@test "the grid may change from snapshot to snapshot" {
    gen-gp -n 3 --grid 9 --map 1 -o coarse.nff
    gen-gp -n 70 --grid 30 --map 1 -o fine.nff
    cat coarse.nff fine.nff coarse.nff | pde-mc -o u.nff
    between 0 "$(worst '(1 - x * x) / 2' <u.nff)" 1e-13
    [ "$(nff-cat --csv u.nff | grep -cw u)" = $((6 * 9 + 70 * 30)) ]
}

@test "neither threads nor shards change a snapshot's solution" {
    field=(-n 43 --domain '0:1,0:1' --grid 35x33 --map 'exp(g)')
    gen-gp "${field[@]}" | pde-mc --threads 1 -o one.nff
    gen-gp "${field[@]}" | pde-mc --threads 3 | cmp - one.nff
    for shard in 1/2 2/2; do gen-gp "${field[@]}" --shard $shard | pde-mc; done | nff-cat --csv >parts
    nff-cat --csv one.nff | cmp - parts
}

@test "an old u is replaced, with a warning" {
    gen-gp -n 2 --map 1 | pde-mc --source 5 | pde-mc -o u.nff 2>warning
    between 0 "$(worst '(1 - x * x) / 2' <u.nff)" 1e-13
    [ "$(grep -c 'already has a field u' warning)" = 1 ]
}

@test "a k that is not positive is refused, and the output stays as it was" {
    printf '%s\n' snapshot,x,value a,0,1 a,1,1 a,2,1 b,0,1 b,1,0 b,2,1 >k.csv
    echo old >out
    refuses 1 "k.csv: snapshot b: k is 0 at x = 1, but must be positive" pde-mc k.csv -o out
    [ "$(cat out)" = old ]
}

@test "a k that is not on a grid is refused" {
    gen-gp -n 20 --map 'exp(g)' | mask-sensors -o line.nff
    refuses 1 "k is not on a grid" pde-mc line.nff
    printf '%s\n' snapshot,x,y,value a,0,0,1 a,1,0,1 a,0,1,1 >plane.csv
    refuses 1 "snapshot a: k is not on a grid: its 3 sites do not fill the 2x2 grid" pde-mc plane.csv
    echo a,1,1,1 >>plane.csv
    refuses 1 "at least 3 grid points along x" pde-mc plane.csv
    gen-gp -n 1 --field c -o other.nff
    refuses 1 "there is no field k" pde-mc other.nff
}

@test "bad formulas are refused" {
    gen-gp -n 1 --map 1 -o k.nff
    refuses 2 "source: formula" pde-mc k.nff --source '1 +'
    refuses 2 "boundary values: formula" pde-mc k.nff --boundary y
    refuses 1 "not finite at x = -1" pde-mc k.nff --boundary 'log(x)'
}
