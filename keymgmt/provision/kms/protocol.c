/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "protocol.h"

#include <string.h>

#include "base/text.h"
#include "mikey/codec/message.h"

#define NTP_SIZE 8U

const McxKmsKindNames mcx_kms_kinds[MCX_KMS_N_KINDS] = {
  [MCX_KMS_INIT] = { "init", "KmsInit" },
  [MCX_KMS_KEY_PROV] = { "keyprov", "KmsKeyProv" },
  [MCX_KMS_CERT_CACHE] = { "certcache", "KmsCertCache" },
};

gchar *
mcx_kms_time_format (gint64 seconds)
{
  guint64 ntp;

  if (seconds < 0 || seconds > G_MAXINT64 / G_USEC_PER_SEC ||
      !mcx_ntp_from_time (seconds * G_USEC_PER_SEC, &ntp))
    return NULL;
  return g_strdup_printf ("%016" G_GINT64_MODIFIER "X", ntp);
}

gboolean
mcx_kms_time_parse (const gchar *text, gint64 *seconds)
{
  g_autoptr (GBytes) ntp = mcx_hex_decode (text, strlen (text));
  gint64 time;

  if (!ntp || g_bytes_get_size (ntp) != NTP_SIZE)
    return FALSE;
  const McxPayload stamp = { .type = MCX_PAYLOAD_T,
    .kind = MCX_TS_NTP_UTC,
    .data = mcx_reader_from_bytes (ntp) };
  if (!mcx_payload_get_time (&stamp, &time))
    return FALSE;
  *seconds = time / G_USEC_PER_SEC;
  return TRUE;
}
