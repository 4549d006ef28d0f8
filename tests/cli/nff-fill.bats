#!/usr/bin/env bats
load common

# One model serves the tests of form, which then need no fit.
setup_file() {
    cd "$BATS_FILE_TMPDIR" || return
    gen-gp -n 30 --grid 3 --domain 0:2 --length 2 --mean 50 | nff-fit -q -o model.nff
    printf 'id,x\nA,0\nB,1\n' >sites.csv
}

# fill [FLAG...]: fills standard input, and writes each estimate, which is near 50, as E.
fill() {
    nff-fill -q -n 20 --model "$BATS_FILE_TMPDIR/model.nff" "$@" | sed -E 's/\b[45][0-9]\.[0-9]+\b/E/g; s/;[45][0-9],[0-9]{2,}/;E/g'
}

wide() {
    fill --sites "$BATS_FILE_TMPDIR/sites.csv" "$@"
}

@test "a wide table keeps everything that was typed" {
    printf '\xef\xbb\xbfMast 7\r\n# raw\r\nDatum;A;B;note\r\n30.04.2024; 50,0 ;;=ok\r\n01.05.2024;"49";NA;"a;b"\r\n03.05.2024;5e1;051;\r\n\r\nEnd\r\n' >in.csv
    printf '\xef\xbb\xbfMast 7\r\n# raw\r\nDatum;A;B;note\r\n30.04.2024; 50,0 ;E;=ok\r\n01.05.2024;"49";E;"a;b"\r\n02.05.2024;E;E;\r\n03.05.2024;5e1;051;\r\n\r\nEnd\r\n' >want.csv
    wide in.csv | cmp - want.csv
    iconv -f UTF-8 -t UTF-16LE in.csv | nff-fill -q -n 20 --model "$BATS_FILE_TMPDIR/model.nff" \
        --sites "$BATS_FILE_TMPDIR/sites.csv" | iconv -f UTF-16LE -t UTF-8 | grep -E '^02.05.2024;[45][0-9],[0-9]+;'
}

@test "a long table gains three columns, and rows that go with their snapshot" {
    diff - <(fill <<<$'date,name,x,flag,pm\n1,=a,0,ok,50\n1,"b,c",1,ok,\n2,"b,c",1,odd,51') <<'END'
date,name,x,flag,pm,filled,low,high
1,=a,0,ok,50,0,50,50
1,"b,c",1,ok,E,1,E,E
2,"b,c",1,odd,51,0,51,51
2,'=a,0,,E,1,E,E
END
    [[ $(fill <<<$'x,value,low\n0,50,7' | head -1) == x,value,low,value_filled,value_low,value_high ]]
    [[ $(fill <<<$'Title\n2\nx\nZn\n0 50\n1 NA' | xargs) == 'Title 5 x Zn filled low high 0 50 0 50 50 1 E 1 E E' ]]
}

@test "rows go with their station if the table is sorted so, and backward if it runs so" {
    [[ $(wide <<<$'id,day,t\nA,2024-01-03,50\nA,2024-01-01,50\nB,2024-01-02,50\nB,2024-01-01,50' | cut -d, -f1-3 | xargs) == \
        'id,day,t A,2024-01-03,50 A,2024-01-02,E A,2024-01-01,50 B,2024-01-03,E B,2024-01-02,50 B,2024-01-01,50' ]]
}

@test "a missing time is spelt as its neighbours are" {
    added() {
        printf '%s\n' "$1,A" "$2,50" "$3,50" "$4,50" | wide "${@:5}" | sed -n 's/,E$//p' | paste -sd'|'
    }
    [[ $(added date 2023-11 2023-12 2024-02) == 2024-01 ]]
    [[ $(added date 2023-12-31 2024-01-31 2024-03-31) == 2024-02-29 ]]
    [[ $(added date '1/30/2024 11:00 PM' '1/31/2024 12:00 AM' '1/31/2024 2:00 AM') == '1/31/2024 1:00 AM' ]]
    [[ $(added date 01/02/2024 02/02/2024 04/02/2024 --dates dmy) == 03/02/2024 ]]
    [[ $(added Date,Time 2024-01-01,23:00 2024-01-01,24:00 2024-01-02,02:00) == 2024-01-02,01:00 ]]
    [[ $(added year,month,day,hour 2024,2,29,22 2024,2,29,23 2024,3,1,1) == 2024,3,1,0 ]]
    [[ $(added year,doy 2024,365 2024,366 2025,2) == 2025,1 ]]
    [[ $(added time 2024-01-01T01:00+01:00 2024-01-01T02:00+01:00 2024-01-01T04:00+01:00) == 2024-01-01T03:00+01:00 ]]
    [[ -z $(added date 2024-01-01 2024-01-03 2024-01-08) ]]
    [[ -z $(added date 2024-01-01 2024-01-02 2042-01-03) ]]
}

@test "estimates beat each station's mean, and their intervals hold the truth" {
    gen-gp -n 100 --grid 8 --length 1 --kernel matern32 --map 'exp(2 + 0.3*g)' | nff-cat --csv | cut -d, -f1,3,4 >truth.csv
    awk -F, -v OFS=, 'NR > 1 && NR % 5 == 0 { $3 = "" } 1' truth.csv >gappy.csv
    nff-fill --lower 0 gappy.csv -o full.csv --low low.csv
    read -r n error held < <(paste -d, truth.csv full.csv | awk -F, '$7 == 1 {
        n++; e += ($3 - $6) ^ 2; held += $8 <= $3 && $3 <= $9 } END { print n, sqrt(e / n), held / n }')
    [[ $n == 160 ]]
    between 0 "$error" 0.8 # the field's deviation is 2.4
    between 0.8 "$held" 0.97
    diff <(sed 1d full.csv | cut -d, -f5) <(sed 1d low.csv | cut -d, -f3)
    nff-fill --lower 0 gappy.csv --threads 1 | cmp - full.csv
}

@test "a day on which nothing was read is filled" {
    tables=$ROOT/tests/fixtures/tables
    nff-fill -q --sites "$tables/outage-sites.csv" "$tables/outage.csv" -o full.csv
    [[ $(sed 2q full.csv) == "$(sed 2q "$tables/outage.csv")" && $(cell date 2 <full.csv) == 2024-05-02 ]]
    between 0 "$(cell A 2 <full.csv)" 4
    between 0 "$(cell B 2 <full.csv)" 4
}

@test "a table without gaps needs no fit, and moving sensors get no rows" {
    printf 'date,A,B\n1,2,3\n' >in.csv
    nff-fill in.csv --sites "$BATS_FILE_TMPDIR/sites.csv" | cmp - in.csv
    gen-gp -n 60 | mask-sensors --moving --sensors 2 --keep 2 | nff-fill 2>log >out.csv
    [[ $(wc -l <out.csv) == 121 ]]
    grep 'no rows are added' log
}
