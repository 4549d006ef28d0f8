#!/usr/bin/env bats
# Tables as people save them, through nff-cat.
load common

CLEAN='snapshot,field,x,y,value
mai é,k,0.5,2,1200.25
mai é,k,1.5,2,-3
juin,k,0.5,2,0.004'

# gives EXPECTED [FLAG...]: standard input converts to that table, without a word.
gives() {
    diff <(echo "$1") <(nff-cat --csv "${@:2}" 2>&1)
}

# rejects TEXT TABLE [FLAG...]: the table, with backslash escapes, fails with that message.
rejects() {
    printf '%b' "$2" >t.csv
    refuses 1 "$1" nff-cat t.csv "${@:3}"
}

@test "encodings and line endings" {
    for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE; do
        iconv -f UTF-8 -t $encoding <<<$'\xef\xbb\xbf'"$CLEAN" | gives "$CLEAN"
    done
    iconv -f UTF-8 -t UTF-16LE <<<"$CLEAN" | gzip | gives "$CLEAN"
    iconv -f UTF-8 -t WINDOWS-1252 <<<"$CLEAN" | gives "$CLEAN"
    echo "${CLEAN//$'\n'/$'\r\n'}" | gives "$CLEAN"
    printf %s "${CLEAN//$'\n'/$'\r'}" | gives "$CLEAN"
    printf 'snapshot,x,value\n\xec\xe0\xe9,1,2\n' | nff-cat 2>&1 >/dev/null | grep -F ':2: not UTF-8'
}

@test "separators, quotes and decimal marks" {
    tr ',.' ';,' <<<"$CLEAN" | gives "$CLEAN"
    tr ',.' '\t,' <<<"$CLEAN" | gives "$CLEAN"
    tr , '|' <<<"$CLEAN" | gives "$CLEAN"
    gives "$CLEAN" <<'END'
  snapshot   x   y  value
  "mai é"  0.5   2  1.20025e3
  "mai é"  1.5   2  −3
  juin     .5   +2  4E-3
END
    gives "$CLEAN" <<'END'
"Snapshot", "X" ,Y, VALUE,
"mai é", "0,5", 2, "1.200,25",
 mai é , "1,5", 2, -3,
juin, "0,5", 2, "0,004",
END
}

@test "titles, comments, empty rows, extra columns and joined tables" {
    gives "$CLEAN" <<'END'
Value by date and x,,,,,
# columns: snapshot, x, y and value
"",note,value,y,x,snapshot
1,"two
lines",1200.25,2,0.5,mai é
,,,,,

# a comment, with, as, many, commas, as a row
2,,-3,2,1.5,mai é
"",note,value,y,x,snapshot
3,,0.004,2,0.5,juin
END
}

@test "R's write.table and NumPy's savetxt" {
    want=$'snapshot,field,x,value\n7,k,0.5,2'
    printf '"snapshot" "x" "value"\n"1" 7 0.5 2\n' | gives "$want"
    printf '"X","snapshot","x","value"\n1,7,0.5,2\n' | gives "$want"
    printf '# snapshot x value\n7 5.0e-01 2.0e+00\n' | gives "$want"
}

@test "usual names, where only one reading is possible" {
    want=$'snapshot,field,x,y,value\nd,k,1,2,3'
    printf 'Lat,Lon,Date,station,PM10\n2,1,d,A,3\n' | gives "$want"
    printf 'time,x (m),y (m),value [mm],other\nd,1,2,3,4\n' | gives "$want"
    rejects "t.csv:1: no column 'value' among 'date', 'x', 'a', 'b'; choose with nff-cat --value" \
        'date,x,a,b\n1,2,3,4\n'
    rejects --snapshot 'date,time,x,value\n1,2,3,4\n'
    rejects --coords 'X,date,lon,lat,value\n1,2,3,4,5\n'
    rejects "no column 'y'" 'snapshot,x,z,value\n1,2,3,4\n'
    rejects "more than one column could be 'value'" 'snapshot,x,value,value\n1,2,3,4\n'
}

@test "flags choose columns" {
    printf 'd,h,time,e,u,v\nmon,9,1,2,3,4\n' >t.csv
    gives $'snapshot,field,x,y,value\nmon 9,u,2,1,3\nmon 9,v,2,1,4' \
        --snapshot d,h --coords e,time --value u,v <t.csv
    gives $'snapshot,field,x,value\n1,wind,2,3' --coords E --value u --field wind <t.csv
    gives $'snapshot,field,x,value\n1,mon,2,3' --coords e --value u --field-column d <t.csv
    refuses 1 "column 'w' among" nff-cat --coords e --value w t.csv
    refuses 2 'more than 3' nff-cat --coords h,e,u,v t.csv
}

@test "missing readings are skipped and counted" {
    printf 'snapshot,x,value\n1,1,\n1,2,NA\n1,3,nan\n1,4,#N/A\n1,5,-9999.0\n2,6,gone\n3,7,8\n' >t.csv
    nff-cat --missing -9999 --missing gone t.csv 2>log | gives $'snapshot,field,x,value\n3,k,7,8'
    grep -F 'skipped 6 missing readings of 7' log
    nff-cat --missing gone t.csv 2>&1 >/dev/null | grep -F 't.csv:6: if -9999 marks'
    [[ -z $(nff-cat --quiet --missing gone t.csv 2>&1 >/dev/null) ]]
}

@test "repeated readings are averaged, with a warning" {
    printf 'snapshot,x,value\n1,5,1\n1,0,7\n1,5,2\n1,5,6\n' | nff-cat 2>log |
        gives $'snapshot,field,x,value\n1,k,5,3\n1,k,0,7'
    grep ':4: a site is repeated.*averaged' log
}

@test "bad cells and rows name their line" {
    for value in low 1x 0x10 1e 1..2 '"1,2,3"'; do
        rejects 't.csv:3: ' "snapshot,x,value\n1,1,1\n1,2,$value\n"
    done
    rejects "t.csv:2: '-Inf' in column value is not finite" 'snapshot,x,value\n1,1,-Inf\n'
    rejects 'not finite' 'snapshot,x,value\n1,1,1e999\n'
    rejects 't.csv:2: the coordinate in column x is missing' 'snapshot,x,value\n1,NA,1\n'
    rejects 't.csv:3: the row has 4 cells' 'snapshot,x,value\n1,1,1\n1,2,3,5\n'
    rejects 't.csv:3: the row has 2 cells' 'snapshot,x,value\n1,1,1\n1,2'
    rejects 't.csv:2: a quote is never closed' 'snapshot,x,value\n"1,1,1\n1,2,3\n'
    rejects 't.csv:2: the draw' 'snapshot,draw,x,value\n1,1.5,1,1\n'
    rejects 'limit of 255 bytes' "snapshot,x,value\n$(printf %0256d 1),1,1\n"
    rejects 't.csv:3: ' 'date,x,note,pm\n1,1,a,1\nsnapshot,x,y,value\n1,1,1,1\n'
    rejects 'no rows' 'snapshot,x,value\n'
    rejects 'every reading is missing' 'snapshot,x,value\n1,1,NA\n'
    rejects 'binary data' 'PK\03\04\024\0\0\0'
}

@test "a mark that may group thousands is not guessed" {
    rejects "t.csv:2: the comma in '1,234'" 'snapshot\tx\tvalue\n1\t1\t1,234\n'
    rejects "t.csv:2: the point in '538.708'" 'snapshot;x;value\n1;538.708;2,5\n'
    rejects 't.csv:3: ' 'snapshot;x;value\n1;1;2,5\n1;2;1.500\n'
    printf 'snapshot;x;value\n1;1;1,234\n' | gives $'snapshot,field,x,value\n1,k,1,1.234'
}

@test "snapshots keep their order, unless they are interleaved and their names tell the time" {
    order() {
        printf '%s\n' snapshot,x,value "$@" | nff-cat --csv | sed 1d | cut -d, -f1,3 | xargs
    }
    [[ $(order 10,2,0 10,1,0 9,1,0) == '10,2 10,1 9,1' ]]
    [[ $(order 10,2,0 9,1,0 10,1,0) == '9,1 10,1 10,2' ]]
    [[ $(order 2024-02,1,0 2024-01,2,0 2024-02,2,0) == '2024-01,2 2024-02,1 2024-02,2' ]]
    [[ $(order b,1,0 a,1,0 b,2,0) == 'b,1 b,2 a,1' ]]
}

@test "a table too large for memory gives the same from rows in another order" {
    for prefix in '' day; do
        awk -v p="$prefix" 'BEGIN { print "snapshot,x,value"
            for (s = 1; s <= 9000; s++) for (x = 1; x <= 5; x++) print p s "," x "," s * x }' >by-time.csv
        sort -s -t, -k2,2n by-time.csv >by-site.csv
        cmp <(nff-cat by-time.csv) <(nff-cat by-site.csv)
    done
    nff-cat --csv by-site.csv | cut -d, -f1,3,4 | cmp - by-time.csv
    TMPDIR=/nonexistent refuses 1 'set TMPDIR' nff-cat by-site.csv
}

@test "wide tables" {
    printf 'Network\nname;id;Lat;Lon\nNorth;101;2;0,5\nSouth;102;2;1,5\nIdle;103;9;9\n' >sites.csv
    printf 'Readings\n,101,102,note\nmai é,1200.25,-3,ok\njuin,0.004,,\n' >unclear.csv
    refuses 1 --snapshot nff-cat --sites sites.csv unclear.csv
    sed 's/^,/date,/' unclear.csv | gives "$CLEAN" --quiet --sites sites.csv
    printf 'month,north,south\nmai é,1200.25,-3\njuin,0.004,NA\nTotal,1200.254,-3\n' |
        gives "$CLEAN" --quiet --sites sites.csv
    printf 'South\n7\n' | gives $'snapshot,field,x,y,value\n1,k,1.5,2,7' --sites sites.csv
    rejects 'column East has readings' 'date,North,East\n1,2,3\n' --sites sites.csv
    printf 'snapshot,time\n1,7\n' | gives $'snapshot,field,x,value\n1,k,3,7' --sites <(printf 'id,x\ntime,3\n')
    echo 'North;104;5;5' >>sites.csv
    rejects 'sites.csv:6: sensor North has two positions' 'date,North\n1,2\n' --sites sites.csv
}

@test "names that we write are never formulas" {
    printf 'snapshot,field,x,value\n=1+1,@a,1,2\n-5,"+b,c",1,2\n' |
        gives $'snapshot,field,x,value\n\'=1+1,\'@a,1,2\n-5,"\'+b,c",1,2'
}

@test "covariates become fields, from a column or from the file of sites" {
    want=$'snapshot,field,x,value\n1,k,0,3\n1,height,0,120'
    printf 'x,height,zinc\n0,120,3\n' | gives "$want" --covariate height
    printf 'id,x,height\nA,0,120\nB,5,\n' >sites.csv
    printf 'A\n3\n' | gives "$want" --covariate height --sites sites.csv
    nff-cat <<<"$want" | gives "$want" --covariate height
    rejects 'covariate height is missing at B, x = 5' 'A,B\n3,4\n' --covariate height --sites sites.csv
    rejects 'covariate height is missing at x = 5' "$want\n1,k,5,4\n" --covariate height
}
