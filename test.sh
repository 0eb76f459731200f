#!/bin/sh
# Installs the Debian packages that the tests need, then lints and tests everything.
# Arguments go to `cargo test`. Tests that need root say so when they are skipped.
set -eu
cd "$(dirname "$0")"

packages="
	bsdextrautils e2fsprogs flake8 gcc ghostscript groff iproute2 ksh ldap-utils make ncurses-bin
	ncurses-term openssl plotutils poppler-utils procps python3-aiosmtpd shellcheck slapd xfsprogs
	dbus-daemon default-jdk-headless libcups2 libpaper1 samba-common-bin smbclient
"

missing=
for package in $packages; do
	dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
		missing="$missing $package"
done
if [ -n "$missing" ]; then
	sudo=
	[ "$(id -u)" = 0 ] || sudo=sudo
	$sudo apt-get update -qq
	# Without a configuration, Debian's slapd does not start.
	case $missing in *slapd*)
		echo 'slapd slapd/no_configuration boolean true' | $sudo debconf-set-selections
	esac
	# shellcheck disable=SC2086 # One word for each package.
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing
fi

tests/remote/unpack-peers "${CARGO_TARGET_DIR:-target}/tmp/peers"

shellcheck test.sh tests/remote/unpack-peers .ci/run model/standard model/raw model/network
/usr/bin/python3 -m flake8 tests

# Most tests spend their time waiting for another process.
export RUST_TEST_THREADS="${RUST_TEST_THREADS:-$(($(nproc) * 3))}"
cargo test --workspace --locked "$@"
