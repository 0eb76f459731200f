#!/bin/sh
# Installs the Debian packages that the tests need, then lints and tests everything.
# Arguments go to `cargo test`. Tests that need root say so when they are skipped.
set -eu
cd "$(dirname "$0")"

packages="
	bsdextrautils cppcheck dbus-daemon default-jdk-headless dpkg-dev e2fsprogs eatmydata flake8 gcc
	fonts-noto-cjk fonts-noto-core
	ghostscript groff iproute2 ksh ldap-utils libavahi-client3 libcups2 libpaper1 logrotate
	make man-db mandoc ncurses-bin ncurses-term openssl plotutils poppler-utils procps
	zbar-tools zint python3-aiosmtpd samba-common-bin shellcheck slapd smbclient strace systemd tzdata xfsprogs zsh
	chromium chromium-driver curl eslint node-typescript python3-prometheus-client
	libavahi-core7 libdaemon0 libgdbm6 libreoffice-writer python3-cups
"

missing=
for package in $packages; do
	dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
		missing="$missing $package"
done
if [ -n "$missing" ]; then
	# Both take minutes. If this build fails for want of a package, the one below goes on from there.
	cargo test --workspace --locked --no-run --quiet 2>/dev/null &
	sudo=
	[ "$(id -u)" = 0 ] || sudo=sudo
	$sudo apt-get update -qq
	# Without a configuration, Debian's slapd does not start.
	case $missing in *slapd*)
		echo 'slapd slapd/no_configuration boolean true' | $sudo debconf-set-selections
	esac
	# shellcheck disable=SC2086 # One word for each package.
	$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
		-o Dpkg::Options::=--force-unsafe-io $missing
	wait
fi

tests/remote/unpack-peers "${CARGO_TARGET_DIR:-target}/tmp/peers"

shellcheck test.sh bench/run tests/remote/unpack-peers .ci/run
shellcheck model/standard model/raw model/network
shellcheck packaging/build-deb packaging/install-crates packaging/lpsched.init packaging/*/p* \
	tests/install/scratch-root tests/install/package-life
/usr/bin/python3 -m flake8 tests
cppcheck --quiet --error-exitcode=1 --enable=warning,portability tests qdaemon/libqb
# A Node.js that is not Debian's does not look for Debian's modules.
NODE_PATH=/usr/share/nodejs eslint --format unix lpweb/assets/live.js
tsc --noEmit --allowJs --checkJs --strict --target es2020 --typeRoots lpweb/assets lpweb/assets/live.js

# Most tests spend their time waiting for another process.
export RUST_TEST_THREADS="${RUST_TEST_THREADS:-$(($(nproc) * 3))}"
cargo test --workspace --locked "$@"
