#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# Keeps the manual's links and quotations true. docs.sh runs its commands.

# shellcheck source=tests/support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"

shopt -s extglob

prose() {
  awk '/^```/ { inside = !inside; next } !inside' "$1"
}

# The anchors that code hosts make of a page's headings.
anchors() {
  prose "$1" | sed -nE '/^#+ / { s/^#+ //; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p }'
}

# broken_links PAGE...: prints each relative link that leads nowhere.
broken_links() {
  local page link file
  for page; do
    while read -r link; do
      file=${link%%#*}
      file=${page%/*}/${file:-${page##*/}}
      if [[ ! -e $file ]] ||
        { [[ $link == *'#'* ]] && ! grep -qxF -- "${link#*#}" <(anchors "$file"); }; then
        echo "${page##*/}: $link"
      fi
    done < <(prose "$page" | grep -oP '\]\(\K(?!https?:)[^)]+' || true)
  done
}

# The product's strings, with those that span lines joined.
messages() {
  find "$MCX_SOURCE_DIR"/@(gst|keymgmt|tools) -name '*.c' -exec cat {} + |
    sed -zE 's/"\s*\n\s*"//g' | grep -oP '"(\\.|[^"\\])*"'
}

# lost_quotations PAGE...: prints what their tables of messages quote, and the
# product does not say. An ellipsis stands for a conversion of printf.
lost_quotations() {
  local quotation
  messages | sed -E 's/%[0-9.*]*[a-z]+/…/g' >messages.txt
  awk -F'|' '/^\| Message \|/ { inside = 1 } !NF { inside = 0 } inside { print $2 }' "$@" |
    grep -oP '\x60[^\x60]+\x60' | tr -d '\140' >quotations.txt
  while read -r quotation; do
    grep -qF -- "$quotation" messages.txt || echo "$quotation"
  done <quotations.txt
}

test_every_link_and_anchor_leads_somewhere() {
  equal "$(broken_links "$MCX_SOURCE_DIR"/{.,docs,examples/*}/*.md)" ""
}

test_a_broken_link_or_anchor_is_found() {
  printf '%s\n' "# It's here" '[a](#its-here) [b](#gone) [c](gone.md) [d](page.md#its-here)' >page.md
  equal "$(broken_links ./page.md)" $'page.md: #gone\npage.md: gone.md'
}

test_the_readme_lists_every_page() {
  local page
  for page in "$MCX_SOURCE_DIR"/docs/*.md; do
    contains "$MCX_SOURCE_DIR/README.md" "](docs/${page##*/})"
  done
}

test_each_quoted_message_stands_in_the_source() {
  lost_quotations "$MCX_SOURCE_DIR"/docs/*.md >lost.txt
  equal "$(<lost.txt)" ""
}

test_a_message_that_has_gone_is_found() {
  printf '| Message |\n| \140no key to send under\140, \140no key to dance under\140 |\n' >page.md
  equal "$(lost_quotations page.md)" "no key to dance under"
}

# The suite api holds the recorded counters against the elements' own.
test_each_counter_of_stats_is_explained() {
  local counter
  sed -n '/^| Counter |/,/^$/p' "$MCX_SOURCE_DIR/docs/troubleshooting.md" | cut -d'|' -f2 >explained.txt
  grep -oP ' stats \K\S+(?= guint64)' "$MCX_SOURCE_DIR/tests/api/released/types.txt" >counters.txt
  while read -r counter; do
    contains explained.txt "\`$counter\`"
  done <counters.txt
}

tap_run
