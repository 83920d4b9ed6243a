#!/bin/bash
# SPDX-License-Identifier: LGPL-2.1-or-later
#
# The generated bash completion, called as bash calls it.

# shellcheck source=../support/tap.sh
. "$(dirname "${BASH_SOURCE[0]}")/../support/tap.sh"
# shellcheck source=/dev/null
. "$MCX_BUILD_DIR/tools/mcxkey/mcxkey.bash"
# shellcheck source=/dev/null
. "$MCX_BUILD_DIR/tools/mcxprobe/mcxprobe.bash"

# The real one works only while readline waits for an answer.
compopt() {
  [[ $* == '-o default' ]] && COMPREPLY=(FILES)
}

# offers LINE: what a tab at the end of LINE offers.
offers() {
  local COMP_LINE=$1 COMP_POINT=${#1} COMP_WORDS COMP_CWORD COMPREPLY
  read -ra COMP_WORDS <<<"${1//[=:@]/ & }"
  [[ $1 != *' ' ]] || COMP_WORDS+=("")
  COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
  set +e # as in an interactive shell
  "_${COMP_WORDS[0]}"
  echo "${COMPREPLY[*]}"
}

test_commands_are_offered_at_each_level() {
  equal "$(offers 'mcxkey km')" kms
  equal "$(offers 'mcxkey kms ')" "init issue serve"
  equal "$(offers 'mcxkey help kms is')" issue
  equal "$(offers 'mcxprobe la')" late-entry
}

test_each_command_offers_the_options_of_its_help() {
  local tool command
  for tool in mcxkey mcxprobe; do
    "$tool" --help | sed -n '/^Commands/,/^$/s/^  \([a-z][-a-z]*\( [a-z]\+\)\?\)  .*/\1/p' >commands
    [[ -s commands ]] || fail "$tool lists no command"
    while read -r command; do
      # shellcheck disable=SC2086 # a command may be two words
      equal "$(offers "$tool $command --")" \
        "$("$tool" $command --help | grep -Eo '^  --[-a-z0-9]+' | xargs echo)"
    done <commands
  done
}

test_choices_are_offered_in_both_forms_of_an_option() {
  equal "$(offers 'mcxprobe talk --codec op')" opus
  equal "$(offers 'mcxprobe talk --codec=op')" opus
  equal "$(offers 'mcxprobe talk --codec=')" "$(offers 'mcxprobe talk --codec ')"
}

test_an_operand_is_offered_once_and_past_options() {
  equal "$(offers 'mcxkey create gm')" gmk
  equal "$(offers 'mcxkey create --group sip:fire@example.org --json gm')" gmk
  equal "$(offers 'mcxkey create gmk gm')" ""
}

test_files_are_offered_for_paths_alone() {
  equal "$(offers 'mcxkey create gmk --identity ')" FILES
  equal "$(offers 'mcxkey open a.mikey b')" FILES
  equal "$(offers 'mcxkey create gmk --group ')" ""
  equal "$(offers 'mcxkey create gmk --to sip:a@example.org ')" ""
}

test_typed_text_is_never_run() {
  # shellcheck disable=SC2016 # it must stay text
  offers 'mcxkey $(touch${IFS}ran) --$(touch${IFS}ran) ] x' >/dev/null
  [[ ! -e ran ]] || fail "completion ran a typed command"
}

tap_run
