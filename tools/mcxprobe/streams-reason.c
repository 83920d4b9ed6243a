/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A stream's diagnosis, in the words of mcxprobe's options. */
#include "streams.h"

typedef struct {
  const gchar *nick;
  const gchar *text; /* KEY and CS-ID stand for their values */
} Reason;

static const Reason snap_length = { "snap-length",
  "the capture's snap length cut off the tag and MKI; capture whole packets "
  "(tcpdump -s 0)" };
static const Reason damaged = { "damaged",
  "some packets fail authentication: they are damaged or forged" };

static const Reason by_reason[MCX_N_REASONS] = {
  [MCX_REASON_CLEAR] = { "clear", "it is not encrypted" },
  [MCX_REASON_NO_MKI] = { "clear",
      "no MKI shows: it is not encrypted, or not as TS 33.179 has it" },
  [MCX_REASON_OTHER_SERVICE] = { "wrong-service",
      "it opens as the other service's; change --service" },
  [MCX_REASON_OTHER_ROLE] = { "out-of-scope",
      "it is this user's own side of the call; leave out --role" },
  [MCX_REASON_OTHER_CS_ID] = { "wrong-service",
      "it opens under another crypto session ID; give --rtcp-cs-id CS-ID" },
  [MCX_REASON_LATE_KEY] = { "missing-key",
      "KEY came, or became active, too long after these packets; if its "
      "message is in the capture, give it with --mikey-location" },
  [MCX_REASON_WRONG_KEY] = { "wrong-key",
      "KEY is here, but no tag fits: the key or its RAND is not the sender's" },
  [MCX_REASON_NO_ROC] = { "no-roc",
      "these packets carry no ROC, and it is too high to be searched for" },
  [MCX_REASON_REPLAY] = { "replay",
      "some packets repeat an index: they are copies, or forged" },
};

static const Reason by_verdict[MCX_N_VERDICTS] = {
  [MCX_DROP_MALFORMED] = { "damaged",
      "some packets have no room for a tag and an MKI, or are not encrypted" },
  [MCX_DROP_NO_KEY] = { "missing-key",
      "KEY is missing; give it with --mikey-location and --identity, or with "
      "--key" },
  [MCX_DROP_OUT_OF_SCOPE] = { "out-of-scope",
      "KEY is not for this traffic, or --group, --peer, --key-id or "
      "--rtcp-key-id rules it out" },
  [MCX_DROP_REVOKED] = { "revoked",
      "KEY had been revoked by the capture's clock, so a radio would have "
      "dropped these packets" },
  [MCX_DROP_EXPIRED] = { "expired",
      "KEY had expired by the capture's clock, so a radio would have dropped "
      "these packets; --key takes a key without its dates" },
  [MCX_DROP_UNKNOWN_TALKER] = { "unknown-talker",
      "a 4-byte MKI does not name the talker, and no known one fits; add the "
      "talker to --talkers, or else KEY is not the sender's" },
};

static const Reason *
find_reason (const McxProbeStream *stream)
{
  McxVerdict drop = mcx_diagnosis_get_main_drop (&stream->diagnosis);
  McxReason reason = mcx_diagnosis_get_reason (&stream->diagnosis);

  if (drop == MCX_DROP_MALFORMED && stream->cut > 0)
    return &snap_length;
  if (reason != MCX_REASON_VERDICT)
    return &by_reason[reason];
  return by_verdict[drop].nick ? &by_verdict[drop] : &damaged;
}

gchar *
mcxprobe_stream_explain (const McxProbeStream *stream, const gchar **nick)
{
  if (stream->diagnosis.verdicts[MCX_PASSED] == stream->diagnosis.packets)
    return NULL;

  const Reason *reason = find_reason (stream);
  const McxKeyTypeInfo *type = mcx_key_type_info (stream->diagnosis.key_id);
  g_autofree gchar *key = g_strdup_printf (
      "%s %08x", type ? type->name : "key", stream->diagnosis.key_id);
  g_autofree gchar *cs_id = g_strdup_printf ("%u", stream->diagnosis.fit.cs_id);
  GString *text = g_string_new (reason->text);

  g_string_replace (text, "KEY", key, 0);
  g_string_replace (text, "CS-ID", cs_id, 0);
  *nick = reason->nick;
  return g_string_free (text, FALSE);
}
