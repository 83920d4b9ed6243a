/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mcxprobe.h"

static const McxCommand *const commands[] = {
  &mcxprobe_decrypt,
  &mcxprobe_late_entry,
  &mcxprobe_talk,
  NULL,
};

const McxCommand mcx_tool = {
  .name = "mcxprobe",
  .summary = "decrypt and test 3GPP mission-critical media",
  .description =
      "Decrypts captures of mission-critical calls (TS 33.179), measures how "
      "soon a radio that joins late hears them, and sends test calls. The key "
      "options are named as the properties of mcxkeydec.\n"
      "An input of - is standard input. The exit status is 0 when done, 1 when "
      "something was refused or failed, and 2 for a mistake in the command "
      "line.",
  .examples = "mcxprobe decrypt call.pcap --out clear.pcap --identity bob \\\n"
              "    --mikey-location keys --trusted-signers sip:gms@example.org",
  .commands = commands,
};
