/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties that both elements have, with `stats` and its timer. */
#include "gstmcxelement.h"

#include <string.h>

#include "base/input-limits.h"
#include "base/text.h"

typedef enum {
  PROP_IDENTITY = 1,
  PROP_MIKEY,
  PROP_MIKEY_LOCATION,
  PROP_KEY,
  PROP_KEYRING,
  PROP_TRUSTED_SIGNERS,
  PROP_MAX_MESSAGE_AGE,
  PROP_USER,
  PROP_GROUP,
  PROP_PEER,
  PROP_KEY_ID,
  PROP_SERVICE,
  PROP_ROLE,
  PROP_RTCP_KEY_ID,
  PROP_RTCP_CS_ID,
  PROP_STATS,
  PROP_TRUSTED_SERVERS,
  PROP_STATS_INTERVAL,
  N_PROPS,
} GstMcxProperty;

/* Packets wait for the lock, so streams are only copied under it. */
typedef struct {
  GArray *streams;
  GStringChunk *talkers;
} StreamSnapshot;

static void
copy_stream (const McxStreamInfo *stream, gpointer user_data)
{
  StreamSnapshot *snapshot = user_data;
  McxStreamInfo copy = *stream;

  if (copy.talker)
    copy.talker = g_string_chunk_insert (snapshot->talkers, copy.talker);
  g_array_append_val (snapshot->streams, copy);
}

/* A new value of `stats`. */
static GstStructure *
new_stats (GstMcxElement *self)
{
  GstStructure *stats = gst_structure_new_empty ("application/x-mcx-stats");
  g_autoptr (GArray) streams =
      g_array_new (FALSE, FALSE, sizeof (McxStreamInfo));
  g_autoptr (GStringChunk) talkers = g_string_chunk_new (256);
  guint64 dropped = 0;

  g_mutex_lock (&self->lock);
  if (GST_MCX_ELEMENT_GET_CLASS (self)->add_stats)
    GST_MCX_ELEMENT_GET_CLASS (self)->add_stats (self, stats);
  for (McxVerdict verdict = 0; verdict < MCX_N_VERDICTS; verdict++) {
    gst_structure_set (stats, mcx_verdict_name (verdict), G_TYPE_UINT64,
        self->counts[verdict], NULL);
    if (verdict != MCX_PASSED)
      dropped += self->counts[verdict];
  }
  if (self->keyring)
    GST_MCX_ELEMENT_GET_CLASS (self)->foreach_stream (
        self, copy_stream, &(StreamSnapshot){ streams, talkers });
  g_mutex_unlock (&self->lock);

  gst_structure_set (stats, "dropped", G_TYPE_UINT64, dropped, NULL);
  gst_mcx_report_set_streams (stats, streams);
  return stats;
}

void
gst_mcx_stats_post (GstMcxElement *self)
{
  GstStructure *stats = new_stats (self);

  gst_structure_set_name (stats, "mcx-stats");
  gst_element_post_message (
      GST_ELEMENT (self), gst_message_new_element (GST_OBJECT (self), stats));
}

static void
post_stats (GstElement *element, gpointer unused)
{
  gst_mcx_stats_post (GST_MCX_ELEMENT (element));
}

/* The whole process shares the clock's thread, so no bus handler runs on it. */
static gboolean
on_stats_timer (
    GstClock *clock, GstClockTime time, GstClockID id, gpointer element)
{
  g_autoptr (GstMcxElement) self = g_weak_ref_get (element);

  if (self)
    gst_element_call_async (GST_ELEMENT (self), post_stats, NULL, NULL);
  return TRUE;
}

/* The system's clock, since the pipeline's stands still while nothing comes. */
void
gst_mcx_stats_schedule_locked (GstMcxElement *self)
{
  GstClockTime interval = self->settings.stats_interval * GST_MSECOND;

  if (self->stats_timer)
    gst_clock_id_unschedule (self->stats_timer);
  g_clear_pointer (&self->stats_timer, gst_clock_id_unref);
  if (!self->started || interval == 0)
    return;

  g_autoptr (GstClock) clock = gst_system_clock_obtain ();
  self->stats_timer = gst_clock_new_periodic_id (
      clock, gst_clock_get_time (clock) + interval, interval);
  gst_clock_id_wait_async (self->stats_timer, on_stats_timer,
      gst_mcx_element_new_weak_ref (self), gst_mcx_element_free_weak_ref);
}

static void
store_string (gchar **setting, const gchar *text)
{
  g_free (*setting);
  *setting = g_strdup (text);
}

static void
store_source (GstMcxSource *source, const gchar *text)
{
  if (g_strcmp0 (source->value, text) != 0)
    source->accepted = source->has_own = FALSE;
  g_clear_pointer (&source->taken, g_hash_table_unref);
  store_string (&source->value, text);
}

/* In hex as mcxkey prints it, or in decimal as a bus message does. Fewer than
 * six digits are a lab's ID, in hex. */
static void
store_key_id (
    gint64 *setting, gint64 *decimal, const gchar *text, GError **error)
{
  gboolean is_typed = text && g_str_has_prefix (text, "(uint)");
  const gchar *digits = is_typed ? text + strlen ("(uint)") : text;
  guint64 number;
  gboolean is_number = text &&
      g_ascii_string_to_unsigned (digits, 10, 0, G_MAXUINT32, &number, NULL) &&
      (is_typed || (*digits != '0' && strlen (digits) >= 6));
  guint32 id;

  if (!text)
    *setting = -1;
  else if (is_number && (is_typed || strlen (digits) > 8))
    *setting = (gint64) number;
  else if (mcx_key_id_parse (text, &id, error))
    *setting = id;
  else
    return;
  *decimal = is_number ? (gint64) number : -1;
}

static void
store_uri (gchar **setting, const gchar *uri, GError **error)
{
  if (!uri || mcx_text_check_uri_size (strlen (uri), error))
    store_string (setting, uri);
}

static void
store_signers (GStrv *signers, const gchar *text, GError **error)
{
  if (!mcx_text_check_uri_list (text, MCX_MAX_SIGNERS, error))
    return;
  g_strfreev (*signers);
  *signers = text ? mcx_text_split_list (text) : NULL;
}

static void
store_locked (
    GstMcxElement *self, guint id, const GValue *value, GError **error)
{
  GstMcxSettings *settings = &self->settings;
  McxScope *scope = &settings->scope;
  const gchar *text =
      G_VALUE_HOLDS_STRING (value) ? g_value_get_string (value) : NULL;

  switch (id) {
    case PROP_IDENTITY:
      store_string (&settings->identity, text);
      break;
    case PROP_MIKEY:
      store_source (&settings->mikey, text);
      break;
    case PROP_MIKEY_LOCATION:
      store_source (&settings->location, text);
      break;
    case PROP_KEY:
      /* Parsed at once, so that the text is never copied. */
      g_clear_pointer (&settings->keys, g_ptr_array_unref);
      if (text && *text)
        settings->keys = mcx_key_parse_list (text, error);
      break;
    case PROP_KEYRING:
      if (self->started && g_value_get_object (value) != self->keyring)
        mcx_set_error (error, MCX_ERROR_FAILED,
            "it can be changed only in the NULL or READY state");
      else
        g_set_object (&settings->keyring, g_value_get_object (value));
      break;
    case PROP_TRUSTED_SIGNERS:
      store_signers (&scope->trusted_signers, text, error);
      break;
    case PROP_TRUSTED_SERVERS:
      store_signers (&scope->trusted_servers, text, error);
      break;
    case PROP_MAX_MESSAGE_AGE:
      scope->max_message_age = g_value_get_uint (value);
      break;
    case PROP_USER:
      store_uri (&scope->user, text, error);
      break;
    case PROP_GROUP:
      store_uri (&scope->group, text, error);
      break;
    case PROP_PEER:
      store_uri (&scope->peer, text, error);
      break;
    case PROP_KEY_ID:
      store_key_id (&scope->key_id, &settings->decimal_ids[0], text, error);
      break;
    case PROP_SERVICE:
      scope->service = g_value_get_enum (value);
      break;
    case PROP_ROLE:
      scope->role = g_value_get_enum (value);
      break;
    case PROP_RTCP_KEY_ID:
      store_key_id (
          &scope->rtcp_key_id, &settings->decimal_ids[1], text, error);
      break;
    case PROP_RTCP_CS_ID:
      scope->rtcp_cs_id = g_value_get_int (value);
      break;
    case PROP_STATS_INTERVAL:
      settings->stats_interval = g_value_get_uint (value);
      gst_mcx_stats_schedule_locked (self);
      break;
    default:
      g_return_if_reached ();
  }
}

static guint
count_settings (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return self->n_settings;
}

gboolean
gst_mcx_properties_prepare (GstMcxElement *self, GError **error)
{
  GstMcxElementClass *klass = GST_MCX_ELEMENT_GET_CLASS (self);
  guint before;

  do {
    before = count_settings (self);
    if (klass->prepare && !klass->prepare (self, error))
      return FALSE;
  } while (before != count_settings (self));
  return TRUE;
}

/* Puts a new value to work, and returns whether the element runs. If not, it
 * keeps *@fault for the next start. */
static gboolean
apply_locked (GstMcxElement *self, GParamSpec *spec, GError **fault)
{
  if (*fault)
    mcx_prefix_error (fault, "%s: ", spec->name);
  if (*fault && !self->started)
    g_hash_table_insert (self->settings.faults, spec, g_steal_pointer (fault));
  else
    g_hash_table_remove (self->settings.faults, spec);
  self->n_settings++;
  gst_mcx_keys_configure_locked (self);
  return self->started;
}

void
gst_mcx_properties_apply (GstMcxElement *self, GParamSpec *spec, GError *fault)
{
  g_autoptr (GError) error = fault;

  g_mutex_lock (&self->lock);
  gboolean started = apply_locked (self, spec, &error);
  g_mutex_unlock (&self->lock);

  if (started && (error || !gst_mcx_properties_prepare (self, &error)))
    gst_mcx_report_warning (self, error);
}

/* Reads the keys that a property brings to a running element. */
static gboolean
load (GstMcxElement *self, guint id, const GValue *value, const GPtrArray *keys,
    GError **error)
{
  switch (id) {
    case PROP_IDENTITY:
      return gst_mcx_keys_load_identity (self, error);
    case PROP_MIKEY:
      return gst_mcx_keys_read_mikey (self, g_value_get_string (value), error);
    case PROP_MIKEY_LOCATION:
      return gst_mcx_keys_load_location (self, error);
    case PROP_KEY:
      return gst_mcx_keys_add_list (self, keys, error);
    default:
      return TRUE;
  }
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);
  gboolean is_trust = id == PROP_TRUSTED_SIGNERS ||
      id == PROP_TRUSTED_SERVERS || id == PROP_MAX_MESSAGE_AGE;
  /* So that a keyring's last reference goes after the lock. */
  g_autoptr (McxKeyring) previous = NULL;
  g_autoptr (GPtrArray) keys = NULL;
  g_autoptr (GError) error = NULL;

  g_mutex_lock (&self->lock);
  g_set_object (&previous, self->settings.keyring);
  store_locked (self, id, value, &error);
  if (is_trust && !error)
    mcx_keyring_store_property (self->own_keyring, spec->name, value);
  gboolean started = apply_locked (self, spec, &error);
  if (started && id == PROP_KEY)
    keys = g_steal_pointer (&self->settings.keys);
  g_mutex_unlock (&self->lock);

  if (is_trust)
    g_object_notify (G_OBJECT (self->own_keyring), spec->name);
  if (started &&
      (error || !load (self, id, value, keys, &error) ||
          !gst_mcx_properties_prepare (self, &error)))
    gst_mcx_report_warning (self, error);
  if (started && (id == PROP_USER || id == PROP_IDENTITY))
    gst_mcx_keys_check_user (self);
}

static gchar *
format_key_id (gint64 id)
{
  return id < 0 ? NULL : g_strdup_printf ("%08x", (guint) id);
}

static void
fetch_locked (GstMcxElement *self, guint id, GValue *value)
{
  const GstMcxSettings *settings = &self->settings;
  const McxScope *scope = &settings->scope;

  switch (id) {
    case PROP_IDENTITY:
      g_value_set_string (value, settings->identity);
      break;
    case PROP_MIKEY:
      g_value_set_string (value, settings->mikey.value);
      break;
    case PROP_MIKEY_LOCATION:
      g_value_set_string (value, settings->location.value);
      break;
    case PROP_TRUSTED_SIGNERS:
      if (scope->trusted_signers)
        g_value_take_string (value, g_strjoinv (",", scope->trusted_signers));
      break;
    case PROP_TRUSTED_SERVERS:
      if (scope->trusted_servers)
        g_value_take_string (value, g_strjoinv (",", scope->trusted_servers));
      break;
    case PROP_MAX_MESSAGE_AGE:
      g_value_set_uint (value,
          scope->max_message_age < 0 ? MCX_DEFAULT_MAX_MESSAGE_AGE
                                     : (guint) scope->max_message_age);
      break;
    case PROP_USER:
      g_value_set_string (value, gst_mcx_keys_peek_scope_locked (self).user);
      break;
    case PROP_GROUP:
      g_value_set_string (value, scope->group);
      break;
    case PROP_PEER:
      g_value_set_string (value, scope->peer);
      break;
    case PROP_KEY_ID:
      g_value_take_string (value, format_key_id (scope->key_id));
      break;
    case PROP_SERVICE:
      g_value_set_enum (value, (gint) scope->service);
      break;
    case PROP_ROLE:
      g_value_set_enum (value, (gint) scope->role);
      break;
    case PROP_RTCP_KEY_ID:
      g_value_take_string (value, format_key_id (scope->rtcp_key_id));
      break;
    case PROP_RTCP_CS_ID:
      g_value_set_int (value, scope->rtcp_cs_id);
      break;
    case PROP_STATS_INTERVAL:
      g_value_set_uint (value, settings->stats_interval);
      break;
    default:
      g_return_if_reached ();
  }
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstMcxElement *self = GST_MCX_ELEMENT (object);

  if (id == PROP_KEYRING) {
    g_value_take_object (value, gst_mcx_keys_ref_keyring (self, NULL));
  } else if (id == PROP_STATS) {
    g_value_take_boxed (value, new_stats (self));
  } else {
    g_mutex_lock (&self->lock);
    fetch_locked (self, id, value);
    g_mutex_unlock (&self->lock);
  }
}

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
      "may; comma-separated, or \"any\" in a lab (unset: none, or those of a "
      "shared keyring)" },
  { PROP_TRUSTED_SERVERS, "trusted-servers", "Trusted servers",
      "URIs of MCX servers, which may send signalling keys (CSK, MKFC, MuSiK, "
      "MSCCK) but no GMK; comma-separated (unset: none, or those of a shared "
      "keyring)" },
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
gst_mcx_properties_install (GObjectClass *klass)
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
  klass->set_property = set_property;
  klass->get_property = get_property;
  for (guint id = PROP_IDENTITY; id < N_PROPS; id++)
    g_object_class_install_property (klass, id, specs[id]);
}
