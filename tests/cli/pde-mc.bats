#!/usr/bin/env bats
load common

# worst FORMULA: the largest |u − formula| in the stream on standard input. The formula is awk's.
worst() {
    nff-cat --csv | awk -F, '
        NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
        $column["field"] == "u" {
            x = $column["x"]; y = "y" in column ? $column["y"] : 0; z = "z" in column ? $column["z"] : 0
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

@test "a flux side, a Robin side and a reaction have their closed forms, in each dimension" {
    for grid in 41 41x3 41x3x4; do
        gen-gp -n 2 --grid $grid --map 2 -o k.nff
        between 0 "$(pde-mc k.nff --source 0 --boundary 400 --fixed-where 'x==-1' --flux '3*(x==1)' |
            worst '400 + 1.5 * (x + 1)')" 1e-10
        between 0 "$(pde-mc k.nff --source 0 --fixed-where 'x==-1' --flux '(6 - u)*(x==1)' |
            worst '1.5 * (x + 1)')" 1e-10
        between 0 "$(pde-mc k.nff --source 0 --boundary '2/(x + 3)' --fixed-where 'abs(x)==1' \
            --reaction 'u^3' | worst '2 / (x + 3)')" 5e-5
    done
}

@test "u exists only in the region, which is a condition or a polygon, and k need only cover that" {
    gen-gp -n 2 --grid 21x21 --map 1 -o k.nff
    disc=(--region 'x^2 + y^2 < 0.6' --source 4)
    pde-mc k.nff "${disc[@]}" -o u.nff
    between 0 "$(worst '0.6 - x * x - y * y' <u.nff)" 3e-3
    [ "$(stats u.nff --field u | wc -l)" = 186 ]
    mask-sensors k.nff --at <(mask-sensors --drop k u.nff) --keep 185 | pde-mc "${disc[@]}" -o masked.nff
    between 0 "$(stats masked.nff --field u --against u.nff | cell mean_error)" 1e-12
    refuses 1 'which is in the region' pde-mc masked.nff --region 'x^2 + y^2 < 0.7' -q

    printf '%s\n' x,y -1,-1 1,-1 1,0 0,0 0,1 -1,1 >ell.csv
    pde-mc k.nff --region ell.csv | cmp - <(pde-mc k.nff --region 'x<=0 || y<=0')
}

@test "the flux stops at the corner where a fixed side begins, on any number of threads" {
    gen-gp -n 20 --grid 7x5x4 --map 'exp(g)' -o k.nff
    pde-mc k.nff --fixed-where 'x<1' --flux '1 - u^3' --threads 3 |
        cmp - <(pde-mc k.nff --fixed-where 'x<1' --flux '(1 - u^3)*(x==1)' --threads 1)
}

@test "wells draw the head down" {
    printf '%s\n' name,x,rate a,0.25,-2 >wells.csv
    between 0 "$(gen-gp -n 1 --grid 11 --map 1 | pde-mc --source 0 --wells wells.csv |
        worst 'x < 0.25 ? -0.75 * (x + 1) : -1.25 * (1 - x)')" 1e-13
}

@test "bad set-ups are refused with their cause" {
    gen-gp -n 2 --grid 11x11 --map 1 -o k.nff
    refuses 1 'u is undetermined: --fixed-where holds nowhere' pde-mc k.nff --fixed-where 'x>5'
    refuses 1 'u is undetermined' pde-mc k.nff --fixed-where 0 --reaction x --flux 1
    refuses 1 'around x = 0.4, y = -1 is cut off' pde-mc k.nff --region 'abs(x)>0.3' --fixed-where 'x<0'
    refuses 1 'the region is empty' pde-mc k.nff --region 'x>5'
    refuses 1 "snapshot 1: Newton's method did not converge" pde-mc k.nff --reaction '-9*exp(u)'
    refuses 1 'no stable solution' pde-mc k.nff --reaction '-9*u'
    refuses 1 '--reaction is not finite at' pde-mc k.nff --reaction 'log(u)'
    refuses 2 '--flux: formula' pde-mc k.nff --flux 'k*u'
    refuses 1 'outline.csv: No such file' pde-mc k.nff --region outline.csv
    refuses 1 'corners 1 and 3 cross' pde-mc k.nff --region <(printf '%s\n' x,y 0,0 1,1 1,0 0,1)
    well() {
        printf '%s\n' "$@" >wells.csv
        pde-mc k.nff --wells wells.csv --region 'x<0.5'
    }
    refuses 1 "well 2: x = 0, y = 2 is outside the equation's domain" well x,y,rate 0,0,1 0,2,1
    refuses 1 "is outside the equation's region" well x,y,rate 0.7,0,1
    refuses 1 'is on a fixed boundary' well x,y,rate -1,0.1,1
    refuses 1 'wells.csv:2: the rate is missing' well x,y,rate 0,0,
    refuses 1 'a column named rate' well x,y,q 0,0,1
    refuses 1 'the wells are 1-D' well x,rate 0,1
}

@test "what has no effect gets a warning" {
    gen-gp -n 20 --grid 11x11 --map 1 -o k.nff
    [ "$(pde-mc k.nff --flux 1 2>&1 >/dev/null | grep -c 'flux has no effect')" = 1 ]
    pde-mc k.nff --boundary 3 --fixed-where 0 --reaction u 2>&1 >/dev/null | grep -q 'boundary has no effect'
    pde-mc k.nff --region 'x<0.1 || (x - 0.4)^2 + y^2 < 0.001' --fixed-where 'x==-1' 2>&1 >/dev/null |
        grep -q 'tips too thin for the grid, which hold 1 of'
}
