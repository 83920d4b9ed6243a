/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/reader.h"
#include "base/writer.h"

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

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/base/a-failed-take-consumes-nothing",
      test_a_failed_take_consumes_nothing);
  g_test_add_func ("/base/a-value-wider-than-its-field-is-refused",
      test_a_value_wider_than_its_field_is_refused);
  return g_test_run ();
}
