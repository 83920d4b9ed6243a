/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a rig's element says in its stats and on its bus. */
#include "rig.h"

GstStructure *
test_rig_get_stats (TestRig *rig)
{
  GstStructure *stats = NULL;

  g_object_get (rig->element, "stats", &stats, NULL);
  fail_unless (stats != NULL);
  return stats;
}

guint64
test_rig_get_count (TestRig *rig, const gchar *name)
{
  g_autoptr (GstStructure) stats = test_rig_get_stats (rig);
  guint64 count = 0;

  fail_unless (gst_structure_get_uint64 (stats, name, &count),
      "stats has no 64-bit '%s'", name);
  return count;
}

GstStructure *
test_rig_pop_message (TestRig *rig, const gchar *name)
{
  for (;;) {
    g_autoptr (GstMessage) message =
        gst_bus_pop_filtered (rig->bus, GST_MESSAGE_ELEMENT);

    if (!message)
      return NULL;
    if (gst_message_has_name (message, name))
      return gst_structure_copy (gst_message_get_structure (message));
  }
}

gchar *
test_rig_pop_problem (TestRig *rig, GstMessageType type)
{
  g_autoptr (GstMessage) message =
      gst_bus_pop_filtered (rig->bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);
  g_autoptr (GError) error = NULL;

  if (!message)
    return NULL;
  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR)
    gst_message_parse_error (message, &error, NULL);
  else
    gst_message_parse_warning (message, &error, NULL);
  fail_unless (GST_MESSAGE_TYPE (message) == type, "Unexpected %s: %s",
      GST_MESSAGE_TYPE_NAME (message), error->message);
  return g_strdup (error->message);
}

void
test_rig_expect_problem (TestRig *rig, GstMessageType type, const gchar *text)
{
  g_autofree gchar *problem = test_rig_pop_problem (rig, type);

  test_assert_contains (problem, text);
  test_rig_expect_no_problem (rig);
}

void
test_rig_expect_no_problem (TestRig *rig)
{
  g_autofree gchar *problem = test_rig_pop_problem (rig, GST_MESSAGE_WARNING);

  g_assert_cmpstr (problem, ==, NULL);
}

guint
test_get_uint (const GstStructure *structure, const gchar *field)
{
  guint value = 0;

  fail_unless (structure && gst_structure_get_uint (structure, field, &value),
      "No guint '%s'", field);
  return value;
}

void
test_assert_contains (const gchar *text, const gchar *part)
{
  fail_unless (text && strstr (text, part), "'%s' is not in '%s'", part,
      GST_STR_NULL (text));
}
