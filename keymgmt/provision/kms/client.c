/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* McxKmsClient's properties, signal and report. */
#include "client.h"

#include "base/text.h"

G_DEFINE_FINAL_TYPE (McxKmsClient, mcx_kms_client, G_TYPE_OBJECT)

#define SETTING(name) offsetof (McxKmsClient, name)
#define FLAGS (G_PARAM_READWRITE | G_PARAM_CONSTRUCT | G_PARAM_STATIC_STRINGS)

enum {
  PROP_TIME = 1,
  PROP_TIMEOUT,
  PROP_RETRIES,
  PROP_FIRST_STRING,
};

static const struct {
  const gchar *name;
  gsize offset;
  const gchar *blurb;
} strings[] = {
  { "identity", SETTING (identity), "The identity's folder" },
  { "url", SETTING (url), "The KMS's URL" },
  { "trk-file", SETTING (trk_file), "The file of the transport key" },
  { "ink-file", SETTING (ink_file), "The file of the integrity key" },
  { "ca-file", SETTING (http.ca_file),
      "CAs to trust in place of the system's" },
  { "client-cert", SETTING (http.client_cert_file), "A client certificate" },
  { "client-key", SETTING (http.client_key_file), "That certificate's key" },
  { "user", SETTING (user), "The user, pseudonym or group to get keys for" },
  { "kms-uri", SETTING (kms_uri), "The URI that the KMS must have" },
};

static guint warning_signal;

static gchar **
get_string (McxKmsClient *self, gsize row)
{
  return G_STRUCT_MEMBER_P (self, strings[row].offset);
}

static void
mcx_kms_client_set_property (
    GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
  McxKmsClient *self = MCX_KMS_CLIENT (object);

  if (id == PROP_TIME) {
    self->time = g_value_get_int64 (value);
    self->has_time = self->time != 0;
  } else if (id == PROP_TIMEOUT) {
    self->http.timeout = g_value_get_uint (value);
  } else if (id == PROP_RETRIES) {
    self->http.retries = g_value_get_uint (value);
  } else {
    gchar **field = get_string (self, id - PROP_FIRST_STRING);

    g_free (*field);
    *field = g_value_dup_string (value);
  }
}

static void
mcx_kms_client_get_property (
    GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
  McxKmsClient *self = MCX_KMS_CLIENT (object);

  if (id == PROP_TIME)
    g_value_set_int64 (value, self->has_time ? self->time : 0);
  else if (id == PROP_TIMEOUT)
    g_value_set_uint (value, self->http.timeout);
  else if (id == PROP_RETRIES)
    g_value_set_uint (value, self->http.retries);
  else
    g_value_set_string (value, *get_string (self, id - PROP_FIRST_STRING));
}

static void
report_clear (McxKmsReport *report)
{
  g_free (report->user);
  g_free (report->kms_uri);
  g_clear_pointer (&report->periods, g_array_unref);
  g_clear_pointer (&report->files, g_ptr_array_unref);
  g_clear_pointer (&report->key_files, g_ptr_array_unref);
}

static void
mcx_kms_client_finalize (GObject *object)
{
  report_clear (&MCX_KMS_CLIENT (object)->report);
  for (gsize i = 0; i < G_N_ELEMENTS (strings); i++)
    g_free (*get_string (MCX_KMS_CLIENT (object), i));
  G_OBJECT_CLASS (mcx_kms_client_parent_class)->finalize (object);
}

static void
mcx_kms_client_class_init (McxKmsClientClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->set_property = mcx_kms_client_set_property;
  object_class->get_property = mcx_kms_client_get_property;
  object_class->finalize = mcx_kms_client_finalize;
  g_object_class_install_property (object_class, PROP_TIME,
      g_param_spec_int64 ("time", NULL,
          "Unix seconds in the first key period to get; 0 is now", 0,
          G_MAXINT64, 0, FLAGS));
  g_object_class_install_property (object_class, PROP_TIMEOUT,
      g_param_spec_uint ("timeout", NULL, "Seconds for one try of a request", 1,
          MCX_KMS_MAX_TIMEOUT, MCX_HTTP_DEFAULT_TIMEOUT, FLAGS));
  g_object_class_install_property (object_class, PROP_RETRIES,
      g_param_spec_uint ("retries", NULL, "Further tries of a request", 0,
          MCX_KMS_MAX_RETRIES, MCX_HTTP_DEFAULT_RETRIES, FLAGS));
  for (guint i = 0; i < G_N_ELEMENTS (strings); i++)
    g_object_class_install_property (object_class, PROP_FIRST_STRING + i,
        g_param_spec_string (
            strings[i].name, NULL, strings[i].blurb, NULL, FLAGS));
  warning_signal = g_signal_new ("warning", MCX_TYPE_KMS_CLIENT,
      G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL, G_TYPE_NONE, 1, G_TYPE_STRING);
}

static void
mcx_kms_client_init (McxKmsClient *client)
{
}

McxKmsClient *
mcx_kms_client_new (const gchar *identity)
{
  g_return_val_if_fail (identity != NULL, NULL);

  return g_object_new (MCX_TYPE_KMS_CLIENT, "identity", identity, NULL);
}

void
mcx_kms_client_begin (McxKmsClient *client)
{
  if (!client->has_time)
    client->time = g_get_real_time () / G_USEC_PER_SEC;
  report_clear (&client->report);
  client->report = (McxKmsReport){
    .periods = g_array_new (FALSE, FALSE, sizeof (guint64)),
    .files = g_ptr_array_new_with_free_func (g_free),
    .key_files = g_ptr_array_new_with_free_func (g_free),
    .warnings = g_ptr_array_new_with_free_func (g_free),
  };
}

/* A handler may drop the client, or call it again. */
void
mcx_kms_client_end (McxKmsClient *client)
{
  g_autoptr (McxKmsClient) self = g_object_ref (client);
  g_autoptr (GPtrArray) warnings = g_steal_pointer (&self->report.warnings);

  for (guint i = 0; i < warnings->len; i++)
    g_signal_emit (self, warning_signal, 0, warnings->pdata[i]);
}

void
mcx_texts_add_once (GPtrArray *texts, const gchar *text)
{
  if (text &&
      !g_ptr_array_find_with_equal_func (texts, text, g_str_equal, NULL))
    g_ptr_array_add (texts, g_strdup (text));
}

void
mcx_kms_client_warn (McxKmsClient *client, const gchar *format, ...)
{
  va_list args;

  va_start (args, format);
  g_autofree gchar *text = mcx_text_format_printable (format, args);
  va_end (args);
  mcx_texts_add_once (client->report.warnings, text);
}

void
mcx_kms_client_report_key_set (McxKmsClient *client, const gchar *user,
    const gchar *kms_uri, guint64 period)
{
  McxKmsReport *report = &client->report;
  GArray *periods = report->periods;
  guint at = 0;

  if (!report->user) {
    report->user = g_strdup (user);
    report->kms_uri = g_strdup (kms_uri);
  }
  if (!g_str_equal (user, report->user))
    return;
  while (at < periods->len && g_array_index (periods, guint64, at) < period)
    at++;
  if (at == periods->len || g_array_index (periods, guint64, at) != period)
    g_array_insert_val (periods, at, period);
}
