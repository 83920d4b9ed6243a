#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The public interface is as it was released, is documented, and is all that an
# application can reach.

# shellcheck source=tests/support/tap.sh
source "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"
# shellcheck source=tests/api/lists.sh
source "$MCX_SOURCE_DIR/tests/api/lists.sh"

docs=$MCX_SOURCE_DIR/docs

is_as_released() {
  list "$1" >actual
  compare "$released/$1.txt" actual
}

for name in "${lists[@]}"; do
  tap_case "the $name are as released" is_as_released "$name"
done

public_functions() {
  list symbols | sed 's/@.*//' | sort
}

test_a_loss_a_change_and_an_addition_each_fail_the_comparison() {
  local list=$released/types.txt
  grep -v 'action clear-keys' "$list" >lost
  run 1 compare "$list" lost
  contains stdout "Bring them back"
  lacks stdout record.sh
  run 1 compare lost "$list"
  contains stdout record.sh
  lacks stdout "Bring them back"
  sed 's/default=500/default=501/' "$list" >changed
  run 1 compare "$list" changed
  contains stdout "Bring them back"
}

test_the_headers_name_the_public_symbols_and_no_others() {
  public_functions >public
  {
    grep -oh '\bmcx_[a-z0-9_]* \?(' "${headers[@]}" | tr -d ' ('
    sed -n 's/^G_DECLARE_.*, \(mcx_[a-z_]*\),.*/\1_get_type/p' "${headers[@]}"
  } | sort -u | diff public -
}

test_the_private_symbols_are_those_that_the_plugin_and_provisioning_import() {
  exported_functions | grep @MCX_PRIVATE_ | sed 's/@@/@/' | sort >private
  nm --dynamic --undefined-only "$MCX_BUILD_DIR/gst/libgstmcx.so" "$libprovision" |
    awk '/@MCX_PRIVATE_/ { print $2 }' | sort -u | diff private -
}

# A mark on a function that a version script or a static link hides exports
# nothing, and so misleads.
test_each_mark_of_export_is_on_an_exported_function() {
  cd "$MCX_SOURCE_DIR"
  diff <(exported_functions | sed -n 's/@@MCX_PRIVATE_.*//p' | sort) <(
    find keymgmt gst tools -name '*.[ch]' -exec cat {} + | grep -v '^#define' | tr '\n' ' ' |
      grep -oP '\bMCX_PRIVATE_API [^;(]*\b\K\w+(?= \()' | sort
  )
  equal "$(grep -rlw MCX_API keymgmt gst tools --exclude-dir=include)" keymgmt/base/error.h
}

# A second copy would register libmcx's GTypes again, and have state of its own.
test_provisioning_holds_no_code_of_libmcx() {
  nm --defined-only --extern-only "$MCX_BUILD_DIR/keymgmt/libmcx-internal.a" |
    awk '$3 ~ /^mcx_/ { print $3 }' | sort -u >of-libmcx
  nm --defined-only "$libprovision" | awk '{ print $3 }' | sort -u >of-provision
  contains of-libmcx mcx_error_get_type
  contains of-provision mcx_set_error
  equal "$(comm -12 of-libmcx of-provision)" ""
}

test_the_private_symbols_are_tied_to_this_release() {
  equal "$(exported_functions | sed -n 's/.*@MCX_PRIVATE_//p' | sort -u)" \
    "$(mcxkey --version | cut -d' ' -f2)"
}

test_each_function_has_a_contract_in_its_header() {
  local function
  cat "${headers[@]}" >all
  public_functions | grep -v '_get_type$' >functions
  while read -r function; do
    contains all " * $function:"
  done <functions
}

test_the_manual_has_each_function_and_no_other() {
  public_functions >public
  # That page is about the inside.
  grep -ohP '\bmcx_[a-z0-9_]+' --exclude=cryptography.md "$docs"/*.md | sort -u | diff public -
}

test_the_manual_has_each_macro_and_constant() {
  local name
  cat "$docs"/*.md >manual
  list declarations | awk '/^(#define|constant) / { print $2 }' >names
  while read -r name; do
    grep -qF "\`$name\`" manual || fail "no page of docs/ has $name"
  done <names
}

test_the_manual_has_each_pad_property_signal_and_counter() {
  local owner name
  local -A pages=([McxKeyring]=api [McxLogin]=login [McxKmsClient]=provisioning)
  list types | awk '$2 !~ /^(value|domain)$/ { print $1, $3 }' >names
  while read -r owner name; do
    contains "$docs/${pages[$owner]:-elements}.md" "\`$name\`"
  done <names
}

test_the_manual_has_each_message_and_field() {
  local name
  awk '{ print $3; print $4 }' "$released/messages.txt" | sort -u >names
  while read -r name; do
    contains "$docs/elements.md" "\`$name\`"
  done <names
}

test_the_properties_of_each_class_are_recorded() {
  sed -n 's/^G_DECLARE_[A-Z_]* (\([A-Za-z]*\),.*/\1/p' "${headers[@]}" | sort >classes
  awk '/^Mcx.* property / { print $1 }' "$released/types.txt" | sort -u | diff classes - ||
    fail "add those classes to tests/api/describe-types.c, and record again"
}

test_the_json_of_each_command_is_recorded() {
  cut -d: -f1 "$released/tools.txt" | sort -u >commands
  cut -d: -f1 "$released/json.txt" | sort -u | diff commands - ||
    fail "run those commands in tests/api/describe-json.sh, and record again"
}

test_gst_inspect_gives_each_string_a_format_and_each_number_a_unit() {
  local element name type
  local -A wanted=(
    [gchararray]='Path of|URI|base64|hex'
    [guint]='in (bytes|milliseconds|packets|seconds|wraps)|Number of'
    [gint]='many packets|ID .* 0 to'
  )
  for element in mcxkeyenc mcxkeydec; do
    run 0 gst-inspect-1.0 "$element"
    list types | awk -v e="$element" '$1 == e && $2 == "property" { print $3, $4 }' >properties
    while read -r name type; do
      grep -E "^  $name *: .*(${wanted[$type]:-.})" stdout ||
        fail "$element does not give the format or unit of $name"
    done <properties
  done
}

test_each_header_stands_alone_in_strict_c_and_cxx() {
  local header flags
  need_command c++
  read -ra flags <<<"-Wall -Wextra -Werror -pedantic -I$include \
    $(pkg-config --cflags gio-2.0 | sed 's/\(^\| \)-I/ -isystem /g')"
  for header in "${headers[@]}"; do
    echo "#include <${header#"$include"/}>" >unit
    cc "${flags[@]}" -fsyntax-only -std=c99 -x c unit
    c++ "${flags[@]}" -fsyntax-only -std=c++11 -x c++ unit
  done
}

test_the_headers_include_only_their_own_and_glib() {
  equal "$(grep -h '^#include' "${headers[@]}" |
    grep -Ev '<(mcx/.*|glib|glib-object|gio/gio)\.h>')" ""
}

test_cxx_refers_to_each_function_by_its_c_name() {
  local flags
  need_command c++
  read -ra flags <<<"-I$include $(pkg-config --cflags gio-2.0)"
  public_functions >public
  {
    printf '#include <mcx/%s.h>\n' mcx provision/provision
    sed 's/.*/auto *use_& = &;/' public
  } >user.cc
  c++ "${flags[@]}" -c user.cc
  nm --undefined-only user.o | awk '/mcx_/ { print $2 }' | sort | diff public -
}

tap_run
