/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "settings.h"

#define URI "[A-Za-z][A-Za-z0-9+.-]*:[^\\s,\"]+"

static gboolean
parse_uri (const gchar *value, const gchar *folder, gpointer field)
{
  *(gchar **) field = g_strdup (value);
  return g_regex_match_simple ("^" URI "$", value, 0, 0);
}

static gboolean
parse_uris (const gchar *value, const gchar *folder, gpointer field)
{
  *(gchar **) field = g_strdup (value);
  return g_regex_match_simple ("^" URI "(\\s*,\\s*" URI ")*+$", value, 0, 0);
}

static gboolean
parse_path (const gchar *value, const gchar *folder, gpointer field)
{
  *(gchar **) field = g_canonicalize_filename (value, folder);
  return *value && g_file_test (*(gchar **) field, G_FILE_TEST_EXISTS);
}

static gboolean
parse_output (const gchar *value, const gchar *folder, gpointer field)
{
  if (g_ascii_strcasecmp (value, "speaker") == 0)
    return TRUE;
  *(gchar **) field = g_canonicalize_filename (value, folder);
  return g_regex_match_simple ("\\.wav$", value, G_REGEX_CASELESS, 0);
}

static gboolean
parse_input (const gchar *value, const gchar *folder, gpointer field)
{
  gboolean *tone = field;

  *tone = g_ascii_strcasecmp (value, "tone") == 0;
  return *tone || g_ascii_strcasecmp (value, "microphone") == 0;
}

static gboolean
parse_jitter (const gchar *value, const gchar *folder, gpointer field)
{
  guint64 ms = 0;
  gboolean good = g_ascii_string_to_unsigned (value, 10, 20, 5000, &ms, NULL);

  *(guint *) field = (guint) ms;
  return good;
}

/* No host names: looking one up would stall the main loop. */
static gboolean
parse_address (const gchar *value, const gchar *folder, gpointer field)
{
  GNetworkAddress *address =
      G_NETWORK_ADDRESS (g_network_address_parse (value, 0, NULL));

  *(GNetworkAddress **) field = address;
  return address && g_network_address_get_port (address) != 0 &&
      g_hostname_is_ip_address (g_network_address_get_hostname (address));
}

#define URIS_FORM "URIs like sip:name@example.org, with commas between them"
#define ADDRESS_FORM "an IP address and a port, like 127.0.0.1:5004"

const Setting console_settings[] = {
  { "identity", TRUE, parse_path, offsetof (Config, identity),
      "a folder or file of the KMS that exists" },
  { "trusted-signers", TRUE, parse_uris, offsetof (Config, trusted_signers),
      URIS_FORM },
  { "keys", TRUE, parse_path, offsetof (Config, keys), "a folder that exists" },
  { "output", FALSE, parse_output, offsetof (Config, wav),
      "speaker or a file that ends in .wav" },
  { "input", FALSE, parse_input, offsetof (Config, tone),
      "microphone or tone" },
  { "jitter", FALSE, parse_jitter, offsetof (Config, jitter_ms),
      "milliseconds, from 20 to 5000" },
  { NULL },
};

const Setting group_settings[] = {
  { "uri", TRUE, parse_uri, offsetof (GroupConfig, uri),
      "a URI like sip:fire@example.org" },
  { "listen", TRUE, parse_address, offsetof (GroupConfig, listen),
      ADDRESS_FORM },
  { "send", FALSE, parse_address, offsetof (GroupConfig, send), ADDRESS_FORM },
  { "members", FALSE, parse_uris, offsetof (GroupConfig, members), URIS_FORM },
  { NULL },
};
