#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The shape of the source that docs/architecture.md describes.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"

# A file includes only from its own layer, and from those before it.
layers=(keymgmt/{base,crypto,identity,mikey,keyring,issuer,provision}
  gst/srtp gst tools/{cli,labkms,mcxkey,mcxprobe})

# sources ROOT
sources() {
  (cd "$1" && find keymgmt gst tools -name '*.[ch]' | sort)
}

# includes ROOT: each file and a header that it includes. The header of a .c file
# stands for the code behind it, and is given the suffix .c.
includes() (
  cd "$1" || exit
  sources . | xargs grep -HoP '^#include "\K[^"]+' | while IFS=: read -r file name; do
    for folder in "${file%/*}" keymgmt gst tools; do
      [[ -f $folder/$name ]] && echo "$file $folder/${name%.?}.${file##*.}" && break
    done
  done
)

upward_includes() {
  includes "$1" | awk -v list="${layers[*]}" '
    function layer(path, i) {
      for (i = 1; i <= n; i++) if (index(path, names[i] "/") == 1) return i
      return -1
    }
    BEGIN { n = split(list, names) }
    layer($1) < layer($2) || layer($1) < 0'
}

test_dependencies_point_one_way() {
  equal "$(upward_includes "$MCX_SOURCE_DIR")" ""
}

test_no_files_include_each_other() {
  includes "$MCX_SOURCE_DIR" >includes.txt
  run 0 tsort includes.txt
}

test_an_upward_include_and_a_circle_are_found() {
  mkdir -p keymgmt/{base,crypto} gst tools
  echo '#include "crypto/b.h"' >keymgmt/base/a.c
  echo '#include "base/a.h"' >keymgmt/crypto/b.c
  touch keymgmt/base/a.h keymgmt/crypto/b.h
  equal "$(upward_includes .)" "keymgmt/base/a.c keymgmt/crypto/b.c"
  includes . >includes.txt
  run 1 tsort includes.txt
}

test_no_two_files_share_a_name() {
  equal "$(sources "$MCX_SOURCE_DIR" | sed 's|.*/||' | sort | uniq -d)" ""
}

test_each_folder_that_the_manual_names_is_there() {
  local path
  grep -ohP '\x60\K(keymgmt|gst|tools)/[\w./-]+' "$MCX_SOURCE_DIR"/{.,docs}/*.md >paths.txt
  while read -r path; do
    [[ -e $MCX_SOURCE_DIR/$path ]] || fail "the manual names $path"
  done <paths.txt
}

tap_run
