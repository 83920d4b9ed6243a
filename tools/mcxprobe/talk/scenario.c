/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "scenario.h"

#include "srtp/packet.h"

#define POLICY_RATE (-1)

static const McxScenario scenarios[] = {
  { "plain", "one talker, with nothing unusual",
      "derive the talker's master key, and open each packet",
      { MCX_LONG_MKI, POLICY_RATE } },
  /* Its four bytes differ, and it is negative if read with a sign. */
  { "high-roc", "a ROC above 2^31, in every packet",
      "take all 32 bits of the ROC from the packet (RFC 4771)",
      { MCX_LONG_MKI, 1, 0x89abcdefU } },
  { "wrap", "the sequence number wraps halfway",
      "raise the ROC at the wrap, without a gap (RFC 3711, 3.3.1)",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_WRAP },
  { "talker-change", "a second talker with a new SSRC takes over halfway",
      "derive each talker's master key from their GUK-ID (TS 33.179 7.3.6)",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_NEW_TALKER, .needs_gmk = TRUE },
  { "re-key", "the talker moves to a newer key halfway",
      "hold both keys, and follow the MKI without a gap",
      { MCX_LONG_MKI, POLICY_RATE }, MCX_MIDWAY_NEW_KEY },
  { "short-mki", "a 4-byte MKI, which leaves out the GUK-ID",
      "be told the talker's URI, and derive the GUK-ID from it "
      "(TS 33.179 7.5.2)",
      { MCX_SHORT_MKI, POLICY_RATE }, .needs_gmk = TRUE },
  { "sparse-roc", "ROC 1000, which only every 50th packet carries",
      "wait for a packet that carries the ROC, and keep it for those that do "
      "not (RFC 4771)",
      { MCX_LONG_MKI, 50, 1000 } },
  { "loss", "of every ten packets, one is lost and one is overtaken",
      "carry on over each gap, and not take a late packet for a replay "
      "(RFC 3711, 3.3.2)",
      { MCX_LONG_MKI, POLICY_RATE }, .loses = TRUE },
  { "forged", "altered, cut and replayed packets between the real ones",
      "drop each forgery, and let none cost it a real packet (RFC 3711, 3.3)",
      { MCX_LONG_MKI, POLICY_RATE }, .forges = TRUE },
};

const McxScenario *
mcx_scenario_get (guint index)
{
  return index < G_N_ELEMENTS (scenarios) ? &scenarios[index] : NULL;
}
