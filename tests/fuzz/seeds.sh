#!/usr/bin/env bash
# Writes small valid inputs for the fuzzer named by $1 into the current folder.
set -euo pipefail

line() {
    gen-gp -n "$1" --grid 9 --map 'exp(0.3*g)'
}

plane() {
    gen-gp -n "$1" --domain 0:1,0:1 --grid 3x3 | gen-gp - --field v --domain 0:1,0:1 --grid 3x3
}

paper() {
    nff-fit --quiet --preset paper --epochs 1 --modes 2 --width 4 --blocks 2 "$@"
}

case $1 in
stream)
    line 3 | mask-sensors --sensors 3 --moving -o moving
    plane 2 | nff-cat -o plane.gz
    cat moving plane.gz "$(dirname "$0")"/../fixtures/version-?.nff >joined
    line 3 | stats --partial -o partial
    ;;
model)
    line 30 | paper -o paper
    plane 30 | paper --vector k,v -o paper-vector
    line 30 | pde-mc | paper --pde elliptic --domain -1:1 --source 1 -o paper-pde
    line 30 | nff-fit --quiet --lower 0 -o kernel
    plane 30 | nff-fit --quiet --lonlat -o kernel-plane
    line 30 | pde-mc | nff-fit --quiet --pde elliptic --domain -1:1 --source 1 -o kernel-pde
    cp "$(dirname "$0")"/../fixtures/default-time-2.nff .
    ;;
table)
    plane 1 | nff-cat --csv -o long
    printf 'Title\r\n# note\r\nDate;Lon;Lat;T\r\n"a\r\nb";1,5;2;1.200,5\r\nc;1;2;NA\r\n' >sheet
    iconv -f UTF-8 -t UTF-16 sheet >utf-16
    printf '"snapshot" "draw" "x" "value"\n"1" 2 1 0 3\n"2" 1 1 0 4\n"3" 2 1 0 5\n' | gzip >r.gz
    printf 'code,x,y\nA,0,1\nB,1,1\n\fdate,A,B\n2024-01-01,1,\nTotal,1,\n' >wide
    printf 'id,x,h\n01,0,5\n\fday,id,t\n1/2/24,01,<1\n2/2/24,01,\n4/2/24,01,3\n' >joined
    printf 'Lat:,1,2\nLon:,3,4\nDate,Time,a\n1 May 2024,9:00 PM,1\n' >preamble
    printf 'yy mm dd hh x h v\n24 1 1 0 0 1 1\n24 1 1 1 0 1 NA\n24 1 1 3 0 1 2\n' >parts
    cp "$(dirname "$0")"/../fixtures/tables/* .
    ;;
esac
