/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages, their keys, and the files that hold or address them. */
#include <string.h>

#include "base/file.h"
#include "inputs.h"
#include "issuer/recipients.h"
#include "keyring/keyring-private.h"
#include "mikey/codec/message.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"

/* A header and @n extensions with @size bytes of data each. */
static GBytes *
make_message (guint n, gsize size)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  g_autofree guint8 *zeros = g_malloc0 (size + 1);
  const McxHeader header = { MCX_MIKEY_VERSION, MCX_DATA_TYPE_SAKKE,
    .map_type = MCX_MAP_GENERIC_ID };
  const McxPayload payload = { MCX_PAYLOAD_EXTENSION, .data = { zeros, size } };

  mcx_header_put (&writer, &header, NULL, payload.type);
  for (guint i = 1; i <= n; i++)
    mcx_payload_put (&writer, &payload, i < n ? payload.type : 0);
  return mcx_writer_finish (&writer, "the message", NULL);
}

static void
parse (GBytes *taken, GError **error)
{
  g_autoptr (GBytes) bytes = taken;
  g_auto (McxMessage) message = { 0 };

  test_clock_start ();
  gboolean parsed = mcx_message_parse (bytes, &message, error);
  test_clock_stop ();
  g_assert_true (parsed == !*error);
}

static void
feed_message_bytes (guint n, GError **error)
{
  GByteArray *bytes = g_bytes_unref_to_array (make_message (4, n / 4 - 16));
  g_autofree guint8 *zeros = g_malloc0 (n);

  g_byte_array_append (bytes, zeros, n - bytes->len);
  parse (g_byte_array_free_to_bytes (bytes), error);
}

static void
feed_payloads (guint n, GError **error)
{
  parse (make_message (n, 16), error);
}

/* Sends a GMK with @text and @groups, which are taken, and opens it. */
static void
send_gmk (gchar *text, GStrv groups, GError **error)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  const McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  const McxSealOptions options = { .recipient = TEST_BOB,
    .time = TEST_TIME * G_USEC_PER_SEC };
  g_auto (McxKeyData) key = { 0 };
  g_auto (McxKeyData) opened = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  g_free (key.text);
  g_strfreev (key.groups);
  key.text = text;
  key.groups = groups;
  g_autoptr (GBytes) message = mcx_message_seal (&key, bob, &options, error);
  if (!message)
    return;
  test_clock_start ();
  g_assert_true (
      mcx_message_open (message, bob, NULL, NULL, &opened, NULL, NULL));
  test_clock_stop ();
  g_assert_cmpstr (opened.text, ==, text);
  g_assert_cmpuint (g_strv_length (opened.groups), ==, g_strv_length (groups));
}

static void
feed_uri_bytes (guint n, GError **error)
{
  g_autofree gchar *uri = g_strnfill (n, 'g');

  send_gmk (g_strdup (""), g_strsplit (uri, ",", 1), error);
}

static void
feed_text_bytes (guint n, GError **error)
{
  send_gmk (g_strnfill (n, 't'), g_new0 (gchar *, 1), error);
}

static GStrv
make_groups (guint first, guint n)
{
  GStrv groups = g_new0 (gchar *, n + 1);

  for (guint i = 0; i < n; i++)
    groups[i] = g_strdup_printf ("sip:%u@example.org", first + i);
  return groups;
}

static void
feed_message_groups (guint n, GError **error)
{
  send_gmk (g_strdup (""), make_groups (0, n), error);
}

/* One key, as five messages with a fifth of its groups each would bring it. */
static void
feed_key_groups (guint n, GError **error)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  gboolean added = TRUE;

  test_clock_start ();
  for (guint i = 0; i < 5 && added; i++) {
    McxKeyData data;

    mcx_key_data_init (&data, 1);
    data.initiator.kms_uri = g_strdup (TEST_KMS);
    g_strfreev (data.groups);
    data.groups = make_groups (i * n / 5, (i + 1) * n / 5 - i * n / 5);
    g_autoptr (McxKey) key = mcx_key_new_take (&data);
    added = mcx_keyring_add_key (keyring, key, error);
  }
  test_clock_stop ();

  g_autoptr (GPtrArray) keys = mcx_keyring_list_keys (keyring);
  guint held = g_strv_length ((GStrv) mcx_key_get_groups (keys->pdata[0]));
  g_assert_cmpuint (held, <=, MCX_MAX_KEY_GROUPS);
  g_assert_true (!added || held == n);
}

static void
unpack_file (gchar *taken, GError **error)
{
  g_autofree gchar *text = taken;
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = test_write (dir, "messages", text);

  test_clock_start ();
  g_autoptr (GBytes) content = mcx_file_read (path, MCX_MAX_FILE_SIZE, error);
  g_autoptr (GPtrArray) places = content
      ? mcx_container_unpack (mcx_reader_from_bytes (content), error)
      : NULL;
  test_clock_stop ();
  g_assert_true (!places == !!*error);
}

static gchar *
make_base64_line (void)
{
  g_autoptr (GBytes) message = make_message (8, 64);
  g_autofree gchar *base64 = g_base64_encode (
      g_bytes_get_data (message, NULL), g_bytes_get_size (message));

  return g_strconcat (base64, "\n", NULL);
}

static void
feed_file_messages (guint n, GError **error)
{
  g_autofree gchar *line = make_base64_line ();

  unpack_file (test_repeat (line, n), error);
}

/* @head, and then line ends up to @n bytes. */
static gchar *
pad (const gchar *head, guint n)
{
  gchar *text = g_strnfill (n, '\n');

  for (gsize i = 0; head[i]; i++)
    text[i] = head[i];
  return text;
}

static void
feed_file_bytes (guint n, GError **error)
{
  g_autofree gchar *line = make_base64_line ();

  unpack_file (pad (line, n), error);
}

static void
gather (gchar *taken, GError **error)
{
  g_autofree gchar *text = taken;
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = test_write (dir, "list", text);

  test_clock_start ();
  g_auto (GStrv) uris = mcx_recipients_read (NULL, path, error);
  test_clock_stop ();
  g_assert_true (!uris == !!*error);
}

static void
feed_recipients (guint n, GError **error)
{
  gather (test_repeat ("sip:#@example.org\n", n), error);
}

static void
feed_list_bytes (guint n, GError **error)
{
  gather (pad (TEST_BOB, n), error);
}

const TestInput test_message_inputs[] = {
  { "message-bytes", feed_message_bytes, 800, MCX_MAX_MESSAGE_SIZE,
      .far = 3 * MCX_MAX_MESSAGE_SIZE },
  { "payloads", feed_payloads, 6, MCX_MAX_PAYLOADS },
  { "uri-bytes", feed_uri_bytes, 40, MCX_MAX_URI_SIZE },
  { "text-bytes", feed_text_bytes, 40, MCX_MAX_MESSAGE_SIZE, .most = 64000 },
  { "message-groups", feed_message_groups, 10, G_MAXUINT8 },
  { "key-groups", feed_key_groups, 100, MCX_MAX_KEY_GROUPS,
      .far = 5 * G_MAXUINT8 },
  { "file-messages", feed_file_messages, 100, MCX_MAX_FILE_MESSAGES,
      .far = 2 * MCX_MAX_FILE_MESSAGES },
  { "file-bytes", feed_file_bytes, 1000000, MCX_MAX_FILE_SIZE,
      .far = 2 * MCX_MAX_FILE_SIZE },
  { "recipients", feed_recipients, 1000, MCX_MAX_MEMBERS,
      .far = 3 * MCX_MAX_MEMBERS },
  { "recipient-file-bytes", feed_list_bytes, 30000, MCX_MAX_LIST_SIZE,
      .far = 2 * MCX_MAX_LIST_SIZE },
  { 0 },
};
