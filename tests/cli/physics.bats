#!/usr/bin/env bats
# The default model with the solver inside its likelihood.
load common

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
    grep -q 'in 2 of 202 snapshots' log
    gen-gp -n 10000 --seed 2 "${lognormal[@]}" | pde-mc | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.04 0.1
}

@test "noise on u is learnt, with a large k on a trend, a varying source and sensors off the grid" {
    fields() {
        gen-gp -n "$1" --seed "$2" --grid "$3" --length 0.4 --map '1000*exp(0.3*g + 0.7*x)' | pde-mc --source '2 + x'
    }
    fields 400 1 211 | inverse --noise 1e-5 | nff-fit "${line[@]}" --source '2 + x' -o model
    between 0.7e-5 "$(nff-cat --info model | sed -n 's/^u noise: \([^ ]*\).*/\1/p')" 1.3e-5
    fields 10000 2 121 | stats >truth.csv
    nff-sample model -n 10000 | stats --against truth.csv >errors.csv
    within 0.04 0.1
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
