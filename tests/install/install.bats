#!/usr/bin/env bats
# Builds from nothing, installs, deletes the sources, and runs the main job.
load ../cli/common

# main_job BIN_FOLDER [NAME_PREFIX]
main_job() {
    PATH=$1:/usr/bin:/bin
    "${2-}gen-gp" -n 300 | "${2-}mask-sensors" | nff-fit | nff-sample -n 2000 | "${2-}stats" >stats.csv
    between -0.3 "$(cell mean 61 <stats.csv)" 0.3
    between 0.8 "$(cell std 61 <stats.csv)" 1.2
}

@test "from the tarball, with gcc, as a Debian package" {
    tar -xzf "$(make -s -C "$ROOT" dist BUILD="$PWD")"
    (umask 077 && make -s -C nff-*/ deb BUILD=build CC=gcc CFLAGS=-O0)
    mv nff-*/build/nff_*.deb nff.deb
    rm -rf nff-*/
    lintian --fail-on error nff.deb
    [[ $(dpkg-deb --field nff.deb Depends) == *libopenblas*libnetcdf*gnuplot* ]]
    dpkg-deb --extract nff.deb root
    for source in "$ROOT"/cmd/*.c; do
        name=$(basename "$source" .c)
        name=nff-${name#nff-}
        [[ $("root/usr/bin/$name" --help) == "Usage: $name "* ]]
        [[ -f root/usr/share/man/man1/$name.1.gz ]]
        [[ -f root/usr/share/bash-completion/completions/$name ]]
    done
    main_job "$PWD/root/usr/bin" nff-
}

@test "from a git clone, with clang and no warnings" {
    [[ -e $ROOT/.git ]] || skip 'not a git checkout'
    git clone -q "$ROOT" clone
    make -s -C clone install BUILD=build PREFIX="$PWD/prefix" CC=clang CFLAGS=-O0 STRICT=1
    rm -rf clone
    grep -q 'clang version' prefix/bin/stats
    main_job "$PWD/prefix/bin"
}
