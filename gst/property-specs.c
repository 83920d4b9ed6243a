/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "property-specs.h"

#include "element.h"

static const GEnumValue services[] = {
  { MCX_SERVICE_MCPTT, "Mission-critical push to talk", "mcptt" },
  { MCX_SERVICE_MCVIDEO, "Mission-critical video", "mcvideo" },
  { 0 },
};

static const GEnumValue roles[] = {
  { MCX_ROLE_AUTO, "As the key's message says", "auto" },
  { MCX_ROLE_INITIATOR, "The caller", "initiator" },
  { MCX_ROLE_RESPONDER, "The called user", "responder" },
  { MCX_ROLE_MONITOR, "Hears both sides (decoder only)", "monitor" },
  { 0 },
};

static const struct {
  GstMcxProperty id;
  const gchar *name, *nick, *blurb;
} strings[] = {
  { PROP_IDENTITY, "identity", "Identity",
      "Path of the user's key material from the KMS, which opens and signs "
      "MIKEY messages: an XML file (TS 33.179 annex D), or a folder of them" },
  { PROP_MIKEY, "mikey", "MIKEY messages",
      "MIKEY-SAKKE I_MESSAGEs in base64, comma-separated; a \"mikey \" prefix "
      "is optional. A new value adds to the keys that are held" },
  { PROP_MIKEY_LOCATION, "mikey-location", "MIKEY location",
      "Path of a file or folder of MIKEY-SAKKE I_MESSAGEs (binary, base64, "
      "hex, SDP, SIP or GKTP), which is watched for new keys and revocations" },
  { PROP_TRUSTED_SIGNERS, "trusted-signers", "Trusted signers",
      "URIs that may issue a group's key (GMK), and all that trusted-servers "
      "may; "
      "comma-separated, or \"any\" in a lab (unset: none, or those of a shared "
      "keyring)" },
  { PROP_TRUSTED_SERVERS, "trusted-servers", "Trusted servers",
      "URIs of MCX servers, which may send signalling keys (CSK, MKFC, MuSiK, "
      "MSCCK) but no GMK; "
      "comma-separated (unset: none, or those of a shared keyring)" },
  { PROP_USER, "user", "User",
      "Own MC service ID, a URI such as sip:alice@example.org (unset: the "
      "identity's, if it has one user)" },
  { PROP_GROUP, "group", "Group",
      "URI of the one group whose keys are used (unset: any)" },
  { PROP_PEER, "peer", "Peer",
      "URI of the other user of the one private call, or of a server's one "
      "client, whose keys are used "
      "(unset: any); with role=initiator, the user whom the encoder calls" },
  { PROP_KEY_ID, "key-id", "Key ID",
      "ID of the one media key that is used, as 8 hex digits or as a bus "
      "message prints it (unset: any)" },
  { PROP_RTCP_KEY_ID, "rtcp-key-id", "RTCP key ID",
      "ID of the key for RTCP, as 8 hex digits (unset: send under the newest "
      "signalling key, a CSK or SPK, else the media key)" },
};

static GType
register_enum (const gchar *name, const GEnumValue *values)
{
  GType type = g_enum_register_static (name, values);

  gst_type_mark_as_plugin_api (type, 0);
  return type;
}

void
gst_mcx_property_specs_install (GObjectClass *klass)
{
  GParamSpec *specs[N_PROPS] = { NULL };

  for (gsize i = 0; i < G_N_ELEMENTS (strings); i++)
    specs[strings[i].id] = g_param_spec_string (strings[i].name,
        strings[i].nick, strings[i].blurb, NULL, GST_MCX_PARAM_LIVE);
  /* Not readable, so that no notification, log or dot graph can show it. */
  specs[PROP_KEY] = g_param_spec_string ("key", "Keys",
      "Keys without a message, for the SPK and for labs: ID:KEY:RAND in hex "
      "(4, 16, and 16 to 255 bytes), comma-separated",
      NULL, GST_MCX_PARAM_LIVE & ~G_PARAM_READABLE);
  specs[PROP_KEYRING] = g_param_spec_object ("keyring", "Keyring",
      "The McxKeyring to share (unset: that of the GstContext "
      "\"" MCX_KEYRING_CONTEXT_TYPE "\", else the element's own)",
      MCX_TYPE_KEYRING,
      G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY);
  specs[PROP_MAX_MESSAGE_AGE] =
      g_param_spec_uint ("max-message-age", "Maximum message age",
          "Age or clock skew allowed to the message of a private call key or "
          "client-server key (PCK, CSK), in seconds (0: no check; if never "
          "set, a shared keyring's own limit holds)",
          0, G_MAXUINT, MCX_DEFAULT_MAX_MESSAGE_AGE, GST_MCX_PARAM_LIVE);
  specs[PROP_SERVICE] = g_param_spec_enum ("service", "Service",
      "The mission-critical service, which enters the derivation of keys as "
      "the crypto session ID; both ends must agree",
      register_enum ("GstMcxService", services), MCX_SERVICE_MCPTT,
      GST_MCX_PARAM_LIVE);
  specs[PROP_ROLE] = g_param_spec_enum ("role", "Role",
      "This user's side of a private call, which picks the master key of each "
      "direction",
      register_enum ("GstMcxRole", roles), MCX_ROLE_AUTO, GST_MCX_PARAM_LIVE);
  specs[PROP_RTCP_CS_ID] = g_param_spec_int ("rtcp-cs-id", "RTCP CS-ID",
      "Crypto session ID for RTCP under a signalling key, 0 to 255 (-1: by the "
      "key's type)",
      -1, G_MAXUINT8, -1, GST_MCX_PARAM_LIVE);
  specs[PROP_STATS] = g_param_spec_boxed ("stats", "Statistics",
      "Packet counts as guint64 (\"packets\" passed on, \"dropped\", and one "
      "for each cause), and the array \"streams\"",
      GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS);
  specs[PROP_STATS_INTERVAL] =
      g_param_spec_uint ("stats-interval", "Statistics interval",
          "Post stats as the message mcx-stats this often, in milliseconds (0: "
          "only at EOS)",
          0, G_MAXINT, 0, GST_MCX_PARAM_LIVE);
  for (guint id = PROP_IDENTITY; id < N_PROPS; id++)
    g_object_class_install_property (klass, id, specs[id]);
}
