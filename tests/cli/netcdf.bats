#!/usr/bin/env bats
# NetCDF as xarray writes it (see fixtures/netcdf/make.py), and as we do.
load common

N=$ROOT/tests/fixtures/netcdf

GRID='snapshot,field,x,y,value
2024-02-28,t,-1.5,50.1,13
2024-02-28,t,-1.5,51.3,11
2024-02-28,t,2,51.3,12
2024-02-29,t,-1.5,50.1,23
2024-02-29,t,-1.5,51.3,21
2024-02-29,t,2,50.1,24.5
2024-02-29,t,2,51.3,22'

rows() {
    nff-cat --csv "$@" | sed 1d | paste -sd' '
}

@test "grids: packed, with fill values, a descending axis and dimensions in any order" {
    diff <(echo "$GRID") <(nff-cat --csv "$N/grid.nc" 2>&1)
    diff <(echo "$GRID") <(gzip <"$N/grid-4.nc" | nff-cat --csv 2>&1)
    [[ $(rows --value height "$N/grid.nc") == '1,height,-1.5,50.1,3 1,height,-1.5,51.3,1 1,height,2,50.1,4 1,height,2,51.3,2' ]]
    [[ $(rows --covariate height "$N/grid-4.nc") == *'2024-02-29,height,2,50.1,4'* ]]
    refuses 1 'no numbers named u among' nff-cat --value u "$N/grid.nc"
}

@test "stations: in a model's calendar, and ragged from the year 1" {
    [[ $(rows "$N/stations.nc") == '2000-02-29 00:00,rain,5,52,1 2000-02-30 12:00,rain,4,53,4 2000-02-30 12:00,rain,5,52,2' ]]
    [[ $(rows "$N/ragged.nc") == '1948-01-01,rain,5,52,1 1948-01-02,rain,4,53,4 1948-01-02,rain,5,52,2' ]]
}

@test "a file that was cut is an error" {
    for file in grid grid-4 stations; do
        for keep in -4 -40 100 8; do
            head -c "$keep" "$N/$file.nc" >cut.nc
            refuses 1 truncated nff-cat cut.nc
        done
    done
}

@test "what we write reads back" {
    nff-cat "$N/grid.nc" -o out.nc
    diff <(echo "$GRID") <(nff-cat --csv out.nc)
    grep -qa degrees_north out.nc
    gen-gp -n 3 --domain 0:1,0:1,0:2 --grid 2x3x4 -o volume.nff
    gen-gp -n 3 --domain 0:1,0:1 | mask-sensors --moving --sensors 5 -o moving.nff
    printf 'snapshot,draw,field,x,value\né,1,x,0,1\né,2,x,0,2\n' | nff-cat -o draws.nc
    [[ $(rows draws.nc) == 'é,1,x_,0,1 é,2,x_,0,2' ]]
    for stream in volume moving; do
        nff-cat $stream.nff -o out.nc.gz
        diff <(nff-cat --csv $stream.nff) <(nff-cat --csv out.nc.gz)
    done
    refuses 1 --renumber nff-cat moving.nff moving.nff -o twice.nc
    refuses 1 censored nff-cat "$ROOT/tests/fixtures/version-2.nff" -o censored.nc
}

@test "each statistic is a variable" {
    stats --quantiles 0.5 --above 12 "$N/grid.nc" -o stats.nc
    [[ $(rows --value t_mean,t_above12 stats.nc | cut -d' ' -f1,6) == '1,t_mean,-1.5,50.1,18 1,t_above12,-1.5,51.3,0.5' ]]
    refuses 2 NetCDF stats --of 'mean(t)' "$N/grid.nc" -o stats.nc
}

@test "the library is not loaded without need" {
    run ! grep -i netcdf <(ldd "$(command -v nff-cat)")
}
