/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From a stream's counts to the likely reason for its drops. */
#include "streams.h"

typedef struct {
  const gchar *nick;
  const gchar *text; /* KEY stands for the key's type and ID */
} Reason;

static const Reason snap_length = { "snap-length",
  "the capture's snap length cut off the tag and MKI; capture whole packets "
  "(tcpdump -s 0)" };
static const Reason clear = { "clear", "it is not encrypted" };
static const Reason no_mki = { "clear",
  "no MKI shows: it is not encrypted, or not as TS 33.179 has it" };
static const Reason late_key = { "missing-key",
  "KEY came, or became active, too long after these packets; if its message "
  "is in the capture, give it with --mikey-location" };
static const Reason wrong_service = { "wrong-service",
  "it opens as the other service's; change --service" };
static const Reason wrong_role = { "out-of-scope",
  "it is this user's own side of the call; leave out --role" };
static const Reason wrong_key = { "wrong-key",
  "KEY is here, but no tag fits: the key or its RAND is not the sender's" };
static const Reason damaged = { "damaged",
  "some packets fail authentication: they are damaged or forged" };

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
  [MCX_DROP_NO_ROC] = { "no-roc",
      "these packets carry no ROC, and it is past guessing; or else KEY or its "
      "RAND is not the sender's" },
};

static McxVerdict
find_main_cause (const McxProbeStream *stream)
{
  McxVerdict cause = MCX_DROP_MALFORMED;

  for (McxVerdict each = cause; each < MCX_N_VERDICTS; each++)
    if (stream->verdicts[each] > stream->verdicts[cause])
      cause = each;
  return cause;
}

static const Reason *
find_reason (const McxProbeStream *stream)
{
  static const Reason replay = { "replay",
    "some packets repeat an index: they are copies, or forged" };
  McxVerdict cause = find_main_cause (stream);
  gboolean has_opened = stream->verdicts[MCX_PASSED] > 0;

  if (cause == MCX_DROP_MALFORMED && stream->cut > 0)
    return &snap_length;
  if (stream->looks_clear)
    return &clear;
  if (!stream->has_key_id)
    return &no_mki;
  if (stream->fits_other_service)
    return &wrong_service;
  if (stream->fits_other_role)
    return &wrong_role;
  if (cause == MCX_DROP_NO_KEY && (has_opened || stream->key_came_late))
    return &late_key;
  /* A packet that carries its ROC and fails rules the ROC out as the cause. */
  if (!has_opened && stream->verdicts[MCX_DROP_AUTHENTICATION] > 0)
    return &wrong_key;
  if (cause == MCX_DROP_REPLAY)
    return &replay;
  return by_verdict[cause].nick ? &by_verdict[cause] : &damaged;
}

gchar *
mcxprobe_stream_explain (const McxProbeStream *stream, const gchar **nick)
{
  if (stream->verdicts[MCX_PASSED] == stream->packets)
    return NULL;

  const Reason *reason = find_reason (stream);
  const McxKeyTypeInfo *type = mcx_key_type_info (stream->key_id);
  g_autofree gchar *key =
      g_strdup_printf ("%s %08x", type ? type->name : "key", stream->key_id);
  GString *text = g_string_new (reason->text);

  g_string_replace (text, "KEY", key, 0);
  *nick = reason->nick;
  return g_string_free (text, FALSE);
}
