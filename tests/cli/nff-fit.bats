#!/usr/bin/env bats
# The default model.
load common
load records

# readings COUNT [GEN-GP OPTION...]: 7 of 13 sensors per snapshot.
readings() {
    gen-gp -n "$@" | mask-sensors --sensors 13 --keep 7
}

# agrees MODEL MEAN_ERROR STD_ERROR GEN-GP OPTION...
agrees() {
    gen-gp -n 20000 --seed 9 --grid 25 "${@:4}" | stats >truth.csv
    nff-sample "$1" -n 20000 --grid 25 | stats --against truth.csv >errors.csv
    between 0 "$(cell mean_error <errors.csv)" "$2"
    between 0 "$(cell std_error <errors.csv)" "$3"
}

@test "it finds the kernel, the noise and nothing more in a stationary field" {
    gen-gp -n 400 --kernel matern32 --length 0.4 --mean 7 --sigma 2 |
        mask-sensors --sensors 25 --keep 15 --noise 0.3 | nff-fit -o model
    [[ $(reported model 'k kernel') == matern32 && $(reported model modes) == 0 ]]
    [[ $(reported model 'k varies with position in') == nothing ]]
    between 0.36 "$(reported model 'k correlation length')" 0.44
    between 0.27 "$(reported model 'k noise')" 0.33
    # A reading alone has −log(2.02 √(2πe)) = −2.12, and its neighbours tell much.
    between -1.4 "$(reported model 'held-out log-likelihood')" -0.9
}

@test "it reaches the smoothest kernel from exact readings in the plane" {
    for seed in 4 9; do
        gen-gp --seed $seed --domain 0:1,0:1 --grid 65x65 --length 0.1767767 --map 'exp(g)' |
            mask-sensors --seed $seed --field k --at "$ROOT/data/sensors-2d-51.csv" --keep 30 |
            nff-fit --lower 0 -o model
        [[ $(reported model 'k kernel') == se ]]
        between 0.172 "$(reported model 'k correlation length')" 0.182
    done
}

@test "it finds the mixed field's two regimes, from fixed or moving sensors" {
    mixed='exp(0.3*(g + s*sin(pi*x/2)))'
    readings 1000 --map "$mixed" | nff-fit -o fixed
    gen-gp -n 300 --map "$mixed" | mask-sensors --moving --keep 7 | nff-fit -o moving
    [[ $(reported fixed regimes) == two ]]
    agrees fixed 0.015 0.04 --map "$mixed"
    agrees moving 0.03 0.07 --map "$mixed"
}

@test "it learns left skew on a trend, a vanishing variance and a bimodal field" {
    for map in '5 + 3*x - exp(0.6*g)' '2 + g*(1.05 - x^2)' '3 + tanh(3*g) + 0.2*g'; do
        readings 600 --map "$map" | nff-fit -o model
        agrees model 0.03 0.07 --map "$map"
    done
}

@test "it finds heavy tails where each snapshot has a scale of its own" {
    readings 400 --map '(s > 0 ? 2 : 1)*g' | nff-fit -o model
    [[ $(reported model tails) == Student* ]]
}

@test "bounds are never crossed, and piles on them are as high as the data's" {
    readings 400 --length 0.3 --map 'min(1.2816, max(0.2533, g))' >piled
    nff-fit --lower 0.2533 --upper k=1.2816 piled | nff-sample -n 5000 --grid 21 | nff-cat --csv |
        awk -F, 'NR > 1 { n++; low += $NF == 0.2533; high += $NF == 1.2816; out += $NF < 0.2533 || $NF > 1.2816 }
                 END { print "low,high,out"; print low / n "," high / n "," out }' >shares.csv
    between 0.57 "$(cell low <shares.csv)" 0.63
    between 0.08 "$(cell high <shares.csv)" 0.12
    between 0 "$(cell out <shares.csv)" 0
    readings 100 --map '1/(1 + exp(-4*g))' | nff-fit --lower 0 --upper 1 | nff-sample | nff-cat --csv |
        awk -F, 'NR > 1 && !($NF > 0 && $NF < 1) { exit 1 }'
    refuses 1 'which is below --lower 0.5' nff-fit --lower 0.5 piled
    refuses 2 'no such field' nff-fit --lower q=0 piled
    refuses 2 'must be below --upper' nff-fit --lower 2 --upper 1 piled
}

@test "three snapshots of many gauges, some always dry, keep the gauges' own means" {
    rain() {
        gen-gp -n "$1" --seed "$2" --grid 400 --length 0.1 --kernel matern32 \
            --map '(1 + 0.7*x)*max(0.4*g + sin(300*x*x) + sin(9*x) - 0.3, 0)^1.5'
    }
    rain 3 12 | nff-fit -q --lower 0 -o model
    rain 4 99 | mask-sensors --sensors 400 --keep 300 --rest hidden >given
    nff-sample -q model -n 50 --given given --at hidden | stats --score hidden >score.csv
    # Without those means it is about 0.16.
    between 0 "$(cell crps <score.csv)" 0.1
}

@test "intervals at new sites allow for a gain that differs from site to site" {
    gen-gp -n 130 --grid 7x7 --domain 0:1,0:1 --length 0.5 \
        --map '3*x + exp(0.6*g + 0.6*sin(1e4*x*x + 3e3*y*y))' | nff-cat --csv >all.csv
    rows '(NR - 2) % 49 % 3 != 1' all.csv >known.csv
    rows '(NR - 2) % 49 % 3 == 1' all.csv >new.csv
    nff-fit -q known.csv -o model
    nff-cat --info model | grep -q 'varies with position in: offset, gain'
    between 0.7 "$(score cover90 model known.csv new.csv -q)" 0.97
}

@test "a pile without a bound warns, and ties do not break the fit" {
    readings 300 --map 'max(0, g)' | nff-fit -o model 2>log
    grep -q 'give --lower 0$' log
    agrees model 0.12 0.15 --map 'max(0, g)'
    readings 300 --map 'rint(3*exp(0.4*g))' | nff-fit -o model
    agrees model 0.04 0.1 --map 'rint(3*exp(0.4*g))'
}

@test "exact readings at dense sensors do not distort the variance" {
    gen-gp -n 200 --grid 41 --mean 3 --length 0.4 | nff-fit -o model
    agrees model 0.04 0.08 --mean 3 --length 0.4
}

@test "units and origin do not matter" {
    gen-gp -n 100 --domain 0:1,0:1 --grid 5x4 --length 0.4 --map 'exp(0.5*g) + x' |
        mask-sensors --sensors 5x4 --noise 0.05 | nff-cat --csv >plain.csv
    awk -F, -v OFS=, -v CONVFMT=%.17g 'NR > 1 {
        $(NF - 2) = 5e6 + 1e5 * $(NF - 2); $(NF - 1) = 1e-3 * $(NF - 1) - 2; $NF = 1e-6 * $NF - 40 } 1' \
        plain.csv >moved.csv
    nff-fit plain.csv | nff-sample --grid 3x3 | stats >plain.stats
    nff-fit moved.csv | nff-sample --grid 3x3 | stats >moved.stats
    paste -d, plain.stats moved.stats | awk -F, 'NR == 1 { next }
        (($12 + 40) * 1e6 / $5 - 1)^2 > 1e-6 || ($13 * 1e6 / $6 - 1)^2 > 1e-5 { exit 1 }'
}

@test "--lonlat measures kilometres, across the date line" {
    # At 60° north a degree of longitude is half of one of latitude, which is 111.2 km.
    gen-gp -n 200 --domain -1:1,59:61 --grid 5x5 --length 0.5 | mask-sensors --sensors 5x5 --keep 25 --noise 0.1 |
        nff-cat --csv | awk -F, -v OFS=, 'NR > 1 { x = 180 + 2 * $(NF - 2); $(NF - 2) = x > 180 ? x - 360 : x } 1' |
        nff-fit --lonlat -o model
    nff-cat --info model >info
    grep -q '^domain: 178:182,59:61' info
    read -r east north < <(sed -n 's/^k correlation length: \(.*\) km east, \(.*\) km north/\1 \2/p' info)
    between 51 "$east" 60
    between 51 "$north" 60
    printf 'x,y\n-179.5,60\n180.5,60\n' >same.csv
    nff-sample model --at same.csv --smooth 2>log | spectra >spectrum.csv
    between 0 "$(cell eigenvalue 2 <spectrum.csv)" 1e-6
    [[ ! -s log ]]
    readings 20 >line
    refuses 2 'needs 2-D sites' nff-fit --lonlat line
}

@test "readings of one field inform another, at other places" {
    pair() {
        gen-gp -n "$1" --seed "$2" --length 0.3 | nff-cat --csv |
            awk -F, -v OFS=, '{ print } NR > 1 { $2 = "v"; $NF = 10 - 3 * $NF; print }' |
            mask-sensors --field k --sensors 13 --noise 0.1 | mask-sensors --field v --sensors 7 --noise 0.3
    }
    pair 300 1 | nff-fit -o model
    pair 100 2 >fresh
    mask-sensors --drop v fresh >given
    mask-sensors --drop k fresh >truth
    nff-sample model --given given --at truth -n 200 | stats --score truth >score.csv
    # Without k the error would be 3.
    between 0 "$(cell rmse <score.csv)" 1.5
    between 0.85 "$(cell cover90 <score.csv)" 0.95
}

@test "a short record in 3-D stays calibrated, at its sensors and between them" {
    field=(--domain '0:1,0:1,0:1' --grid 7x7x7 --kernel matern32 --length 0.5 --map 'exp(0.4*g) + z')
    gen-gp -n 40 "${field[@]}" | mask-sensors --sensors 3x3x3 --keep 22 --noise 0.05 | nff-fit -o model
    gen-gp -n 100 --seed 2 "${field[@]}" >whole
    mask-sensors --sensors 3x3x3 --keep 18 --noise 0.05 --rest gaps whole >given
    printf 'x,y,z\n0.17,0.33,0.83\n0.67,0.83,0.17\n0.33,0.67,0.33\n0.83,0.17,0.67\n' >sites.csv
    mask-sensors --at sites.csv --keep 4 --noise 0.05 --seed 3 whole >new
    for truth in gaps new; do
        between 0.84 "$(nff-sample model --given given --at $truth -n 200 | stats --score $truth | cell cover90)" 0.96
    done
}

@test "stuck, lone and twin sensors, and thin or flat snapshots, all fit" {
    readings 200 --map 'x == 0 ? 2 : g + 5' | nff-cat --csv >odd.csv
    printf '%s\n' 3,k,0.05,5.5 4,k,0.999999999,5 4,k,0.999999998,5.1 lone,k,-1,4 \
        flat,k,-1,5 flat,k,-0.5,5 flat,k,0.5,5 flat,k,1,5 >>odd.csv
    nff-fit odd.csv -o model 2>log
    grep -q 'at x = 0 always reads 2' log
    nff-sample model --grid 5 | stats >stats.csv
    between 2 "$(cell mean 3 <stats.csv)" 2
    between 4.8 "$(cell mean 2 <stats.csv)" 5.2
    between 0.85 "$(cell std 2 <stats.csv)" 1.15
}

@test "a single snapshot is kriged, with a warning, or refused like a constant field" {
    gen-gp -n 1 --domain 0:20 --grid 201 | nff-fit -o model 2>log
    grep -q 'only 1 snapshot' log
    between 0.17 "$(reported model 'k correlation length')" 0.23
    readings 1 >thin
    refuses 1 'a single snapshot needs at least 20 readings' nff-fit thin
    readings 50 --map 3 >constant
    refuses 1 'k is constant, at 3' nff-fit constant
}

@test "the model is the same on 1 and 2 threads, and after a killed fit resumes" {
    readings 500 --map 'exp(0.3*g) + x' >in
    nff-fit --threads 2 in -o whole
    for signal in TERM KILL; do
        nff-fit --threads 1 in --checkpoint state --checkpoint-every 0 -o "$signal" 3>&- &
        until [[ -e state || -e $signal ]]; do sleep 0.01; done
        kill -"$signal" $! || true
        wait $! || true
        [[ ! -e state ]] || refuses 1 'other data, other settings' nff-fit in --modes 1 --checkpoint state
        nff-fit --threads 1 in --checkpoint state -o "$signal"
        cmp whole "$signal"
        [[ ! -e state ]]
    done
}

@test "options that belong elsewhere are named" {
    readings 20 >in
    refuses 2 '--source needs --pde' nff-fit --source 1 in
    refuses 2 'belongs to the default model' nff-fit --preset paper --lower 0 in
    refuses 0 'has no effect without --preset paper' nff-fit --epochs 3 in
}

@test "stored models keep their statistics on every instruction set" {
    for stored in "$ROOT"/tests/fixtures/default{,-pde}-1; do
        for simd in portable ''; do
            NFF_SIMD=$simd nff-sample "$stored.nff" -n 20000 --grid 4 | stats --against "$stored.csv" >errors.csv
            for row in 1 2; do
                between 0 "$(cell mean_error $row <errors.csv)" 0.01
                between 0 "$(cell std_error $row <errors.csv)" 0.025
            done
        done
    done
}

@test "a stored model opens although its offset takes the knots past its bound" {
    agrees "$ROOT/tests/fixtures/default-offset-1.nff" 0.05 0.08 --map '(3 - 2.5*x)*exp(0.6*g) + 0.3*(x + 1)^4'
}
