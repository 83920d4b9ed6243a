/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "error.h"

#include <string.h>

const GEnumValue mcx_error_values[] = {
  { MCX_ERROR_MALFORMED, "MCX_ERROR_MALFORMED", "malformed" },
  { MCX_ERROR_NOT_SAKKE, "MCX_ERROR_NOT_SAKKE", "not-sakke" },
  { MCX_ERROR_KMS, "MCX_ERROR_KMS", "kms" },
  { MCX_ERROR_RECIPIENT, "MCX_ERROR_RECIPIENT", "recipient" },
  { MCX_ERROR_SIGNATURE, "MCX_ERROR_SIGNATURE", "signature" },
  { MCX_ERROR_UNTRUSTED, "MCX_ERROR_UNTRUSTED", "untrusted" },
  { MCX_ERROR_STALE, "MCX_ERROR_STALE", "stale" },
  { MCX_ERROR_SAKKE, "MCX_ERROR_SAKKE", "sakke" },
  { MCX_ERROR_PARAMETERS, "MCX_ERROR_PARAMETERS", "parameters" },
  { MCX_ERROR_POLICY, "MCX_ERROR_POLICY", "policy" },
  { MCX_ERROR_REVOKED, "MCX_ERROR_REVOKED", "revoked" },
  { MCX_ERROR_DUPLICATE, "MCX_ERROR_DUPLICATE", "duplicate" },
  { MCX_ERROR_IDENTITY, "MCX_ERROR_IDENTITY", "identity" },
  { MCX_ERROR_LIMIT, "MCX_ERROR_LIMIT", "limit" },
  { MCX_ERROR_FILE, "MCX_ERROR_FILE", "file" },
  { MCX_ERROR_NO_KEY, "MCX_ERROR_NO_KEY", "no-key" },
  { MCX_ERROR_AMBIGUOUS, "MCX_ERROR_AMBIGUOUS", "ambiguous" },
  { MCX_ERROR_KEYSTREAM, "MCX_ERROR_KEYSTREAM", "keystream" },
  { MCX_ERROR_NETWORK, "MCX_ERROR_NETWORK", "network" },
  { MCX_ERROR_TLS, "MCX_ERROR_TLS", "tls" },
  { MCX_ERROR_SERVER, "MCX_ERROR_SERVER", "server" },
  { MCX_ERROR_TOKEN, "MCX_ERROR_TOKEN", "token" },
  { MCX_ERROR_DECRYPT, "MCX_ERROR_DECRYPT", "decrypt" },
  { MCX_ERROR_FAILED, "MCX_ERROR_FAILED", "failed" },
  { 0, NULL, NULL },
};

G_STATIC_ASSERT (G_N_ELEMENTS (mcx_error_values) == MCX_ERROR_FAILED + 2);

static GQuark
domain (void)
{
  return g_quark_from_string (MCX_ERROR_DOMAIN_NAME);
}

static gboolean
is_shown_as_it_is (gunichar c)
{
  GUnicodeType type = g_unichar_type (c);

  /* XML cannot hold these two, not even as references. */
  if (c == 0xfffe || c == 0xffff)
    return FALSE;
  return type != G_UNICODE_CONTROL && type != G_UNICODE_FORMAT &&
      type != G_UNICODE_LINE_SEPARATOR && type != G_UNICODE_PARAGRAPH_SEPARATOR;
}

gchar *
mcx_text_printable (const gchar *text)
{
  /* Plain text fits at once, so that a secret leaves no copy behind. */
  GString *out = g_string_sized_new (strlen (text));

  while (*text) {
    gunichar c = g_utf8_get_char_validated (text, -1);

    if (!g_unichar_validate (c)) {
      g_string_append_printf (out, "\\x%02x", (guint8) *text++);
      continue;
    }
    if (is_shown_as_it_is (c))
      g_string_append_unichar (out, c);
    else
      g_string_append_printf (out, c > 0xffff ? "\\U%08x" : "\\u%04x", c);
    text = g_utf8_next_char (text);
  }
  return g_string_free (out, FALSE);
}

gchar *
mcx_text_format_printable (const gchar *format, va_list args)
{
  g_autofree gchar *text = g_strdup_vprintf (format, args);

  return mcx_text_printable (text);
}

void
mcx_set_error (GError **error, McxError code, const gchar *format, ...)
{
  va_list args;

  if (!error)
    return;
  va_start (args, format);
  g_autofree gchar *message = mcx_text_format_printable (format, args);
  va_end (args);
  g_set_error_literal (error, domain (), (gint) code, message);
}

void
mcx_prefix_error (GError **error, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *prefix = mcx_text_format_printable (format, args);
  va_end (args);
  g_prefix_error_literal (error, prefix);
}

const gchar *
mcx_error_nick (const GError *error)
{
  gboolean ours = error->domain == domain ();

  return mcx_error_values[ours ? error->code : MCX_ERROR_FAILED].value_nick;
}
