#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Installs the working tree in each of the three ways, and makes a group call
# from each. Prints TAP. It needs `./bootstrap.sh --packaging`, and writes only
# into a temporary folder. Nothing here depends on the optimiser, so it is off.
#
# The product is compiled twice: for Debian, and as a subproject. The second
# build then gains the tools and provisioning, and is the one that is installed.

# shellcheck source=../support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"
# shellcheck source=checks.sh
. "$MCX_SOURCE_DIR/tests/install/checks.sh"

source=$SCRATCH/gst-mcx
# Not lib/TRIPLET, so that the two installed trees differ in their layout.
prefix=$SCRATCH/prefix
libdir=$prefix/lib
debs=$SCRATCH/debs
usr=$SCRATCH/root/usr
usr_libdir=$usr/lib/$(dpkg-architecture --query DEB_HOST_MULTIARCH)
consumer=$SCRATCH/consumer
build=$consumer/build
embedded=$build/subprojects/gst-mcx
embedded_mcxkey=$embedded/tools/mcxkey/mcxkey
version=$(dpkg-parsechangelog --file "$MCX_SOURCE_DIR/debian/changelog" --show-field Version)

# A repository of the working tree, with what is not committed yet.
copy_source() {
  mkdir "$source" &&
    git -C "$MCX_SOURCE_DIR" ls-files -z --cached --others --exclude-standard |
    tar -C "$MCX_SOURCE_DIR" -c --null --ignore-failed-read -T - | tar -C "$source" -x
}

commit_source() {
  git init --quiet --initial-branch=main "$source" &&
    git -C "$source" add --all &&
    git -C "$source" -c user.name=test -c user.email=test@example.org commit --quiet -m Source
}

# Keeps the tools' caches in SCRATCH, and the caller's settings out.
isolate() {
  export HOME=$SCRATCH/home TMPDIR=$SCRATCH/tmp
  export CCACHE_DISABLE=1 # a new cache would only cost time
  unset "${!XDG_@}" "${!GIT_@}" "${!GST_@}" G_DEBUG DESTDIR LD_LIBRARY_PATH PKG_CONFIG_PATH
  mkdir "$HOME" "$TMPDIR"
}

# As on a machine where bootstrap.sh has run without --tests.
test_a_plain_build_needs_no_package_of_the_tests() {
  local folders
  IFS=: read -ra folders < <(pkg-config --variable pc_path pkg-config)
  mkdir pc
  find "${folders[@]}" -name '*.pc' -exec ln -sf -t pc {} + 2>/dev/null || true
  rm -f pc/{gstreamer-sdp-1.0,wolfssl}.pc
  run 0 env PKG_CONFIG_LIBDIR="$PWD/pc" meson setup build "$source"
  grep -E '^ *provision *: YES' stdout
  grep -E '^ *tests *: NO' stdout
}

test_provisioning_can_be_left_out() {
  run 0 meson setup build "$source" -Dauto_features=disabled -Dtools=enabled -Dprovision=disabled
  meson introspect build --dependencies | jq -r '.[].name' >used
  contains used libsrtp2
  lacks_provisioning used
}

test_subproject_builds_from_a_git_url() {
  cp -r "$source/tests/install/consumer" "$consumer"
  mkdir "$consumer/subprojects"
  printf '%s\n' '[wrap-git]' "url = file://$source" 'revision = main' \
    '[provide]' 'dependency_names = mcx-1.0, mcx-provision-1.0' \
    >"$consumer/subprojects/gst-mcx.wrap"
  run 0 meson setup "$build" "$consumer" --buildtype plain --force-fallback-for gst-mcx \
    --prefix "$prefix" --libdir lib
  contains stdout "pluginsdir: $embedded/gst"
  ninja -C "$build"
}

test_subproject_leaves_out_tools_provisioning_tests_and_examples() {
  meson introspect "$build" --dependencies | jq -r '.[].name' >dependencies
  contains dependencies libsrtp2
  lacks dependencies json-glib
  lacks dependencies pcap
  lacks_provisioning dependencies
  equal "$(meson introspect "$build" --tests)" "[]"
  equal "$(meson introspect "$build" --targets |
    jq -r '.[] | select(.type == "executable").name')" listen
}

test_without_provisioning_the_rest_builds_and_needs_none_of_its_packages() {
  meson configure "$build" -Dgst-mcx:tools=enabled
  ninja -C "$build"
  meson introspect "$build" --dependencies | jq -r '.[].name' >used
  ninja -C "$build" -t deps | grep -o '/usr/include/.*' | sort -u >>used
  contains used libsrtp2
  contains used srtp.h
  contains used pcap.h
  lacks_provisioning used
}

test_without_provisioning_mcxkey_has_no_such_commands() {
  run 2 "$embedded_mcxkey" provision --help
}

test_subproject_plugin_carries_a_group_call() {
  check_call "$embedded/gst" "$embedded_mcxkey"
}

test_subproject_plugin_exports_and_loads_little() {
  check_plugin "$embedded/gst" "$embedded/keymgmt"
}

test_subproject_dependency_makes_a_program_that_shares_a_keyring() {
  check_shared_keyring "$embedded/gst" "$embedded_mcxkey" "$build/listen"
}

test_subproject_gives_provisioning_where_it_is_asked_to() {
  meson configure "$build" -Dgst-mcx:provision=enabled
  ninja -C "$build"
  check_protects_xml "$build/protect"
}

test_meson_installs_under_any_prefix() {
  meson install -C "$build"
  rm -r "$build" # so that nothing can lean on it
  (cd "$prefix" && find . ! -type d -printf '%P\n' | LC_ALL=C sort) >files
  diff "$MCX_SOURCE_DIR/tests/install/files.txt" files
}

test_installed_plugin_carries_a_group_call() {
  check_call "$libdir/gstreamer-1.0" "$prefix/bin/mcxkey"
}

test_installed_plugin_exports_and_loads_little() {
  check_plugin "$libdir/gstreamer-1.0" "$libdir"
}

test_installed_headers_make_a_program_that_shares_a_keyring() {
  check_program "$prefix" "$libdir"
}

test_installed_provisioning_makes_a_program_that_protects_xml() {
  check_provisioning "$prefix" "$libdir"
}

test_installed_typelibs_load() {
  check_typelib "$libdir"
}

test_installed_tools_have_man_pages_and_completion() {
  check_tools "$prefix" "$version"
}

test_debian_packages_build_and_unpack() {
  local deb
  git clone --quiet "$source" "$debs/gst-mcx"
  (cd "$debs/gst-mcx" && DEB_BUILD_OPTIONS='noopt noautodbgsym' DEB_CFLAGS_APPEND=-g0 \
    dpkg-buildpackage --no-sign --compression-level=1)
  rm -r "$debs/gst-mcx"
  for deb in "$debs"/*.deb; do
    dpkg-deb --extract "$deb" "${usr%/usr}"
  done
}

test_lintian_finds_no_error_or_warning() {
  lintian --fail-on error,warning "$debs"/*.changes
}

test_packaged_libmcx_and_the_users_of_its_private_symbols_pin_each_other() {
  local user
  dpkg-deb --field "$debs"/libmcx-1.0-0_*.deb Breaks >breaks
  for user in gstreamer1.0-mcx libmcx-provision-1.0-0; do
    dpkg-deb --field "$debs/$user"_*.deb Depends >depends
    contains depends "libmcx-1.0-0 (= $version)"
    contains breaks "$user (<< $version)"
    contains breaks "$user (>> $version)"
  done
}

test_packaged_plugin_and_libmcx_bring_nothing_of_provisioning() {
  local package
  for package in gstreamer1.0-mcx libmcx-1.0-0 libmcx-1.0-dev; do
    dpkg-deb --field "$debs/$package"_*.deb Depends
    dpkg-deb --contents "$debs/$package"_*.deb | grep -v usr/share/doc/
  done >brought
  contains brought libxml2
  lacks_provisioning brought
}

test_packaged_programs_are_hardened() {
  local file
  for file in "$usr"/bin/* "$usr_libdir"/{libmcx{,-provision}-1.0.so.0,gstreamer-1.0/libgstmcx.so}; do
    run 0 readelf --wide --file-header --segments --dynamic --dyn-syms "$file"
    contains stdout "DYN ("
    contains stdout GNU_RELRO
    contains stdout BIND_NOW
    contains stdout __stack_chk_fail
    equal "$(awk '$1 == "GNU_STACK" { print $7 }' stdout)" RW
  done
}

test_packaged_plugin_carries_a_group_call() {
  check_call "$usr_libdir/gstreamer-1.0" "$usr/bin/mcxkey"
}

test_packaged_plugin_exports_and_loads_little() {
  check_plugin "$usr_libdir/gstreamer-1.0" "$usr_libdir"
}

test_packaged_headers_make_a_program_that_shares_a_keyring() {
  sed -i "s|^prefix=/usr$|prefix=$usr|" "$usr_libdir"/pkgconfig/*.pc
  check_program "$usr" "$usr_libdir"
}

test_packaged_provisioning_makes_a_program_that_protects_xml() {
  check_provisioning "$usr" "$usr_libdir"
}

test_packaged_typelibs_load() {
  check_typelib "$usr_libdir"
}

test_packaged_tools_have_man_pages_and_completion() {
  check_tools "$usr" "$version"
}

if ! { copy_source && isolate && commit_source; }; then
  echo "Bail out! Cannot copy the git checkout $MCX_SOURCE_DIR."
  exit 1
fi
tap_run
