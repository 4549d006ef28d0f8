#!/usr/bin/env bats
load common

SCRIPTS=$ROOT/pipelines/scripts

# The pipelines at their tiny size, with the tools as they are and the results in this folder.
tiny() {
    MAKEFLAGS='' make -s -C "$ROOT" BUILD="${NFF_BUILD:-$ROOT/build}" PROGRAMS= TINY=1 \
        RESULTS="$PWD" "$@"
}

@test "every figure is built, tabulated, and then up to date" {
    tiny -j2 figures
    for name in lognormal mixed inference forward inverse 2d; do
        grep -q 'published model' "figures/fig-$name.svg"
        head -c 4 "figures/fig-$name.png" | grep -qa PNG
        for model in default paper monte-carlo; do grep -q ",$model,k," "figures/fig-$name-errors.csv"; done
    done
    [ -z "$(find . -name summary -o -name '*.part')" ]
    tiny -q figures

    cp "$ROOT/pipelines/README.md" page.md
    tiny error-table ERROR_TABLE="$PWD/page.md"
    errors=$(awk -F, '/^inverse,paper,u,/ { printf "%.1f / %.1f", 100 * $4, 100 * $6 }' \
        figures/fig-inverse-errors.csv)
    grep '^| inverse | u | 1 |' page.md | grep -qF "| $errors |"
    cp page.md first.md
    tiny error-table ERROR_TABLE="$PWD/page.md"
    cmp page.md first.md
}

@test "more seeds add runs, and deleting a model's folder repeats only that model" {
    tiny fig-inference
    touch before
    tiny fig-inference SEEDS=2
    [ "$(cell runs <figures/fig-inference-errors.csv)" = 2 ]
    rm -r runs/paper
    run -1 tiny -q fig-inference SEEDS=2
    tiny fig-inference
    [ "$(cell runs <figures/fig-inference-errors.csv)" = 1 ]
    [ runs/paper/mixed/1/model.nff -nt before ]
    [ ! runs/default/mixed/1/model.nff -nt before ]
}

@test "a stage that fails leaves nothing that looks finished" {
    run -2 tiny -k fig-mixed 'mixed.fields=gen-gp -n 50 | head -c 9000'
    [ -z "$(find . -name '*.nff' -o -name '*.csv' -o -name '*.svg')" ]
    run -2 tiny -k fig-mixed 'mixed.exact=(head -3; false)'
    [ ! -e runs/truth/mixed/0/stats.csv ]
    [ ! -e figures/fig-mixed.svg ]
    tiny fig-mixed
    [ "$(wc -l <runs/truth/mixed/0/stats.csv)" = 122 ]
}

@test "the problems beyond the paper run" {
    tiny -j2 beyond >printed
    [ "$(grep -cE '^(inverse-2d|reaction|flux-side|inverse-3d) +k ' printed)" = 4 ]
    between 0.6 "$(cell cover90 <figures/heads.csv)" 1
}

@test "the aquifer is scored and drawn" {
    tiny -j2 fig-aquifer >printed
    between 0.5 "$(cell cover90 <figures/fig-aquifer-scores.csv)" 1
    grep -q 'Drawdown at the proposed well' figures/fig-aquifer.svg
}

@test "the demo prints its errors and ends with a picture" {
    tiny demo DRAWS=2000 >printed
    between 0 "$(grep -A1 mean_error printed | cell mean_error)" 0.05
    between 0 "$(grep -A1 mean_error printed | cell std_error)" 0.1
    tail -3 printed | grep -qF '*  mean'
    grep -q learnt demo/demo.svg
}

@test "hard fields and sensor records are tabulated for both models" {
    tiny -j2 hard-fields >printed
    [ "$(grep -cE '^(changing|left-skewed|bounded|zeros|maximum) +(default|paper) ' printed)" = 10 ]
    between 0.45 "$(cell exactly_zero <figures/zeros.csv)" 0.75

    field=(--domain '0:1,0:1' --grid 3x3 --length 1 --map 'exp(g/4)')
    gen-gp -n 40 "${field[@]}" | nff-cat --csv -o train.csv
    gen-gp -n 5 --seed 2 "${field[@]}" | mask-sensors --sensors 3x3 --rest rest.nff |
        nff-cat --csv -o given.csv
    nff-cat --csv rest.nff | tee gap.csv >new.csv
    for record in wind pm10 cd4; do
        for part in train given gap new; do cp $part.csv $record-$part.csv; done
    done
    tiny real DATA="$PWD" >printed
    [ "$(grep -cE '^[a-z0-9]+-(gap|new) +(default|paper) +20 ' printed)" = 10 ]
    refuses 2 "DATA=" tiny real
}

@test "the closed forms agree with Monte Carlo, also given a reading" {
    exact=(awk -f "$SCRIPTS/mixture.awk" -v sigma=0.3 -v shift=0.3 -v l=0.4)
    gen-gp -n 200000 --grid 5 --length 0.4 --map 'exp(0.3*(g + s*sin(pi*x/2)))' -o draws.nff
    stats draws.nff | "${exact[@]}" >prior.csv
    between 0 "$(stats draws.nff --against prior.csv | cell mean_error)" 0.003
    between 0 "$(stats draws.nff --against prior.csv | cell std_error)" 0.006

    printf '%s\n' snapshot,x,value a,0.5,1.2 >reading.csv
    "${exact[@]}" -v reading=reading.csv prior.csv >posterior.csv
    stats draws.nff --where 'abs(5*mean(k*(x==0.5)) - 1.2) < 0.02' --against posterior.csv >near.csv
    gen-gp -n 8000 --grid 5 --length 0.4 --sigma 0.3 | nff-cat --csv |
        "${exact[@]}" -v reading=reading.csv -v seed=1 | stats --against posterior.csv >drawn.csv
    for errors in near.csv drawn.csv; do
        between 0 "$(cell mean_error <$errors)" 0.01
        between 0 "$(cell std_error <$errors)" 0.03
    done
}

@test "runs are averaged, and the worst of the top five eigenvalues is found" {
    mkdir -p paper/c/1 paper/c/2
    printf '%s\n' field,rank,eigenvalue k,1,10 k,5,2 k,6,1 >paper/c/1/spectra.csv
    printf '%s\n' field,rank,eigenvalue k,1,12 k,5,1.5 k,6,9 >paper/c/2/spectra.csv
    awk -f "$SCRIPTS/average.awk" paper/c/*/spectra.csv | grep -qx c,paper,k,1,11,1.41421,2
    printf '%s\n' field,std_error k,0.1 | awk -f "$SCRIPTS/eigenvalues.awk" paper/c/*/spectra.csv - |
        grep -qx k,0.1,0.25
}
