/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Other people's messages, and every truncation and alteration of them. */
#include <json-glib/json-glib.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "base/text.h"
#include "mikey/container/container.h"
#include "mikey/open/open.h"
#include "support/data.h"

typedef struct {
  const gchar *folder;
  JsonObject *expected;
} Vector;

static const gchar *
text_of (const Vector *vector, const gchar *member)
{
  return json_object_get_string_member (vector->expected, member);
}

static GBytes *
load_message (const gchar *folder, const gchar *name)
{
  g_autofree gchar *path = g_strdup_printf ("%s/%s.mikey", folder, name);
  g_autoptr (GBytes) file = mcx_file_read (path, MCX_MAX_FILE_SIZE, NULL);
  g_autoptr (GPtrArray) places =
      mcx_container_unpack (mcx_reader_from_bytes (file), NULL);

  g_assert_cmpuint (places->len, ==, 1);
  return g_bytes_ref (((McxContained *) places->pdata[0])->message);
}

/* Validating a key set costs a pairing, so each is loaded once. */
static const McxIdentity *
load_identity (const gchar *folder, const gchar *name)
{
  static GData *loaded;
  g_autoptr (GError) error = NULL;
  g_autofree gchar *path = g_strdup_printf ("%s/identities/%s", folder, name);

  if (!g_datalist_get_data (&loaded, path))
    g_datalist_set_data (&loaded, path,
        mcx_identity_load ((const gchar *[]){ path, NULL }, &error));
  g_assert_no_error (error);
  return g_datalist_get_data (&loaded, path);
}

static void
assert_key (const Vector *vector, const McxKeyData *key)
{
  JsonObject *expected = vector->expected;
  JsonArray *groups = json_object_get_array_member (expected, "groups");
  g_autofree gchar *id = g_strdup_printf ("%08x", key->id);
  g_autofree gchar *secret = mcx_hex_encode (&key->secret, MCX_SECRET_SIZE);
  g_autofree gchar *rand = mcx_hex_encode (key->rand, key->rand_size);

  g_assert_cmpstr (
      mcx_key_type_info (key->id)->nick, ==, text_of (vector, "type"));
  g_assert_cmpstr (id, ==, text_of (vector, "key-id"));
  g_assert_cmpstr (secret, ==, text_of (vector, "key"));
  g_assert_cmpstr (rand, ==, text_of (vector, "rand"));
  g_assert_cmpstr (key->text, ==, text_of (vector, "text"));
  g_assert_true (mcx_party_is (&key->initiator, text_of (vector, "signer")));
  g_assert_false (mcx_party_is (&key->initiator, "sip:eve@example.org"));
  g_assert_cmpint (
      key->revoked, ==, json_object_get_boolean_member (expected, "revoked"));
  g_assert_cmpint (
      key->activation, ==, json_object_get_int_member (expected, "activation"));
  g_assert_cmpint (
      key->expiry, ==, json_object_get_int_member (expected, "expiry"));
  g_assert_cmpuint (
      g_strv_length (key->groups), ==, json_array_get_length (groups));
  for (guint i = 0; key->groups[i]; i++)
    g_assert_cmpstr (
        key->groups[i], ==, json_array_get_string_element (groups, i));
}

static void
assert_truncations_refused (GBytes *message, const McxIdentity *identity)
{
  for (gsize size = 0; size < g_bytes_get_size (message); size++) {
    /* A copy, so that a sanitizer sees any read past its end. */
    g_autoptr (GBytes) part =
        g_bytes_new (g_bytes_get_data (message, NULL), size);
    g_auto (McxKeyData) key = { 0 };
    g_autoptr (GError) error = NULL;

    g_assert_false (
        mcx_message_open (part, identity, NULL, NULL, &key, NULL, &error));
    g_assert_true (error->code == MCX_ERROR_MALFORMED ||
        error->code == MCX_ERROR_NOT_SAKKE);
  }
}

static void
test_vector (gconstpointer data)
{
  const Vector *vector = data;
  g_autoptr (GBytes) message =
      load_message (vector->folder, text_of (vector, "name"));
  const McxIdentity *identity =
      load_identity (vector->folder, text_of (vector, "identity"));
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;
  gboolean opened =
      mcx_message_open (message, identity, NULL, NULL, &key, notes, &error);

  for (guint i = 0; i < notes->len; i++)
    g_test_message ("note: %s", (const gchar *) notes->pdata[i]);
  if (json_object_has_member (vector->expected, "refuse")) {
    g_assert_false (opened);
    g_test_message ("%s", error->message);
    g_assert_cmpstr (mcx_error_nick (error), ==, text_of (vector, "refuse"));
  } else {
    g_assert_no_error (error);
    assert_key (vector, &key);
  }
  assert_truncations_refused (message, identity);
}

static gboolean
never_reached (McxKeyData *key, gpointer user_data, GError **error)
{
  g_assert_not_reached ();
}

static void
test_alterations (gconstpointer folder)
{
  g_autoptr (GBytes) message = load_message (folder, "gmk-any-order");
  const McxIdentity *identity = load_identity (folder, "bob");
  gsize size = g_bytes_get_size (message);

  for (gsize i = 0; i < size; i++) {
    guint8 *data = g_memdup2 (g_bytes_get_data (message, NULL), size);
    g_auto (McxKeyData) key = { 0 };

    data[i] ^= 1U << (i % 8);
    g_autoptr (GBytes) altered = g_bytes_new_take (data, size);
    g_assert_false (mcx_message_open (
        altered, identity, never_reached, NULL, &key, NULL, NULL));
  }
}

static void
test_absent (void)
{
  g_test_skip ("the vendors' vectors are absent");
}

static JsonParser *
add_vectors (const gchar *set, const gchar *folder)
{
  g_autofree gchar *path = g_build_filename (folder, "expected.json", NULL);
  JsonParser *parser = json_parser_new ();

  g_assert_true (json_parser_load_from_file (parser, path, NULL));
  JsonArray *entries = json_node_get_array (json_parser_get_root (parser));
  for (guint i = 0; i < json_array_get_length (entries); i++) {
    Vector vector = { folder, json_array_get_object_element (entries, i) };
    g_autofree gchar *name =
        g_strdup_printf ("/vectors/%s/%s-gives-its-result-only-when-whole", set,
            text_of (&vector, "name"));

    g_test_add_data_func_full (
        name, g_memdup2 (&vector, sizeof vector), test_vector, g_free);
  }
  return parser;
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);

  g_autofree gchar *lab = test_vector_path ("lab");
  g_autofree gchar *vendor = test_vendor_path (".");
  g_autoptr (GPtrArray) parsers =
      g_ptr_array_new_with_free_func (g_object_unref);

  g_ptr_array_add (parsers, add_vectors ("lab", lab));
  if (vendor)
    g_ptr_array_add (parsers, add_vectors ("vendor", vendor));
  else
    g_test_add_func ("/vectors/vendor", test_absent);
  g_test_add_data_func ("/vectors/no-altered-byte-gets-as-far-as-a-pairing",
      lab, test_alterations);
  return g_test_run ();
}
