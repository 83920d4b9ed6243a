# SPDX-License-Identifier: LGPL-2.1-or-later
# From meson's test log to "PASSED FAILED SKIPPED", counted in TAP cases.

def verdict:
  if test("^not ok\\b") then "failed"
  elif test("^ok\\b.*# *skip|^1\\.\\.0\\b"; "i") then "skipped"
  elif test("^ok\\b") then "passed"
  else empty end;

# A program that crashes, leaks, times out or ends without a plan is one
# failure, unless a case of it has already failed.
def verdicts:
  (.stdout // "" | split("\n")) as $lines
  | [$lines[] | verdict] as $cases
  | ((.result | IN("OK", "SKIP")) and any($lines[]; test("^1\\.\\.[0-9]"))) as $whole
  | $cases[], (if $whole or any($cases[]; . == "failed") then empty else "failed" end);

[.[] | verdicts] as $all
| [("passed", "failed", "skipped") as $kind | $all | map(select(. == $kind)) | length]
| @tsv
