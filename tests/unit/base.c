/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib/gstdio.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/reader.h"
#include "base/secret.h"
#include "base/text.h"
#include "base/writer.h"
#include "support/data.h"

static void
test_a_failed_take_consumes_nothing (void)
{
  static const guint8 bytes[] = { 0, 3, 1, 2 };
  McxReader reader = { bytes, sizeof bytes }, part;
  guint32 value = 0;

  g_assert_false (mcx_reader_take_prefixed (&reader, 2, &part));
  g_assert_true (mcx_reader_take_u32 (&reader, &value));
  g_assert_cmphex (value, ==, 0x00030102);
  g_assert_false (mcx_reader_take (&reader, 1, NULL));
}

static void
test_a_value_wider_than_its_field_is_refused (void)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  g_autoptr (GError) error = NULL;

  mcx_writer_put_uint (&writer, 2, 0x10000);
  g_assert_null (mcx_writer_finish (&writer, "a test", &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_LIMIT);
}

/* @expected is NULL where @bytes must be NULL. */
static void
assert_takes_bytes (GBytes *bytes, const gchar *expected)
{
  g_assert_true ((bytes != NULL) == (expected != NULL));
  if (bytes && expected) {
    g_autoptr (GBytes) wanted = g_bytes_new (expected, strlen (expected));

    g_assert_true (g_bytes_equal (bytes, wanted));
  }
  g_bytes_unref (bytes);
}

static void
test_hex_and_base64_take_white_space_and_refuse_damage (void)
{
  static const struct {
    const gchar *text, *as_hex, *as_base64;
  } cases[] = {
    { "", "", "" },
    { " 4a\r\n4B ", "JK", "\xe1\xae\x01" },
    { "4", NULL, NULL },
    { "QQ==\n", NULL, "A" },
    { "QU\nI", NULL, "AB" },
    { "QUJDR", NULL, NULL },
    { "QQ==QQ==", NULL, NULL },
    { "41-42", NULL, NULL },
    { "41\xc3\xa9", NULL, NULL },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const gchar *text = cases[i].text;

    assert_takes_bytes (mcx_hex_decode (text, strlen (text)), cases[i].as_hex);
    assert_takes_bytes (
        mcx_base64_decode (text, strlen (text)), cases[i].as_base64);
  }
  assert_takes_bytes (mcx_base64_decode ("QQ\0Q", 4), NULL);
}

static void
test_bytes_of_any_length_survive_hex_and_base64 (void)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (1);
  guint8 data[70];

  for (gsize size = 1; size <= sizeof data; size++) {
    data[size - 1] = (guint8) g_rand_int (rand);
    g_autoptr (GBytes) bytes = g_bytes_new (data, size);
    g_autofree gchar *hex = mcx_hex_encode (data, size);
    g_autofree gchar *base64 = g_base64_encode (data, size);
    g_autoptr (GBytes) from_hex = mcx_hex_decode (hex, strlen (hex));
    g_autoptr (GBytes) from_base64 =
        mcx_base64_decode (base64, strlen (base64));

    g_assert_true (g_bytes_equal (from_hex, bytes));
    g_assert_true (g_bytes_equal (from_base64, bytes));
  }
}

static void
test_a_key_id_is_up_to_eight_hex_digits (void)
{
  static const gchar *const bad[] = { "", "0x", "-1", "+1", " 1", "1 ", "0x0x1",
    "000000001", "g" };
  guint32 id = 0;

  g_assert_true (mcx_key_id_parse ("0X0DF9bc39", &id, NULL));
  g_assert_cmphex (id, ==, 0x0df9bc39);
  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++) {
    g_autoptr (GError) error = NULL;

    g_assert_false (mcx_key_id_parse (bad[i], &id, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_MALFORMED);
  }
}

static void
test_a_list_has_no_empty_items (void)
{
  static const gchar *const expected[] = { "a", "b", "c", NULL };
  g_auto (GStrv) items = mcx_text_split_list (",a, b\r\n\tc,");
  g_auto (GStrv) none = mcx_text_split_list (NULL);

  g_assert_cmpstrv (items, expected);
  g_assert_null (none[0]);
}

static void
test_printable_text_cannot_steer_a_terminal (void)
{
  static const gchar *const cases[][2] = {
    { "caf\xc3\xa9 <&>", "caf\xc3\xa9 <&>" },
    { "\x1b[2J\n\x7f", "\\u001b[2J\\u000a\\u007f" },
    { "\xc2\x9b\xe2\x80\xa8\xe2\x80\x8f", "\\u009b\\u2028\\u200f" },
    { "\xf3\xa0\x81\x81\xef\xbf\xbf", "\\U000e0041\\uffff" },
    { "\xff\xc0\x80\xed\xa0\x80z\xe2\x80",
        "\\xff\\xc0\\x80\\xed\\xa0\\x80z\\xe2\\x80" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *once = mcx_text_printable (cases[i][0]);
    g_autofree gchar *twice = mcx_text_printable (once);

    g_assert_cmpstr (once, ==, cases[i][1]);
    g_assert_cmpstr (twice, ==, once);
  }
}

static void
test_an_error_message_is_printable (void)
{
  g_autoptr (GError) error = NULL;

  mcx_set_error (&error, MCX_ERROR_KMS, "%s", "a\n");
  mcx_prefix_error (&error, "%s", "\x1b");
  g_assert_cmpstr (error->message, ==, "\\u001ba\\u000a");
  g_assert_cmpstr (mcx_error_nick (error), ==, "kms");
}

static void
test_times_are_read_with_or_without_zone_and_fraction (void)
{
  static const gchar *const good[] = { "2026-01-01T00:00:00Z",
    "2026-01-01T00:00:00", "2026-01-01T00:00:00.9999999Z",
    "2026-01-01T01:30:00+01:30", "2025-12-31 19:00:00-05:00", "2026-01-01",
    "2026-01-01Z", "2026-01-01+00:00", "20260101T000000Z" };
  static const gchar *const bad[] = { "", "soon", "2026-02-30", "2026-01-01x",
    "2026-01-01T25:00:00Z", "1767225600" };

  for (gsize i = 0; i < G_N_ELEMENTS (good); i++) {
    gint64 time = 0;

    g_assert_true (mcx_time_parse (good[i], &time));
    g_assert_cmpint (time, ==, 1767225600);
  }
  for (gsize i = 0; i < G_N_ELEMENTS (bad); i++) {
    gint64 time = 0;

    g_assert_false (mcx_time_parse (bad[i], &time));
  }
}

static void
test_any_time_can_be_shown (void)
{
  static const struct {
    gint64 time;
    const gchar *text;
  } cases[] = {
    { 1767225600, "2026-01-01T00:00:00Z" },
    { -62135596800, "0001-01-01T00:00:00Z" },
    { 253402300800, "@253402300800" },
    { G_MAXINT64, "@9223372036854775807" },
    { G_MININT64, "@-9223372036854775808" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *text = mcx_time_format (cases[i].time);

    g_assert_cmpstr (text, ==, cases[i].text);
  }
}

static void
test_secrets_differ_in_any_byte_and_clear_to_zero (void)
{
  const McxSecret zero = MCX_SECRET_INIT;

  for (gsize i = 0; i < MCX_SECRET_SIZE; i++) {
    McxSecret secret = MCX_SECRET_INIT;

    secret.bytes[i] = 0x80;
    g_assert_false (mcx_secret_equal (&secret, &zero, sizeof zero));
    mcx_secret_clear (&secret);
    g_assert_true (mcx_secret_equal (&secret, &zero, sizeof zero));
  }
}

static void
test_a_file_is_read_up_to_its_limit (void)
{
  static const gsize sizes[] = { 0, 1, 4095, 4096, 4097, 70000 };
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = g_build_filename (dir, "file", NULL);

  for (gsize i = 0; i < G_N_ELEMENTS (sizes); i++) {
    g_autofree gchar *text = g_strnfill (sizes[i], 'x');
    g_autoptr (GError) error = NULL;

    g_assert_true (
        mcx_file_write (path, text, sizes[i], MCX_FILE_REPLACE, NULL));
    assert_takes_bytes (mcx_file_read (path, sizes[i], NULL), text);
    assert_takes_bytes (mcx_file_read (path, G_MAXSIZE, NULL), text);
    if (sizes[i] == 0)
      continue;
    g_assert_null (mcx_file_read (path, sizes[i] - 1, &error));
    g_assert_error (error, MCX_ERROR, MCX_ERROR_LIMIT);
  }
}

static void
test_a_file_that_cannot_be_used_is_named (void)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = g_build_filename (dir, "no", "file", NULL);
  g_autoptr (GError) reading = NULL;
  g_autoptr (GError) writing = NULL;

  g_assert_null (mcx_file_read (dir, 10, NULL));
  g_assert_null (mcx_file_read (path, 10, &reading));
  g_assert_false (mcx_file_write (path, "x", 1, 0, &writing));
  g_assert_error (reading, MCX_ERROR, MCX_ERROR_FILE);
  g_assert_nonnull (strstr (reading->message, path));
  g_assert_nonnull (strstr (writing->message, path));
}

static void
test_a_secret_file_is_private_and_not_replaced_unasked (void)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = g_build_filename (dir, "secret", NULL);
  GStatBuf status;

  g_assert_true (mcx_file_write (
      path, "one", 3, MCX_FILE_SECRET | MCX_FILE_DURABLE, NULL));
  g_assert_false (mcx_file_write (path, "two", 3, MCX_FILE_SECRET, NULL));
  assert_takes_bytes (mcx_file_read (path, 3, NULL), "one");
  g_assert_cmpint (g_stat (path, &status), ==, 0);
  g_assert_cmpuint (status.st_mode & 0777, ==, 0600);

  /* The folder can be removed only if no temporary file is left. */
  g_assert_cmpint (g_remove (path), ==, 0);
  g_assert_cmpint (g_rmdir (dir), ==, 0);
}

static void
test_a_folder_lists_its_plain_files_in_order (void)
{
  static const gchar *const names[] = { "b", ".hidden", "a", "a~" };
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *inner = g_build_filename (dir, "folder", NULL);
  g_autofree gchar *pipe = g_build_filename (dir, "pipe", NULL);

  for (gsize i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autofree gchar *path = g_build_filename (dir, names[i], NULL);

    g_assert_true (mcx_file_write (path, "", 0, 0, NULL));
  }
  g_assert_cmpint (g_mkdir (inner, 0700), ==, 0);
  g_assert_cmpint (mkfifo (pipe, 0600), ==, 0);

  g_autoptr (GPtrArray) paths = mcx_file_list (dir, NULL);
  g_assert_cmpuint (paths->len, ==, 2);
  g_assert_true (g_str_has_suffix (paths->pdata[0], "/a"));
  g_assert_true (g_str_has_suffix (paths->pdata[1], "/b"));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/base/a-failed-take-consumes-nothing",
      test_a_failed_take_consumes_nothing);
  g_test_add_func ("/base/a-value-wider-than-its-field-is-refused",
      test_a_value_wider_than_its_field_is_refused);
  g_test_add_func ("/base/hex-and-base64-take-white-space-and-refuse-damage",
      test_hex_and_base64_take_white_space_and_refuse_damage);
  g_test_add_func ("/base/bytes-of-any-length-survive-hex-and-base64",
      test_bytes_of_any_length_survive_hex_and_base64);
  g_test_add_func ("/base/a-key-id-is-up-to-eight-hex-digits",
      test_a_key_id_is_up_to_eight_hex_digits);
  g_test_add_func (
      "/base/a-list-has-no-empty-items", test_a_list_has_no_empty_items);
  g_test_add_func ("/base/printable-text-cannot-steer-a-terminal",
      test_printable_text_cannot_steer_a_terminal);
  g_test_add_func ("/base/an-error-message-is-printable",
      test_an_error_message_is_printable);
  g_test_add_func ("/base/times-are-read-with-or-without-zone-and-fraction",
      test_times_are_read_with_or_without_zone_and_fraction);
  g_test_add_func ("/base/any-time-can-be-shown", test_any_time_can_be_shown);
  g_test_add_func ("/base/secrets-differ-in-any-byte-and-clear-to-zero",
      test_secrets_differ_in_any_byte_and_clear_to_zero);
  g_test_add_func ("/base/a-file-is-read-up-to-its-limit",
      test_a_file_is_read_up_to_its_limit);
  g_test_add_func ("/base/a-file-that-cannot-be-used-is-named",
      test_a_file_that_cannot_be_used_is_named);
  g_test_add_func ("/base/a-secret-file-is-private-and-not-replaced-unasked",
      test_a_secret_file_is_private_and_not_replaced_unasked);
  g_test_add_func ("/base/a-folder-lists-its-plain-files-in-order",
      test_a_folder_lists_its_plain_files_in_order);
  return g_test_run ();
}
