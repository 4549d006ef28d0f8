#!/usr/bin/env bats
# The Makefile's own goals, on what is already built.
load common
load ../examples/support

run_make() {
    make -s -C "$ROOT" BUILD="${NFF_BUILD:-build}" --old-file=all "$@"
}

@test "install honours DESTDIR, PREFIX and a name prefix, and uninstall undoes it" {
    settings=(DESTDIR="$PWD/a stage" PREFIX=/opt/x NAME_PREFIX=nff-)
    run_make install "${settings[@]}"
    cd "a stage/opt/x"
    [[ -x bin/nff-stats && -x bin/nff-fit && ! -e bin/stats && ! -e bin/nff-nff-fit ]]
    [[ -f share/man/man5/nff-stream.5 && -f share/bash-completion/completions/nff-stats ]]
    grep -q 'Fl -quantiles' share/man/man1/nff-stats.1
    examples_of share/man/man1/nff-cat.1 >"$BATS_TEST_TMPDIR/examples"
    (cd "$BATS_TEST_TMPDIR" && env PATH="$OLDPWD/bin:/usr/bin:/bin" bash -e examples >/dev/null)
    run_make uninstall "${settings[@]}"
    [[ -z $(find . -type f) ]]
}

@test "completion offers a tool's options and their choices" {
    cp "$ROOT/cmd/completion.bash" gen-gp
    # shellcheck source=cmd/completion.bash
    source ./gen-gp
    complete -p gen-gp
    _nff_complete gen-gp --ker gen-gp
    [[ ${COMPREPLY[*]} == --kernel ]]
    _nff_complete gen-gp matern --kernel
    [[ ${COMPREPLY[*]} == 'matern12 matern32 matern52' ]]
    _nff_complete gen-gp '' --output
    [[ ${#COMPREPLY[@]} == 0 ]]
}

@test "a missing library is named, with the fix" {
    run ! env PKG_CONFIG_LIBDIR=/nonexistent PKG_CONFIG_PATH= make -s -C "$ROOT" BUILD="$PWD"
    [[ $output == *'Not installed: gsl '*"Run 'make deps'"* ]]
}

@test "deps installs only what is missing, and before the other goals start" {
    mkdir fake
    cat >fake/dpkg-query <<'END'
#!/bin/sh
[ "$4" = libgsl-dev ] || echo installed
END
    cat >fake/apt-get <<END
#!/bin/sh
echo "\$@" >>"$PWD/log"
[ -d "$PWD/doomed" ]
END
    printf '#!/bin/sh\nexec "$@"\n' >fake/sudo
    chmod +x fake/*
    mkdir doomed
    PATH=$PWD/fake:$PATH make -s -j4 -C "$ROOT" BUILD="$PWD/doomed" clean deps
    [[ ! -e doomed ]]
    grep '^install .*=120 libgsl-dev$' log
}
