#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

usage() {
  cat <<'END'
Usage: ./bootstrap.sh [--tests] [--lint] [--fuzz] [--packaging] [-Doption=value]...

Installs the Debian packages that are missing, and builds into build/, or into
$MCX_BUILD_DIR where that is set.

  --tests          also install what the tests need, and require the tests
  --lint           also install the formatter and the linters
  --fuzz           also install clang and libFuzzer, for tests/fuzz/run.sh
  --packaging      also install what builds and checks the Debian packages
  -Doption=value   an option for meson
END
}

# To build, and to run examples/demo.sh.
build_packages=(
  gcc libc6-dev meson ninja-build pkgconf
  gobject-introspection libgirepository1.0-dev
  libglib2.0-dev
  libgstreamer1.0-dev
  libncurses-dev # the dispatcher console
  libpcap-dev
  libsrtp2-dev
  libssl-dev
  libxml2-dev
  libcjose-dev libjansson-dev # provisioning: JOSE, which needs both
  libcurl4-openssl-dev libmicrohttpd-dev libxmlsec1-dev # its HTTP and XML
  libgnutls28-dev # the lab KMS's TLS
  gstreamer1.0-tools
  gstreamer1.0-plugins-base # audiotestsrc
  gstreamer1.0-plugins-good # RTP, UDP, wavenc
  gstreamer1.0-plugins-bad  # voamrwbenc, pcapparse, srtpenc
  gstreamer1.0-plugins-ugly # amrwbdec
)

# The sanitizers' run-time libraries come with gcc.
test_packages=(
  bsdextrautils xxd # hex dumps
  curl # a browser, for the login
  g++ # the public headers, from C++
  gir1.2-gstreamer-1.0 python3-gi
  jq
  libgstreamer-plugins-base1.0-dev # the SDP parser
  libjson-glib-dev # reads the test vectors
  libwolfssl-dev
  openssl
  procps
  python3-cryptography # a KMS that shares no code with ours
  tmux
  tshark
  valgrind
  xmlsec1
)

fuzz_packages=(
  clang
  libclang-rt-14-dev
)

# For debian/ and tests/install/run.sh.
packaging_packages=(
  bash-completion
  build-essential
  debhelper
  fakeroot
  git
  jq
  lintian
  python3-gi
)

lint_packages=(
  clang-format
  clang-tidy
  flake8 mypy python3-cryptography
  git
  libclang-rt-dev # the sanitizers' headers, for clang-tidy
  shellcheck
)

is_installed() {
  dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null |
    grep -x installed >/dev/null
}

apt_get() {
  local command=(env DEBIAN_FRONTEND=noninteractive
    apt-get -q -o DPkg::Lock::Timeout=300 "$@")
  ((EUID == 0)) || command=(sudo "${command[@]}")
  "${command[@]}"
}

# Sets `reconfigure` if it installs anything: meson may now find more.
install_missing() {
  local package missing=()

  if ! command -v apt-get >/dev/null; then
    echo "This is not Debian. If the build fails, install your system's"
    echo "counterparts of these packages:"
    printf '  %s\n' "$@"
    return
  fi

  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    echo "Packages are missing and there is no sudo. As root, run:" >&2
    echo "  apt-get install ${missing[*]}" >&2
    exit 1
  fi
  echo "Installing ${missing[*]}"
  # One source that is out of reach need not be the one that has our packages.
  apt_get update || echo "Going on with the package lists at hand." >&2
  apt_get install --yes --no-install-recommends "${missing[@]}"
  reconfigure=true
}

# The tests' OpenID Connect provider, and ESLint. Several runs may come here at
# once, and `npm ci` begins by removing what the others' tests use.
install_node_modules() (
  cd "$source_dir/tests/provision/oidc"
  exec 9<package-lock.json
  flock 9
  if [[ package-lock.json -nt node_modules/.package-lock.json ]]; then
    npm ci --ignore-scripts --include=dev
  fi
)

source_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build_dir=${MCX_BUILD_DIR:-$source_dir/build}
packages=("${build_packages[@]}")
options=()
reconfigure=false
needs_node=false

for argument in "$@"; do
  case $argument in
    --tests) packages+=("${test_packages[@]}") options+=(-Dtests=enabled) needs_node=true ;;
    --lint) packages+=("${lint_packages[@]}") needs_node=true ;;
    --fuzz) packages+=("${fuzz_packages[@]}") ;;
    --packaging) packages+=("${packaging_packages[@]}") ;;
    -D*) options+=("$argument") ;;
    -h | --help) usage && exit ;;
    *) usage >&2 && exit 2 ;;
  esac
done

# Debian's npm conflicts with a Node.js that came from elsewhere.
if $needs_node && ! command -v npm >/dev/null; then
  packages+=(nodejs npm)
fi
install_missing "${packages[@]}"
if $needs_node && command -v npm >/dev/null; then
  install_node_modules
fi

if [[ ! -f $build_dir/build.ninja ]]; then
  meson setup "${options[@]}" "$build_dir" "$source_dir"
elif $reconfigure || ((${#options[@]} > 0)); then
  meson setup --reconfigure "${options[@]}" "$build_dir" "$source_dir"
fi
ninja -C "$build_dir"
