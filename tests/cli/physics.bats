#!/usr/bin/env bats
# The default model with the solver inside its likelihood.
load common
load records

lognormal=(--length 0.4 --map 'exp(0.3*g)')
line=(--pde elliptic --domain -1:1)

# within MEAN_ERROR STD_ERROR: for every field in errors.csv.
within() {
    awk -F, -v mean="$1" -v std="$2" 'NR > 1 && !($2 <= mean && $3 <= std) { bad = 1 }
        END { exit bad || NR < 3 }' errors.csv || { cat errors.csv; false; }
}

# inverse: one sensor on k, and seven of thirteen on u.
inverse() {
    mask-sensors --field k --sensors 1 | mask-sensors --field u --sensors 13 --keep 7 "$@"
}

@test "a forward problem's draws solve the equation, with a random source" {
    fields() {
        gen-gp -n "$1" --seed "$2" "${lognormal[@]}" | gen-gp - --seed "$2" --field f --mean 1 --sigma 0.3
    }
    fields 400 1 | mask-sensors | nff-fit "${line[@]}" --boundary x -o model
    fields 10000 2 | pde-mc --boundary x | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.03 0.07
    nff-sample model -n 20 >draws
    mask-sensors --drop u draws | pde-mc --boundary x | stats --against draws >errors.csv
    within 1e-12 1e-10
    refuses 1 "outside the equation's domain" nff-sample -q model --domain -2:2
}

@test "an inverse problem gives k, and k given fresh readings of u" {
    gen-gp -n 400 "${lognormal[@]}" | pde-mc | inverse | nff-fit "${line[@]}" --source 1 -o model 2>log
    [[ ! -s log ]]
    gen-gp -n 10000 --seed 2 "${lognormal[@]}" | pde-mc | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.025 0.06
    gen-gp -n 60 --seed 3 "${lognormal[@]}" | pde-mc >fresh
    mask-sensors --drop k fresh | mask-sensors --sensors 13 --keep 7 >heads
    mask-sensors --drop u fresh >truth
    nff-sample model --given heads --field k -n 60 | stats --score truth >score.csv
    between 0.83 "$(cell cover90 <score.csv)" 0.95
    # Without the readings the error would be 0.32.
    between 0 "$(cell rmse <score.csv)" 0.12
    between 0 "$(nff-sample model --given heads --at heads -n 5 | stats --score heads | cell rmse)" 5e-4
    printf 'snapshot,field,x,value\nodd,u,0,-1\n' >impossible.csv
    refuses 1 'snapshot odd: no k and f were found' nff-sample model --given impossible.csv -n 1
}

@test "snapshots that no k can explain are counted, and do not spoil the rest" {
    gen-gp -n 200 "${lognormal[@]}" | pde-mc | inverse | nff-cat --csv >in.csv
    printf '%s\n' bad,u,0,-0.5 bad,u,0.5,0.3 worse,u,-0.5,0.4 worse,u,0,0.01 worse,u,0.5,0.4 >>in.csv
    nff-fit "${line[@]}" --source 1 in.csv -o model 2>log
    grep -q 'in 2 of 202 snapshots.*the first is snapshot bad' log
    gen-gp -n 10000 --seed 2 "${lognormal[@]}" | pde-mc | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.04 0.1
}

@test "noise on u is learnt, with a large k on a trend, a varying source and sensors off the grid" {
    fields() {
        gen-gp -n "$1" --seed "$2" --grid "$3" --length 0.4 --map '1000*exp(0.3*g + 0.7*x)' | pde-mc --source '2 + x'
    }
    fields 400 1 211 | inverse --noise 1e-5 | nff-fit "${line[@]}" --source '2 + x' -o model
    between 0.7e-5 "$(reported model 'u noise')" 1.3e-5
    fields 10000 2 121 | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.04 0.1
}

@test "heads so noisy that no k gives them are fitted, with a warning; a wrong equation is refused" {
    gen-gp -n 1 --length 0.4 --map 'exp(0.3*g)' | pde-mc | mask-sensors --field k --sensors 25 --keep 25 |
        mask-sensors --field u --at <(echo x && seq -0.9 0.15 0.9) --keep 13 --noise 0.08 >noisy
    nff-fit "${line[@]}" --source 1 noisy -o model 2>log
    grep -q 'taken as their noise' log
    between 0.04 "$(reported model 'u noise')" 0.12
    refuses 1 'the fit diverged' nff-fit -q "${line[@]}" --source x noisy
}

@test "k needs no readings if the source is known, nor f if k has them" {
    gen-gp -n 300 --length 0.4 --map '0.001*exp(0.3*g)' | pde-mc | mask-sensors --drop k |
        mask-sensors --sensors 9 | nff-fit "${line[@]}" --source 1 | nff-sample --grid 3 --field k | stats >stats.csv
    between 0.00098 "$(cell mean 2 <stats.csv)" 0.00111
    between 0.00027 "$(cell std 2 <stats.csv)" 0.00037
    gen-gp -n 150 "${lognormal[@]}" | gen-gp - --field f --mean -4 --length 0.5 | pde-mc | mask-sensors --drop f |
        mask-sensors --sensors 7 --keep 6 | nff-fit "${line[@]}" --grid 61 | nff-sample --grid 3 --field f | stats >stats.csv
    between -4.3 "$(cell mean 2 <stats.csv)" -3.7
    between 0.8 "$(cell std 2 <stats.csv)" 1.2
}

@test "a 2-D inverse problem is the same on 1 and 2 threads, and after a killed fit resumes" {
    square=(--domain '0:2,0:1' --grid 9x9)
    gen-gp -n 100 "${square[@]}" --length 0.8 --map 'exp(0.3*g)' | pde-mc >complete
    mask-sensors complete --field k --sensors 1 | mask-sensors --field u --sensors 5x5 --keep 20 >in
    fit=(nff-fit --pde elliptic "${square[@]}" --source 1 in)
    "${fit[@]}" --threads 2 -o whole
    "${fit[@]}" --threads 1 --checkpoint state --checkpoint-every 0 -o resumed 3>&- &
    until [[ -e state || -e resumed ]]; do sleep 0.01; done
    kill -KILL $! || true
    wait $! || true
    "${fit[@]}" --threads 1 --checkpoint state -o resumed
    cmp whole resumed
    nff-sample whole -n 5000 --grid 9x9 | stats --against complete >errors.csv
    within 0.04 0.12
}

@test "problems that the readings cannot determine are refused" {
    gen-gp -n 30 "${lognormal[@]}" | gen-gp - --field f --mean 1 --sigma 0.1 | pde-mc | mask-sensors >all
    only() {
        mask-sensors --drop "$1" all | mask-sensors --drop "$2"
    }
    refuses 1 'neither k nor u has readings' nff-fit "${line[@]}" <(only k u)
    refuses 1 'cannot tell the scale of k' nff-fit "${line[@]}" <(only k f)
    refuses 1 'does not depend on the scale of k' nff-fit "${line[@]}" --source 0 <(only k f)
    refuses 1 'nothing determines f' nff-fit "${line[@]}" <(only f u)
    refuses 1 'opposite sign' nff-fit "${line[@]}" --source -1 <(only k f)
    refuses 1 'outside --domain' nff-fit --pde elliptic --domain 0:1 all
    refuses 1 'the equation needs it positive' nff-fit "${line[@]}" --source 1 <(gen-gp -n 9 --grid 3)
    refuses 1 'k, f and u, not v' nff-fit "${line[@]}" <(gen-gp -n 9 --grid 3 --field v)
    refuses 2 '--source' nff-fit "${line[@]}" --source '1 + q' <(only f u)
    refuses 2 'expected elliptic' nff-fit --pde wave all
}

@test "a constant added to the heads and their boundary values changes nothing else" {
    k() { gen-gp -n "$1" --seed "$2" --domain 0:1000 --length 150 --map '1e-4*exp(0.5*g)'; }
    for datum in 0 350; do
        flow=(--source 1e-9 --boundary "$datum + x/1000")
        k 20 5 | pde-mc "${flow[@]}" -o fresh
        mask-sensors fresh --drop k | mask-sensors --keep 13 --noise 0.002 -o heads
        mask-sensors fresh --drop u -o truth
        k 60 1 | pde-mc "${flow[@]}" | inverse --noise 0.002 >both
        k 60 1 | mask-sensors >alone
        for readings in alone both; do
            nff-fit --pde elliptic --domain 0:1000 "${flow[@]}" $readings |
                nff-sample --given heads --at truth -n 20 | stats --score truth | cell rmse >>$readings.rmse
        done
    done
    for readings in alone both; do
        between 0 "$(head -1 $readings.rmse)" 1e-5 # it is 6e-5 without the heads
        between 0.98 "$(paste -s $readings.rmse | awk '{ print $1 / $2 }')" 1.02
    done
}

@test "k is learnt through a nonlinear reaction, from u alone, which is also read on a flux end" {
    equation=(--source 0 --boundary 400 --fixed-where 'x<0' --flux 1e-3 --reaction '2e-3*(u - 400)^3')
    fields() { gen-gp -n "$1" --seed "$2" --grid 31 --length 0.6 --map '2e-3*exp(0.3*g)' | pde-mc "${equation[@]}"; }
    fields 150 1 | mask-sensors --drop k | mask-sensors --sensors 7 --keep 7 |
        nff-fit "${line[@]}" --grid 31 "${equation[@]}" -o model 2>log
    [[ ! -s log ]]
    fields 5000 2 | stats >truth.csv
    nff-sample model -n 5000 --grid 31 | stats --against truth.csv >errors.csv
    within 0.04 0.12
}

@test "one survey of an aquifer: heads sharpen k, and draws solve the stored equation" {
    cp "$ROOT"/data/aquifer-{outline,pumps}.csv .
    box=(--domain '0:1000,0:800' --grid 13x13)
    flow=(--region aquifer-outline.csv --fixed-where 'x<1' --boundary 400 --source 1e-8 --wells aquifer-pumps.csv)
    gen-gp -n 1 "${box[@]}" --length 250 --map '2e-3*exp(0.7*g)' | pde-mc "${flow[@]}" -o truth
    mask-sensors truth --field k --moving --sensors 12 --keep 12 |
        mask-sensors --field u --moving --sensors 40 --keep 40 --noise 0.005 -o survey
    nff-fit -q --pde elliptic "${box[@]}" "${flow[@]}" survey -o model
    nff-cat --info model | grep -qx 'well: -0.001 at x = 720, y = 230'
    crps() { nff-sample model --given "$1" --field k --grid 13x13 -n 60 | stats --score <(mask-sensors --drop u truth) | cell crps; }
    between 0 "$(awk "BEGIN { print $(crps survey) / $(crps <(mask-sensors --drop u survey)) }")" 0.75
    for grid in 13x13 19x16; do
        nff-sample model -n 5 --grid $grid >draws
        mask-sensors --drop u draws | pde-mc "${flow[@]}" | stats --against draws >errors.csv
        within 1e-7 1e-3
    done
    [ "$(nff-sample model -n 1 --grid 3x3 --field k --region 'x>0' | stats | wc -l)" = 7 ]
    refuses 1 'the region is empty' nff-sample model --region 'x<0'
    printf '%s\n' snapshot,field,x,y,value 1,u,990,790,400 >outside.csv
    refuses 1 "is outside the equation's region" nff-sample model --given outside.csv
    refuses 1 "a sensor of u: x = 990, y = 790 is outside" nff-fit --pde elliptic "${box[@]}" "${flow[@]}" \
        <(nff-cat survey outside.csv)
}

@test "a 3-D model's draws solve the equation, and meet given readings of u" {
    equation=(--source 1 --fixed-where 'z<1' --flux '-u')
    gen-gp -n 60 --grid 5x5x5 --length 1 --map 'exp(0.3*g)' | mask-sensors --sensors 8 --keep 7 |
        nff-fit --pde elliptic --grid 5 "${equation[@]}" -o model
    nff-sample model -n 5 --grid 5 >draws
    mask-sensors --drop u draws | pde-mc "${equation[@]}" | stats --against draws >errors.csv
    within 1e-12 1e-10
    printf '%s\n' snapshot,field,x,y,z,value a,u,0,0,0,0.33 a,u,0.2,0,1,0.12 >heads.csv
    between 0 "$(nff-sample model --given heads.csv --at heads.csv -n 9 | stats --score heads.csv | cell rmse)" 0.003
}

@test "readings of u that go unused get a warning" {
    gen-gp -n 20 "${lognormal[@]}" | pde-mc --boundary 0.1 | inverse >in
    nff-fit "${line[@]}" --grid 15 --source 1 in 2>&1 >/dev/null | grep -q 'differ from --boundary by about 0.1;'
}

@test "a draw for which Newton's method fails names its snapshot" {
    gen-gp -n 30 --grid 5 "${lognormal[@]}" |
        nff-fit "${line[@]}" --grid 15 --source 0 --reaction '-5*exp(u)' -o model
    printf '%s\n' snapshot,field,x,value may,k,0,1 >given.csv
    refuses 1 "snapshot may cannot be solved: Newton's method" nff-sample model --given given.csv
    echo may,u,0,1 >>given.csv
    refuses 1 "snapshot may: no k and f were found that give its readings of u; Newton's" \
        nff-sample model --given given.csv
}

@test "a stored model with a general equation keeps its statistics" {
    stored=$ROOT/tests/fixtures/default-pde-2
    nff-sample "$stored.nff" -n 4000 --grid 5x5 | stats --against "$stored.csv" >errors.csv
    within 0.02 0.06
}
