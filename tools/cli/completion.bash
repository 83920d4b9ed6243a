# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash disable=SC2154 # `table` is the caller's
#
# Bash completion for the tools of gst-mcx. The build appends a function with
# the tool's `table`, whose keys are a command's full name and then one of:
#
#   <options>         the names of its options
#   --NAME, <N>       what an option's value, or operand N, may be: <file>, or
#                     words; the sub-commands are operand 0
#   --NAME..., <N>... present where it takes the bare words that follow too

# _mcx_split: sets `words` to the arguments up to the cursor's. Bash parts them
# at =, : and @ too, which URIs have.
_mcx_split() {
  local i word rest=${COMP_LINE:0:COMP_POINT}
  words=()
  for ((i = 0; i <= COMP_CWORD; i++)); do
    word=${COMP_WORDS[i]}
    [[ $i == 0 || $rest == [[:blank:]]* ]] && words+=("")
    rest=${rest#"${rest%%[![:blank:]]*}"}
    words[-1]+=${rest:0:${#word}}
    rest=${rest:${#word}}
  done
}

# _mcx_follow WORD: moves `command`, `option` and `operand` past WORD.
_mcx_follow() {
  if [[ -n $awaited ]]; then
    awaited=
  elif [[ $1 == --?* ]]; then
    option=${1%%=*}
    [[ $1 == *=* ]] || awaited=${table[$command $option]+yes}
  elif [[ -n ${table[$command $1 <options>]:-} ]]; then
    command+=" $1"
  elif [[ $1 != help && -z ${table[$command $option...]:-} &&
    -z ${table[$command <$operand>...]:-} ]]; then
    operand=$((operand + 1))
  fi
}

# _mcx_complete TOOL
_mcx_complete() {
  local command=$1 option='' awaited='' operand=0 words word row

  _mcx_split
  for word in "${words[@]:1:${#words[@]}-2}"; do
    _mcx_follow "$word"
  done

  word=${words[-1]}
  if [[ -n $awaited ]]; then
    row=$option
  elif [[ $word == --*=* ]]; then
    row=${word%%=*} word=${word#*=}
  elif [[ $word == -* ]]; then
    row='<options>'
  elif [[ -n ${table[$command $option...]:-} ]]; then
    row=$option
  elif [[ -n ${table[$command <$operand>]+yes} ]]; then
    row="<$operand>"
  else
    row='<options>'
  fi

  COMPREPLY=()
  if [[ ${table[$command $row]:-} == '<file>' ]]; then
    compopt -o default # readline knows how to quote a file's name
  else
    mapfile -t COMPREPLY < <(compgen -W "${table[$command $row]:-}" -- "$word")
  fi
}
