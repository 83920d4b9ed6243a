/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All that users type or paste: containers of messages, text files, lists of
 * recipients, keys, times and URIs. */
#include "base/text.h"

#include <mcx/mcx-sdp.h>

#include "base/text.h"
#include "fuzz.h"
#include "identity/uri.h"
#include "issuer/recipients.h"
#include "keyring/key-private.h"
#include "mikey/container/container.h"

static void
unpack (McxReader input)
{
  GError *error = NULL;
  g_autoptr (GPtrArray) places = mcx_container_unpack (input, &error);
  gsize total = 0;

  fuzz_check_outcome (places != NULL, &error);
  for (guint i = 0; places && i < places->len; i++) {
    McxContained *place = places->pdata[i];

    fuzz_check_outcome (place->message != NULL, &place->error);
    total += place->message ? g_bytes_get_size (place->message) : 0;
  }
  /* Two bytes of UTF-16 make up to three. */
  g_assert_cmpuint (total, <=, input.size + input.size / 2);
}

static void
clean_sdp (const gchar *sdp)
{
  g_autofree gchar *mikey = NULL;
  g_autofree gchar *once = mcx_sdp_take_mikey (sdp, &mikey);
  g_autofree gchar *twice = mcx_sdp_take_mikey (once, NULL);

  g_assert_cmpstr (twice, ==, once);
  if (mikey)
    fuzz_check_line (mikey);
}

static void
decode (McxReader input)
{
  g_autoptr (GBytes) bytes = g_bytes_new_static (input.data, input.size);
  GError *error = NULL;
  g_autofree gchar *text = mcx_text_decode (bytes, &error);

  fuzz_check_outcome (text != NULL, &error);
  g_assert_true (!text || g_utf8_validate (text, -1, NULL));
}

static void
gather_recipients (McxReader input)
{
  g_autofree gchar *path =
      g_build_filename (fuzz_write_file ("list", input), "list", NULL);
  GError *error = NULL;
  g_auto (GStrv) uris = mcx_recipients_read (NULL, path, &error);

  fuzz_check_outcome (uris != NULL, &error);
  for (gsize i = 0; uris && uris[i]; i++)
    g_assert_true (mcx_uri_check (uris[i], "recipient", NULL));
}

static void
read_time (const gchar *text)
{
  gint64 seconds, again;

  if (!mcx_time_parse (text, &seconds))
    return;
  g_autofree gchar *written = mcx_time_format (seconds);
  g_assert_true (written[0] == '@' ||
      (mcx_time_parse (written, &again) && again == seconds));
}

static void
read_string (const gchar *text)
{
  GError *error = NULL;
  g_autoptr (GPtrArray) keys = mcx_key_parse_list (text, &error);
  g_autofree gchar *printable = mcx_text_printable (text);
  g_autofree gchar *twice = mcx_text_printable (printable);
  g_auto (GStrv) items = mcx_text_split_list (text);

  fuzz_check_outcome (keys != NULL, &error);
  fuzz_check_line (printable);
  g_assert_cmpstr (twice, ==, printable);
  if (items[0])
    g_assert_cmpuint (
        mcx_uri_match_domains (items[0], items + 1), <=, strlen (items[0]));
  read_time (text);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  g_autofree gchar *text = g_strndup ((const gchar *) data, size);
  McxReader input = { data, size };

  unpack (input);
  decode (input);
  gather_recipients (input);
  read_string (text);
  clean_sdp (text);
  return 0;
}
