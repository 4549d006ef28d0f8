#!/usr/bin/env bats
load common

# shows FILE TEXT...: the SVG file has each of these as a whole label.
shows() {
    local file=$1 text
    shift
    for text in "$@"; do
        grep -qF ">$text<" "$file" || { echo "no label '$text' in $file" >&2 && return 1; }
    done
}

@test "the ending of the name chooses the format" {
    gen-gp -n 50 | stats -o stats.csv
    for ending in svg png pdf txt; do nff-plot stats.csv -o "out.$ending"; done
    shows out.svg x k mean 'mean +/- 2 std'
    head -c 4 out.png | grep -qa PNG
    head -c 4 out.pdf | grep -q %PDF
    nff-plot <stats.csv | cmp - out.txt
    refuses 2 "must end in .svg" nff-plot stats.csv -o out.jpg
}

@test "a rising mean is drawn rising, whatever the order of the rows" {
    printf '%s\n' x,mean 2,20 0,0 1,10 >line.csv
    nff-plot line.csv --size 40x16 | grep -v mean | awk '/\*/ { print index($0, "*") }' >columns
    [ "$(wc -l <columns)" -ge 3 ]
    sort -rn columns | cmp - columns
    [ "$(head -1 columns)" -gt "$(($(tail -1 columns) + 15))" ]
}

@test "quantiles make the band, and readings go on top" {
    gen-gp -n 50 | mask-sensors -o readings.nff
    gen-gp -n 50 | stats --quantiles 0.1,0.5,0.9 | nff-plot --readings readings.nff -o out.svg
    shows out.svg '10% to 90%' readings
    gen-gp -n 1 --domain 0:1,0:1 -o plane.nff
    refuses 1 "readings.nff is 1-D, but plane.nff is 2-D" nff-plot plane.nff --readings readings.nff
}

@test "several inputs are labelled series, and each field has a panel" {
    gen-gp -n 50 --map 'exp(g)' | pde-mc | spectra -o a.csv
    gen-gp -n 50 | spectra -o b.csv
    nff-plot a.csv b.csv -o out.svg
    shows out.svg a.csv b.csv rank 'k, eigenvalue' 'u, eigenvalue'
    nff-plot a.csv b.csv --label first --label second --title 'Two spectra' --field k -o out.svg
    shows out.svg first second 'Two spectra'
    run ! shows out.svg 'u, eigenvalue'
    refuses 2 "once for each" nff-plot a.csv b.csv --label first
    refuses 1 "b.csv: there is nothing to draw" nff-plot a.csv b.csv --field u
    refuses 1 typo nff-plot a.csv --field k --field typo
}

@test "grids, scattered sites and slices of volumes make maps" {
    gen-gp -n 20 --domain 0:1,0:2 --grid 9x7 | stats | nff-plot -o grid.svg
    shows grid.svg x y 'k, mean' 'k, std'
    printf '%s\n' x,y 0,0 3,1 1,2 2,5 >sites.csv
    gen-gp -n 9 --at sites.csv | nff-plot -n 2 -o scattered.svg
    shows scattered.svg 'k, snapshot 2'
    run ! shows scattered.svg 'k, snapshot 3'
    gen-gp -n 1 --domain 0:1,0:1,0:1 --grid 5x1x5 | nff-plot -o slice.svg
    shows slice.svg x z
    gen-gp -n 1 --domain 0:1,0:1,0:1 --grid 3 -o volume.nff
    refuses 1 "take a slice" nff-plot volume.nff
}

@test "a map in text is shaded from low to high" {
    gen-gp -n 1 --domain 0:1,0:1 --map x | nff-plot | grep -qE '\.+:+\++x+#+@+'
}

@test "conditional statistics are drawn for one snapshot" {
    printf '%s\n' snapshot,x,mean,std mon,0,1,1 mon,1,2,1 tue,0,700,1 tue,1,900,1 >given.csv
    nff-plot given.csv -o out.svg
    shows out.svg 'snapshot mon'
    run ! shows out.svg 800
    nff-plot given.csv --snapshot tue -o out.svg
    shows out.svg 'snapshot tue' 800
}

@test "errors are drawn as bars" {
    printf '%s\n' field,mean_error,std_error 'k,0.01,0.03' '5%s,0.02,0.04' | nff-plot -o out.svg
    shows out.svg mean_error std_error k 5%s
}

@test "a constant, a single point and a missing std can be drawn" {
    gen-gp -n 2 --map 3 | stats | nff-plot -o out.png
    gen-gp -n 2 --domain 0:1,0:1 --map 0 | stats | nff-plot -o out.png
    printf '%s\n' x,mean,std 1,2, | nff-plot -o out.svg
    shows out.svg mean
}

@test "names stay text" {
    # shellcheck disable=SC1003,SC2016
    names=('`touch made`' "it's; system('touch made') #" 'a_b^c @d {/e}' 'back\\slash\\' 'größe 2')
    for name in "${names[@]}"; do
        gen-gp -n 2 --field "$name" | nff-plot --title "t $name" --label "l $name" -o out.svg
        shows out.svg "$name" "t $name" "l $name, snapshots"
    done
    gen-gp -n 2 | nff-plot --title $'"\n!touch made\n<b>&#x' -o out.svg
    shows out.svg '" !touch made &lt;b>&#x26;#x'
    [ ! -e made ]
}

@test "without gnuplot it says what to install" {
    gen-gp -n 2 -o paths.nff
    refuses 1 gnuplot-nox env PATH=/nonexistent "$(command -v nff-plot)" paths.nff
}

@test "a stream that breaks off after the paths drawn leaves the old picture" {
    gen-gp -n 100 -o paths.nff
    head -c 90000 paths.nff >cut.nff
    echo old >out.svg
    refuses 1 cut.nff nff-plot cut.nff -o out.svg
    [ "$(cat out.svg)" = old ]
}

# proportions SVG: the height of its first image over its width.
proportions() {
    sed -n "s/.*<image.* width='\([0-9.]*\)' height='\([0-9.]*\)'.*/\2 \1/p" "$1" | awk 'NR == 1 { print $1 / $2 }'
}

@test "any column makes a map, in true proportions on the Earth" {
    gen-gp -n 20 --domain 0:8,58:62 | stats --above 0 -o map.csv
    nff-plot map.csv --column above0 -o plane.svg
    shows plane.svg 'k, above0' x
    between 0.49 "$(proportions plane.svg)" 0.51
    nff-plot map.csv --lonlat -o earth.svg
    shows earth.svg longitude latitude
    between 0.98 "$(proportions earth.svg)" 1.02
    refuses 1 "no column 'q0.5' among" nff-plot map.csv --column q0.5
}

@test "masked places are blank" {
    gen-gp -n 2 --domain 0:1,0:1 --map x | stats | awk -F, 'NR == 1 || $2 < 0.3 || $2 > 0.7' |
        nff-plot --column mean | grep -qE '\.:+ {15,}#+@'
}

@test "a station is drawn through time" {
    printf '%s\n' date,well,level,filled,low,high 2024-01-01,A,1,0,1,1 2024-01-01,B,700,0,700,700 \
        2024-01-03,B,900,0,900,900 2024-01-02,B,800,1,500,1000 2024-01-02,A,2,0,2,2 >long.csv
    nff-plot long.csv --station B -o out.svg
    shows out.svg B level '90% interval' filled '2024-01-02 00:00' 1000
    sed 's/^date/battery,&/; s/^2/12.5,&/' long.csv | nff-plot -o out.svg
    shows out.svg A level
    refuses 1 'nothing to draw of station C' nff-plot long.csv --station C
    for end in 5 0 90; do printf 'date,A,B\n1,1,4\n2,1,%s\n' $end >$end.csv; done
    nff-plot 5.csv --station B --low 0.csv --high 90.csv -o out.svg
    shows out.svg '90% interval' 90
    printf '%s\n' snapshot,field,x,mean,std 1,k,0,1,1 1,k,3,500,50 2,k,3,500,50 | nff-plot --station 3 -o out.svg
    shows out.svg 'mean +/- 2 std' 600
}
