#!/usr/bin/env bats
# Builds from nothing, installs, deletes the sources, and runs the main job.
load ../cli/common

# install_and_run FOLDER MAKE_ARGUMENT...
install_and_run() {
    make -s -C "$1" install BUILD=build PREFIX="$PWD/prefix" "${@:2}"
    rm -rf "$1"
    PATH=$PWD/prefix/bin:/usr/bin:/bin
    gen-gp -n 300 | mask-sensors | nff-fit | nff-sample -n 2000 | stats >stats.csv
    between -0.3 "$(cell mean 61 <stats.csv)" 0.3
    between 0.8 "$(cell std 61 <stats.csv)" 1.2
}

@test "from the tarball, with gcc" {
    tar -xzf "$(make -s -C "$ROOT" dist BUILD="$PWD")"
    install_and_run nff-*/ CC=gcc CFLAGS=-O0
}

@test "from a git clone, with clang and no warnings" {
    [[ -e $ROOT/.git ]] || skip 'not a git checkout'
    git clone -q "$ROOT" clone
    install_and_run clone CC=clang CFLAGS=-O0 STRICT=1
    grep -q 'clang version' prefix/bin/stats
}
