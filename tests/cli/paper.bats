#!/usr/bin/env bats
# nff-fit --preset paper, and nff-sample on its models.
load common

small=(--preset paper --width 16 --modes 8 --rate 0.01 --threads 1)
tiny=(--preset paper --width 4 --modes 3 --epochs 3)
skewed=(--length 0.7 --map 'exp(0.4*g)')

readings() {
    gen-gp -n 300 "${skewed[@]}" | mask-sensors --sensors 7 --keep 4 "$@"
}

# Two fields in 2-D, read at the same sites, with b close to −a.
pair() {
    gen-gp -n 200 --domain 0:1,0:1 --grid 2x2 --length 1 --field a | nff-cat --csv |
        awk -F, -v OFS=, '
            NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; print; next }
            { print; $column["field"] = "b"; $column["value"] = sin(NR * NR) / 10 - $column["value"]; print }'
}

@test "it learns a skewed field from fixed or moving sensors" {
    gen-gp -n 20000 --seed 9 --grid 11 "${skewed[@]}" | stats >truth.csv
    for moving in --quiet --moving; do
        readings "$moving" | nff-fit "${small[@]}" --epochs 60 |
            nff-sample -n 4000 --grid 11 --domain -1:1 | stats --against truth.csv >errors.csv
        between 0 "$(cell mean_error <errors.csv)" 0.05
        between 0 "$(cell std_error <errors.csv)" 0.15
    done
}

@test "units and origin do not matter" {
    readings | nff-cat --csv >plain.csv
    awk -F, -v OFS=, -v CONVFMT=%.17g '
        NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }
        NR > 1 { $column["x"] = 5e6 + 1000 * $column["x"]; $column["value"] *= 1e-20 }
        { print }' OFMT=%.17g plain.csv >far.csv
    plain=$(nff-fit "${tiny[@]}" plain.csv | nff-sample --grid 3 | stats | cell std 2)
    far=$(nff-fit "${tiny[@]}" far.csv | nff-sample --grid 3 | stats | cell std 2)
    between 0.999e-20 "$(awk "BEGIN { print $far / $plain }")" 1.001e-20
}

@test "models and draws are the same on 1 and 2 threads" {
    gen-gp -n 150 "${skewed[@]}" | pde-mc | mask-sensors --sensors 5 |
        mask-sensors --field u --sensors 5 >in
    for threads in 1 2; do
        nff-fit "${tiny[@]}" --pde elliptic --source 1 --threads "$threads" in -o "model$threads"
        nff-sample model1 -n 600 --threads "$threads" -o "draws$threads"
    done
    cmp model1 model2
    cmp draws1 draws2
}

@test "given readings come back, and narrow the draws nearby" {
    readings | nff-fit "${small[@]}" --epochs 100 -o model
    printf 'snapshot,x,value\na,0,1.8\n' >given.csv
    printf 'x\n0\n0.02\n' >sites.csv
    nff-sample model --given given.csv --at sites.csv | stats >given.out
    between 1.799999 "$(cell mean <given.out)" 1.800001
    between 0 "$(cell std <given.out)" 1e-9
    between 1.55 "$(cell mean 2 <given.out)" 1.95
    between 0.001 "$(cell std 2 <given.out)" 0.25
    nff-sample model --given given.csv --at sites.csv --smooth | stats >smooth.out
    between 1e-6 "$(cell std <smooth.out)" "$(cell std 2 <given.out)"
}

@test "smooth draws have no white noise" {
    readings --noise 0.2 | nff-fit "${tiny[@]}" -o model
    printf 'x\n0\n0.00001\n' >sites.csv
    between 0 "$(nff-sample model --at sites.csv --smooth | spectra | cell eigenvalue 2)" 1e-8
    between 1e-4 "$(nff-sample model --at sites.csv | spectra | cell eigenvalue 2)" 1
}

@test "readings of one field inform another" {
    pair | nff-fit "${small[@]}" --epochs 100 -o model
    printf 'snapshot,field,x,y,value\ns,a,0,0,1.5\n' >given.csv
    between -1.8 "$(nff-sample model --given given.csv --grid 2x2 --field b | stats | cell mean)" -1.1
}

@test "a vector is fitted directly, and must be whole" {
    pair >pair.csv
    nff-fit "${small[@]}" --epochs 100 --vector b,a pair.csv -o model
    nff-cat --info model >info
    grep -qx 'vector: b, a' info
    run ! grep -q 'lower bound' info
    printf 'snapshot,field,x,y,value\ns,a,0,0,1.5\n' >given.csv
    refuses 1 'same sites' nff-sample model --given given.csv
    echo s,b,0,0,-1.5 >>given.csv
    between -1.3 "$(nff-sample model --given given.csv --grid 2x2 --field b | stats | cell mean 2)" -0.5
    sed 3d pair.csv >gappy.csv
    refuses 1 'snapshot 1: a and b' nff-fit "${tiny[@]}" --vector a,b gappy.csv
    refuses 2 "no field 'c'" nff-fit "${tiny[@]}" --vector a,c pair.csv
    refuses 2 'in a vector already' nff-fit "${tiny[@]}" --vector a,a pair.csv
    refuses 2 'expected 2 to' nff-fit "${tiny[@]}" --vector a pair.csv
}

@test "the weak form finds u from k alone, in any units" {
    gen-gp -n 200 --domain 0:100 --length 60 --map '1e-6*exp(0.1*g)' >k
    pde-mc --source 1e-9 --boundary 5 k | stats --field u >truth.csv
    mask-sensors --sensors 5 k |
        nff-fit "${small[@]}" --epochs 300 --pde elliptic --source 1e-9 --boundary 5 |
        nff-sample --field u | stats --against truth.csv >errors.csv
    between 0 "$(cell mean_error <errors.csv)" 0.02 # the source adds a fifth to u
}

@test "both weak forms take a reaction and a Robin side" {
    gen-gp -n 200 --length 1.2 --map 'exp(0.1*g)' >k
    equation=(--source 1 --boundary 400 --fixed-where 'x<0' --flux '401 - u' --reaction '2*(u - 400)^3')
    pde-mc "${equation[@]}" k | stats --field u >truth.csv
    for functions in boxes variations; do
        mask-sensors --sensors 5 k | nff-fit "${small[@]}" --epochs 300 --pde elliptic "${equation[@]}" \
            --test-functions $functions -o model 2>log
        [[ ! -s log ]]
        nff-sample model --field u | stats --against truth.csv >errors.csv
        between 0 "$(cell mean_error <errors.csv)" 1e-4 # u rises by 0.9, or 2e-3 of its size
    done
}

@test "in 2-D u has its boundary values built in, unless boxes are asked for" {
    square=(--domain '0:1,0:1' --grid 9x9)
    equation=(--source 1 --boundary x/10)
    gen-gp -n 128 "${square[@]}" --length 0.7 --map 'exp(0.3*g)' | pde-mc "${equation[@]}" >complete
    mask-sensors complete --drop u --sensors 3x3 --keep 7 >in
    nff-fit "${small[@]}" --epochs 150 --boxes 32 --pde elliptic "${equation[@]}" in -o model 2>log
    [[ ! -s log ]]
    nff-sample model --field u --grid 9x9 | stats --against <(stats complete --field u) >errors.csv
    between 0 "$(cell mean_error <errors.csv)" 0.04
    printf '%s\n' snapshot,field,x,y,value a,u,0,0.5,0 a,u,0.5,0.5,0.145 >given.csv
    printf '%s\n' x,y 1,0.3 0.5,0.51 >sites.csv
    nff-sample model --given given.csv --at sites.csv --field u --smooth | stats >given.out
    between 0.0999999 "$(cell mean 2 <given.out)" 0.1000001
    between 0.14 "$(cell mean <given.out)" 0.15 # it is 0.125 without the reading
    nff-fit "${tiny[@]}" --pde elliptic "${equation[@]}" --box 0.3 in -o boxes 2>log
    grep -q "away from the solver's u" log
    nff-cat --info boxes | grep -q 'boxes of side 0.3'
}

@test "what the weak form cannot take is refused by name" {
    readings >in
    printf 'x,rate\n0,1\n' >wells.csv
    fit=(nff-fit "${tiny[@]}" --pde elliptic --source 1)
    refuses 2 'cannot take --wells' "${fit[@]}" --wells wells.csv in
    refuses 2 'cannot take --region' "${fit[@]}" --region 'x<2' in
    refuses 2 'cannot take an equation in 3-D' "${fit[@]}" <(gen-gp -n 3 --grid 2x2x2 --map 'exp(g)')
    refuses 2 'takes no --box' "${fit[@]}" --test-functions variations --box 0.3 in
    refuses 1 'u is undetermined' "${fit[@]}" --fixed-where 0 in
}

@test "a box must fit in the domain" {
    readings >in
    refuses 2 'does not fit' nff-fit "${tiny[@]}" --pde elliptic --source 1 --box 3 in
}

@test "a fit that diverges writes no model" {
    readings >in
    refuses 1 diverged nff-fit "${tiny[@]}" --rate 1e9 in -o model
    refuses 1 diverged nff-fit "${tiny[@]}" --rate 100 --epochs 1 --batch 300 in -o model
    [[ ! -e model ]]
}

@test "a killed fit resumes to the same model" {
    readings >in
    fit=(nff-fit "${tiny[@]}" --epochs 100 --threads 1 in)
    "${fit[@]}" -o whole
    "${fit[@]}" --checkpoint state --checkpoint-every 0 -o resumed 3>&- &
    until [[ -e state || -e resumed ]]; do sleep 0.01; done
    kill -KILL $! || true
    wait $! || true
    "${fit[@]}" --checkpoint state -o resumed
    cmp whole resumed
}

@test "one reading of a constant field fits" {
    printf 'snapshot,x,y,z,value\na,1,2,3,7\n' | nff-fit "${tiny[@]}" -o model
    printf 'x,y,z\n1,2,3\n' >sites.csv
    between 6.999999 "$(nff-sample model --at sites.csv | stats | cell mean)" 7.000001
}

@test "a stored model keeps its statistics on every instruction set" {
    stored=$ROOT/tests/fixtures/paper-1
    nff-cat --info "$stored.nff" | grep -q '^log-likelihood: .*lower bound'
    for simd in portable ''; do
        NFF_SIMD=$simd nff-sample "$stored.nff" -n 20000 --grid 5 |
            stats --against "$stored.csv" >errors.csv
        between 0 "$(cell mean_error <errors.csv)" 0.01
        between 0 "$(cell std_error <errors.csv)" 0.02
    done
}
