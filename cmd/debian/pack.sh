#!/bin/sh
# Turns an installed tree into a Debian package beside FOLDER, for `make deb`.
# Usage: pack.sh FOLDER VERSION, where FOLDER/debian/tmp holds usr/.
set -eu
umask 022
here=$(cd "$(dirname "$0")" && pwd)
version=$2
cd "$1"
root=debian/tmp
doc=$root/usr/share/doc/nff

# dpkg's tools take the version and the maintainer from these.
maintainer=$(sed -n 's/^Maintainer: //p' "$here/control")
[ -z "${DEBEMAIL-}" ] || maintainer="${DEBFULLNAME:-The nff developers} <$DEBEMAIL>"
{ echo "Maintainer: $maintainer" && grep -v ^Maintainer: "$here/control"; } >debian/control
cat >debian/changelog <<END
nff ($version) unstable; urgency=medium

  * Release $version.

 -- $maintainer  $(date -R ${SOURCE_DATE_EPOCH:+"--date=@$SOURCE_DATE_EPOCH"})
END

mkdir -p $doc $root/DEBIAN
install -m 644 "$here/copyright" "$here/../../README.md" debian/changelog $doc
install -m 644 /usr/share/doc/liblapacke/copyright $doc/copyright.lapacke
gzip -9n $doc/changelog $doc/README.md $root/usr/share/man/*/*
strip --remove-section=.comment --remove-section=.note $root/usr/bin/*

# NetCDF is loaded only when it is needed, so dpkg-shlibdeps cannot see it.
netcdf=$(dpkg-query --search "$(realpath "$(pkg-config --variable=libdir netcdf)/libnetcdf.so")")
dpkg-shlibdeps --warnings=0 $root/usr/bin/*
dpkg-gencontrol -Vnetcdf:Depends="${netcdf%%:*}"
(cd $root && find usr -type f -exec md5sum {} + | sort -k 2 >DEBIAN/md5sums)
dpkg-deb --root-owner-group --build $root .. >/dev/null
