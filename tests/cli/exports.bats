#!/usr/bin/env bats
# Tables as publishers and loggers export them.
load common

T=$ROOT/tests/fixtures/tables

# rows [ARGUMENT...]: the rows that nff-cat reads, on one line. Its messages go to the file `log`.
rows() {
    nff-cat --csv "$@" 2>log | sed 1d | paste -sd' '
}

# advised TEXT ARGUMENT...: nff-cat fails with TEXT. Prints the rows of the command that it advises.
advised() {
    refuses 1 "$1" nff-cat "${@:2}"
    local message
    message=$(nff-cat "${@:2}" 2>&1 >/dev/null) || true
    eval "nff-cat ${message##* nff-cat }" 2>log | sed 1d | paste -sd' '
}

@test "a time in several columns is put together" {
    [[ $(rows "$T/ymd.csv") == '2024-01-05,k,10,50,1 2024-02-05,k,11,51,9 2024-07-05,k,12,52,25' ]]
    [[ $(rows "$T/sample-date.csv") == '2024-01-05 09:00,k,10,50,1 2024-07-20 09:00,k,11,51,25' ]]
    [[ $(rows <<<$'Year,DOY,Hour,x,t\n2024,60,7,0,1') == '2024-02-29 07:00,k,0,1' ]]
    [[ $(rows <<<$'year,month,x,t\n1978,Feb,0,1') == '1978-02,k,0,1' ]]
    [[ $(rows <<<$'year,season,x,t\n1978,wet,0,1') == '1978 wet,k,0,1' ]]
    [[ $(rows --position 0 <<<$'#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n2024 01 02 03 50 7.5') == '2024-01-02 03:50,k,0,7.5' ]]
    [[ $(rows <<<$'lev_dt,lev_tm,lev_tz_cd,x,lev_va\n2016-10-26,09:22,PDT,0,2.5\n2016-10-27,,,0,3') == '2016-10-26 09:22 PDT,k,0,2.5 2016-10-27,k,0,3' ]]
    [[ $(rows <<<$'Start,ResultTime,x,value\n2023-01-01,2024-05-05,0,1') == '2023-01-01,k,0,1' ]]
    [[ $(rows <<<$'local,utc,x,value\n2024-01-01T01:00+01:00,2024-01-01T00:00Z,0,1') == '2024-01-01T00:00Z,k,0,1' ]]
}

@test "an hour beside a date counts if a site is read twice in a day" {
    [[ $(rows <<<$'date,hour,x,t\n2024-01-01,1,0,1\n2024-01-01,2,0,3') == '2024-01-01 01:00,k,0,1 2024-01-01 02:00,k,0,3' ]]
    [[ $(rows <<<$'date,visit time,x,t\n2024-01-01,9:10,0,1\n2024-01-01,11:45,1,3') == '2024-01-01,k,0,1 2024-01-01,k,1,3' ]]
}

@test "a usual column names the snapshots alone, unless another is needed" {
    [[ $(rows <<<$'day,step,built,x,t\n1,7,2001-01-01,0,1\n1,7,2002-01-01,1,2\n2,8,2001-01-01,0,3') == '1,k,0,1 1,k,1,2 2,k,0,3' ]]
    [[ $(rows <<<$'month,day,x,t\n1,5,0,1\n2,5,1,2') == '1 5,k,0,1 2 5,k,1,2' ]]
    [[ $(rows <<<$'season,time,x,t\nwet,09:00,0,1\ndry,09:00,0,2') == 'wet 09:00,k,0,1 dry 09:00,k,0,2' ]]
}

@test "interleaved rows are put in time order, in any spelling" {
    order() {
        printf '%s\n' date,x,value "$1,0,1" "$2,0,2" "$1,1,3" >t.csv
        rows t.csv "${@:3}" | sed 's/,k//g'
    }
    [[ $(order 01/02/2024 13/01/2024) == '13/01/2024,0,2 01/02/2024,0,1 01/02/2024,1,3' ]]
    [[ $(order 2/1/2024 1/13/2024) == 1/13/2024,* ]]
    [[ $(order '1 Feb 2024' '9 Jan 2024') == '9 Jan'* ]]
    [[ $(order '2024-10-27 02:00+01:00' '2024-10-27 02:30+02:00') == '2024-10-27 02:30'* ]]
    [[ $(order '2024-01-01 24:00' '2024-01-02 00:00' --quiet) == '2024-01-01 24:00,0,1.5 2024-01-01 24:00,1,3' ]]
    [[ $(order 02/01/2024 01/01/2024) == 01/01/2024,* ]]
    [[ $(order 01/02/2024 02/01/2024 --dates mdy) == 2024-01-02,* ]]
    [[ $(advised '--dates mdy' t.csv) == '2024-01-02,k,0,2 2024-02-01,k,0,1 2024-02-01,k,1,3' ]]
}

@test "quantities, units and depths are never averaged" {
    [[ $(rows "$T/pollutant.csv") == '2024-05-01,NO2,10,50,20 2024-05-01,NO2,11,51,24 2024-05-01,CO,10,50,300' ]]
    [[ $(head -2 "$T/pollutant.csv" | rows) == '2024-05-01,k,10,50,20' ]]
    [[ $(advised 'differ in column depth' "$T/depth.csv") == '2024-05-01,k,10,50,1,18 2024-05-01,k,10,50,40,6' ]]
    [[ $(rows --ignore depth "$T/depth.csv") == '2024-05-01,k,10,50,12' ]]
    [[ $(advised 'both ppm and ug/m3' "$T/mixed-units.csv") == '2024-05-01,o3 ppm,10,50,0.03 2024-05-01,o3 ug/m3,11,51,60' ]]
    [[ $(sed 's#ppm#µg/m³#' "$T/mixed-units.csv" | rows) == '2024-05-01,o3,10,50,0.03 2024-05-01,o3,11,51,60' ]]
    [[ $(rows <<<$'date,x,stof,value\n1,0,NO2,20\n1,0,O3,21') == '1,NO2,0,20 1,O3,0,21' ]]
    printf 'date,x,Gas,value\n1,0,radon,20\n1,0,argon,300\n' >t.csv
    [[ $(advised 'differ in column Gas' t.csv) == '1,radon,0,20 1,argon,0,300' ]]
    printf 'run,x,value\n1,0,20\n2,0,21\n' >t.csv
    [[ $(advised 'differ in column run' t.csv) == '1,k,0,20 2,k,0,21' ]]
}

@test "replicates are averaged, and the warning names their column" {
    [[ $(rows <<<$'date,x,AQI,POC,value\n1,0,7,1,2\n1,0,30,2,8') == '1,k,0,5' ]]
    grep -F 'differ in column POC, are averaged' log
    [[ $(rows <<<$'date,x,inlet,value\n1,0,left,20\n1,0,right,22') == '1,k,0,21' ]]
}

@test "a survey has no snapshot column" {
    [[ $(rows "$T/survey.csv") == '1,k,0,0,410 1,k,5,9,655 1,k,9,2,230' ]]
    [[ $(rows <<<$'Sample ID,Soil,Site Longitude,SiteLat,Zn\n17,clay,5.5,50.9,410') == '1,k,5.5,50.9,410' ]]
    [[ ! -s log ]]
    [[ $(rows <<<$'tag,x,girth\n7,0,1.5\n8,1,2.5') == '1,k,0,1.5 1,k,1,2.5' ]]
}

@test "station names are joined to the file of sites" {
    [[ $(rows --sites "$T/wells.csv" "$T/long-ids.csv") == '2024-05-01,k,0,0,3.2 2024-05-01,k,5,9,4.1' ]]
    printf 'county,id,x,height\nA,007,1,10\nA,7,2,20\n' >sites.csv
    [[ $(rows --sites sites.csv --covariate height <<<$'date,id,t\n1,007,7') == '1,k,1,7 1,height,1,10' ]]
    printf 'date,id,t\n1,007,7\n1,07,8\n' >t.csv
    refuses 1 "t.csv:3: sites.csv has no station '07'" nff-cat --sites sites.csv t.csv
    printf 'name,x\nMühle,1\nUpper Field,2\nplanned,\n' >sites.csv
    [[ $(rows --sites sites.csv <<<$'time\tMU\xcc\x88HLE\tUpper Field\n2024-01-01 09:00\t5\t6') == *,1,5\ *,2,6 ]]
    refuses 1 'sites.csv:4: a coordinate of sensor planned' nff-cat --sites sites.csv <<<$'time,planned\n1,2'
    refuses 1 'nff-cat --sites FILE' nff-cat "$T/long-ids.csv"
    refuses 1 'W1 and W2 have one position' nff-cat --position 0,0 "$T/long-ids.csv"
}

@test "columns can be left out" {
    [[ $(advised 'Battery has readings' --sites "$T/outage-sites.csv" "$T/battery.csv") == '2024-05-01,k,0,0,1 2024-05-01,k,5,9,2' ]]
    { echo date,x,a,b && seq -f '%g,0,1,' 1200 && echo 1201,0,1,2; } >t.csv
    refuses 1 't.csv:1202: column b has readings too' nff-cat t.csv
}

@test "framing is skipped, and said to be" {
    [[ $(rows --sites "$T/wells.csv" "$T/levels.rdb") == '2024-05-01,k,0,0,3.2' ]]
    grep -F 'levels.rdb:5: skipped 1 line of units or formats' log
    [[ $(advised "no column 'x'" "$T/levels.rdb") == '2024-05-01,k,0,0,3.2' ]]
    [[ $(rows "$T/units-row.csv") == '2024-05-01T00:00:00Z,k,-70,40,11.5 2024-05-01T00:00:00Z,k,-71,41,10.9' ]]
    [[ $(rows "$T/footer.csv") == '2024-05-01,k,0,0,3 2024-05-01,k,5,9,2.1' ]]
    grep -F 'footer.csv:5: skipped 1 line as a footer' log
    [[ $(rows "$T/gslib.dat") == '1,k,0,0,410 1,k,5,9,655' ]]
    [[ $({ seq -f '# the date of note %g' 3000 && cat "$T/two-days.csv"; } | rows) == '2024-05-01,k,0,0,1 2024-05-02,k,0,0,2' ]]
}

@test "a damaged row is no footer" {
    for damage in 'oops\n2024-05-02,0,0,1' 2024-0 '2024-05-02,0'; do
        printf 'date,x,y,value\n2024-05-01,0,0,3\n%b\n' "$damage" >t.csv
        refuses 1 't.csv:3: the row has' nff-cat t.csv
    done
    printf 'site,date,x,value\nLeeds,1,0,3\nLee' >t.csv
    refuses 1 't.csv:3: the row has' nff-cat t.csv
    printf 'date,x,value\n2024-05-01,a,b\n2024-05-02,0,1\n' >t.csv
    refuses 1 't.csv:2: ' nff-cat t.csv
}

@test "positions may stand above the header" {
    [[ $(rows <<<$'latitude,longitude,timezone\n52.5,13.4,GMT\n\ntime,rain (mm)\n2024-01-01T00:00,0.2') == '2024-01-01T00:00,k,13.4,52.5,0.2' ]]
    [[ $(rows <<<$'# Latitude: 52.5\n# Longitude: -1\ndate,rain\n2024-01-01,2') == '2024-01-01,k,-1,52.5,2' ]]
    [[ $(rows <<<$'Oxford\nLocation: 4509E, Lat 51.761 Lon -1.262, 63 metres\nyyyy mm tmax\n1853 1 8.4') == '1853-01,k,-1.262,51.761,8.4' ]]
    cat >t.csv <<'END'
Site Name,,Quay,,,,Park,
Latitude,,56,,,,57,
Longitude,,-2,,,,-3,
Date,Time,Ozone,Status,Soot,Status,Ozone,Status
2024-01-01,24:00:00,1,V,2,V,No data,
2024-01-02,01:00:00,,,,,3,P
END
    [[ $(rows t.csv) == '2024-01-01 24:00:00,Ozone,-2,56,1 2024-01-01 24:00:00,Soot,-2,56,2 2024-01-02 01:00:00,Ozone,-3,57,3' ]]
    grep -F 'skipped 3 lines above the header' log
}

@test "the advised command gets past every choice" {
    cat >"a logger.dat" <<'END'
"TOA5","Mast","CR1000","77"
"TIMESTAMP","RECORD","Air T","Wind's"
"TS","RN","Deg C","m/s"
"","","Avg","Max"
"2021-06-18 21:00:00",10,13,8.5
"2021-06-18 22:00:00",11,12,NAN
END
    [[ $(advised --position "a logger.dat") == '2021-06-18 21:00:00,k,0,0,8.5' ]]
}

@test "readings beyond a limit are censored" {
    [[ $(rows "$T/nondetect.csv") == '2024-05-01,k,0,0,<0.5 2024-05-01,k,5,9,2.1' ]]
    [[ $(rows <<<$'x;remark;Zn\n0;<;0,5\n1;;2\n2;;≥ 90') == '1,k,0,<0.5 1,k,1,2 1,k,2,>90' ]]
    sed 's/<0.5/ND/' "$T/nondetect.csv" >t.csv
    refuses 1 'as in <0.5' nff-cat t.csv
}

@test "a flag without effect gets a warning, and --select picks snapshots" {
    nff-cat "$T/two-days.csv" -o days.nff
    [[ $(rows --snapshot 2024-05-02 days.nff) == *' '* ]]
    grep -e '--snapshot has no effect.*--select' log
    [[ $(rows --select 2024-05-02 days.nff) == '2024-05-02,k,0,0,2' ]]
    [[ $(rows --select ..2024-05-01 days.nff) == '2024-05-01,k,0,0,1' ]]
    [[ $(gen-gp -n 12 --grid 1 | rows --select 9..11 | wc -w) == 3 ]]
    refuses 1 'no such snapshot' nff-cat --select 2024-06 days.nff
}

@test "one field meets one field" {
    gen-gp -n 10 --field pm25 --domain -80:-76,36:40 --grid 2x2 --mean 30 | nff-fit -q -o model.nff
    nff-sample model.nff --given "$T/named-column.csv" --at "$T/named-column.csv" -n 2 -o draws.nff
    [[ $(rows draws.nff) == '2024-05-01,1,pm25,-78,38,30 2024-05-01,2,pm25,-78,38,30' ]]
    nff-cat --field o3 "$T/named-column.csv" -o other.nff
    refuses 1 'no field o3' nff-sample model.nff --given other.nff
}
