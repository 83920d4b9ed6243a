/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes calls, and searches all that GStreamer shows of them for secrets. */
#include <glib/gstdio.h>
#include <mcx/mcx.h>
#include <string.h>

#include "base/text.h"
#include "elements/rig.h"
#include "known.h"
#include "search.h"
#include "support/data.h"

#define N_PACKETS 3U

typedef enum {
  BY_FILE,
  BY_CAPS,
  BY_MIKEY_EVENT,
  BY_KEY_EVENT,
  BY_KEY_PROPERTY,
} Delivery;

typedef struct {
  McxKeyType type;
  Delivery delivery;
} Row;

static const Row launched[] = {
  { MCX_KEY_TYPE_GMK, BY_FILE },
  { MCX_KEY_TYPE_PCK, BY_CAPS },
};

static const Row in_process[] = {
  { MCX_KEY_TYPE_GMK, BY_CAPS },
  { MCX_KEY_TYPE_GMK, BY_MIKEY_EVENT },
  { MCX_KEY_TYPE_GMK, BY_KEY_EVENT },
  { MCX_KEY_TYPE_GMK, BY_KEY_PROPERTY },
  { MCX_KEY_TYPE_PCK, BY_FILE },
  { MCX_KEY_TYPE_PCK, BY_KEY_PROPERTY },
};

static const struct {
  const gchar *factory, *user, *role, *sink_pad;
} sides[TEST_N_SIDES] = {
  { "mcxkeyenc", TEST_ALICE, "initiator", "rtp_sink_0" },
  { "mcxkeydec", TEST_BOB, "responder", "rtp_sink" },
};

typedef struct {
  Row row;
  TestLab *lab;
  TestDir *folder;
  TestSecrets secrets;
  McxSecretText *key;
  gchar *mikey[TEST_N_SIDES];
} Call;

static void
call_init (Call *call, Row row)
{
  g_auto (McxKeyData) key = { 0 };
  gboolean group = row.type == MCX_KEY_TYPE_GMK;

  *call = (Call){ row, test_lab_new (TEST_KMS, TEST_NOW), test_dir_new () };
  g_assert_true (mcx_key_data_init_random (&key, row.type, NULL));
  call->key = test_key_to_text (&key);
  test_secrets_add_key (&call->secrets, &key);
  for (TestSide side = 0; side < TEST_N_SIDES; side++) {
    McxSealOptions options = { group ? TEST_GMS : TEST_ALICE,
      group ? sides[side].user : TEST_BOB, .to_self = !group };
    g_autoptr (GBytes) message = test_lab_seal_with (call->lab, &key, &options);

    call->mikey[side] = g_base64_encode (
        g_bytes_get_data (message, NULL), g_bytes_get_size (message));
    test_secrets_add_user (&call->secrets, call->lab, sides[side].user);
  }
}

static void
call_clear (Call *call)
{
  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    g_free (call->mikey[side]);
  mcx_secret_text_free (call->key);
  test_dir_free (call->folder);
  test_lab_free (call->lab);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Call, call_clear)

static void
describe_side (const Call *call, TestSide side, GString *text)
{
  const gchar *factory = sides[side].factory;

  if (call->row.delivery == BY_CAPS)
    g_string_append_printf (text, "%s,mikey=(string)\"%s\" ! ",
        test_side_input_type (side), call->mikey[side]);
  g_string_append_printf (text,
      "%s name=%s identity=%s trusted-signers=" TEST_GMS " role=%s ", factory,
      factory, test_lab_folder (call->lab, sides[side].user),
      call->row.type == MCX_KEY_TYPE_PCK ? sides[side].role : "auto");
  if (call->row.delivery == BY_FILE) {
    g_autofree gchar *path = g_build_filename (call->folder, factory, NULL);

    g_assert_true (g_file_set_contents (path, call->mikey[side], -1, NULL));
    g_string_append_printf (text, "mikey-location=%s ", path);
  }
  g_string_append (text, "! ");
}

/* The pipeline, which leaves the RTP packets that got through in "heard". */
static gchar *
describe (const Call *call)
{
  GString *text = g_string_new (NULL);

  g_string_printf (text,
      "audiotestsrc num-buffers=%u samplesperbuffer=320 ! voamrwbenc ! "
      "rtpamrpay ! ",
      N_PACKETS);
  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    describe_side (call, side, text);
  g_string_append_printf (text, "filesink location=%s/heard", call->folder);
  return g_string_free (text, FALSE);
}

static void
assert_heard (const Call *call)
{
  g_autofree gchar *path = g_build_filename (call->folder, "heard", NULL);
  GStatBuf status;

  g_assert_cmpint (g_stat (path, &status), ==, 0);
  g_assert_cmpint (status.st_size, >, 0);
}

/* @landmark shows that @text is what it is taken for. */
static void
assert_no_secret (const Call *call, const gchar *text, const gchar *landmark)
{
  g_autofree gchar *found = test_search_text (&call->secrets, text);

  fail_unless (strstr (text, landmark), "\"%s\" is missing", landmark);
  fail_if (found, "Found the %s", found);
}

/* In this process */

static GString *log_lines; /* NULL while nothing is logged */
static GMutex log_lock; /* guards it */

static void
append_line (GstDebugCategory *category, GstDebugLevel level, const gchar *file,
    const gchar *function, gint line, GObject *object, GstDebugMessage *message,
    gpointer unused)
{
  g_autofree gchar *text = gst_debug_log_get_line (
      category, level, file, function, line, object, message);
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&log_lock);

  if (log_lines)
    g_string_append (log_lines, text);
}

static void
start_log (void)
{
  log_lines = g_string_new (NULL);
  gst_debug_set_active (TRUE);
  gst_debug_set_threshold_from_string ("9", TRUE);
}

static gchar *
finish_log (void)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&log_lock);

  return g_string_free (g_steal_pointer (&log_lines), FALSE);
}

static GstPadProbeReturn
send_event (GstPad *pad, GstPadProbeInfo *info, gpointer event)
{
  gst_pad_send_event (pad, gst_event_ref (event));
  return GST_PAD_PROBE_REMOVE;
}

/* Delivers the key in the ways that a pipeline's description has not. */
static void
deliver (const Call *call, TestSide side, GstElement *pipeline)
{
  g_autoptr (GstElement) element =
      gst_bin_get_by_name (GST_BIN (pipeline), sides[side].factory);
  g_autoptr (GstPad) pad =
      gst_element_get_static_pad (element, sides[side].sink_pad);
  g_autoptr (McxKey) key = mcx_key_new_from_string (call->key, NULL);
  GstStructure *content = NULL;

  if (call->row.delivery == BY_KEY_PROPERTY)
    g_object_set (element, "key", call->key, NULL);
  else if (call->row.delivery == BY_KEY_EVENT)
    content = gst_structure_new ("mcx-key", "key", MCX_TYPE_KEY, key, NULL);
  else if (call->row.delivery == BY_MIKEY_EVENT)
    content = gst_structure_new (
        "mcx-key", "mikey", G_TYPE_STRING, call->mikey[side], NULL);
  if (content)
    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, send_event,
        gst_event_new_custom (GST_EVENT_CUSTOM_DOWNSTREAM_STICKY, content),
        (GDestroyNotify) gst_event_unref);
}

/* Plays to the end, and gives each message, as gst-launch -v -m would. */
static gchar *
play (GstElement *pipeline)
{
  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  GString *messages = g_string_new (NULL);

  gst_element_add_property_deep_notify_watch (pipeline, NULL, TRUE);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);
  for (;;) {
    g_autoptr (GstMessage) message =
        gst_bus_timed_pop (bus, GST_CLOCK_TIME_NONE);
    g_autofree gchar *text =
        gst_info_strdup_printf ("%" GST_PTR_FORMAT "\n", (gpointer) message);

    fail_if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR, "%s", text);
    g_string_append (messages, text);
    if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_EOS)
      return g_string_free (messages, FALSE);
  }
}

GST_START_TEST (log_messages_and_graph_show_no_secret)
{
  g_auto (Call) call = { 0 };

  call_init (&call, in_process[__i__]);
  g_autofree gchar *description = describe (&call);
  start_log ();
  GstElement *pipeline = gst_parse_launch (description, NULL);

  for (TestSide side = 0; side < TEST_N_SIDES; side++)
    deliver (&call, side, pipeline);
  g_autofree gchar *messages = play (pipeline);
  g_autofree gchar *graph = gst_debug_bin_to_dot_data (
      GST_BIN (pipeline), GST_DEBUG_GRAPH_SHOW_VERBOSE);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  gst_object_unref (pipeline);
  g_autofree gchar *log = finish_log ();

  assert_heard (&call);
  assert_no_secret (&call, log, "<mcxkeydec:rtp_sink>");
  assert_no_secret (&call, messages, "mcx-talker");
  assert_no_secret (&call, graph, "trusted-signers");
}
GST_END_TEST

GST_START_TEST (a_key_in_a_description_is_logged_by_the_parser)
{
  g_auto (Call) call = { 0 };

  call_init (&call, in_process[0]);
  start_log ();
  test_rig_free (test_rig_new_stopped (TEST_DECODER, "key=%s", call.key));
  g_autofree gchar *log = finish_log ();
  g_autofree gchar *found = test_search_text (&call.secrets, log);

  g_assert_cmpstr (found, ==, "GMK in hex");
}
GST_END_TEST

/* At each offset, since base64 and the lines of a dump depend on it. */
GST_START_TEST (the_search_finds_a_secret_in_each_form)
{
  g_auto (Call) call = { 0 };

  call_init (&call, in_process[0]);
  for (guint i = 0; i < call.secrets.count * MCX_SECRET_SIZE; i++) {
    const TestSecret *secret = &call.secrets.each[i / MCX_SECRET_SIZE];
    guint8 block[2 * MCX_SECRET_SIZE] = { 0 };

    memcpy (block + i % MCX_SECRET_SIZE, secret->bytes, secret->size);
    start_log ();
    GST_MEMDUMP ("block", block, sizeof block);
    g_autofree gchar *dump = finish_log ();
    g_autofree gchar *lower = mcx_hex_encode (block, sizeof block);
    g_autofree gchar *upper = g_ascii_strup (lower, -1);
    g_autofree gchar *base64 = g_base64_encode (block, sizeof block);
    const gchar *const texts[] = { dump, lower, upper, base64 };

    for (gsize form = 0; form < G_N_ELEMENTS (texts); form++) {
      g_autofree gchar *found = test_search_text (&call.secrets, texts[form]);
      g_assert_true (found && g_str_has_prefix (found, secret->name));
    }
  }
}
GST_END_TEST

/* Through gst-launch */

static GStrv
make_environment (const Call *call)
{
  const gchar *build = g_getenv ("MCX_BUILD_DIR");
  g_autofree gchar *plugin = g_build_filename (build, "gst", NULL);
  g_autofree gchar *registry =
      g_build_filename (build, "tests", "script-registry.bin", NULL);
  const gchar *const settings[][2] = {
    { "GST_PLUGIN_PATH", plugin },
    { "GST_REGISTRY", registry },
    { "GST_DEBUG", "9" },
    { "GST_DEBUG_DUMP_DOT_DIR", call->folder },
    { "LD_PRELOAD", g_getenv ("MCX_ASAN_RUNTIME") },
  };
  GStrv environment = g_get_environ ();

  for (gsize i = 0; i < G_N_ELEMENTS (settings); i++)
    if (settings[i][1])
      environment =
          g_environ_setenv (environment, settings[i][0], settings[i][1], TRUE);
  return environment;
}

static gchar *
read_graphs (const Call *call)
{
  g_autoptr (GDir) files = g_dir_open (call->folder, 0, NULL);
  GString *graphs = g_string_new (NULL);

  for (const gchar *name; (name = g_dir_read_name (files));) {
    g_autofree gchar *path = g_build_filename (call->folder, name, NULL);
    g_autofree gchar *graph = NULL;

    if (g_str_has_suffix (name, ".dot") &&
        g_file_get_contents (path, &graph, NULL, NULL))
      g_string_append (graphs, graph);
  }
  return g_string_free (graphs, FALSE);
}

GST_START_TEST (gst_launch_shows_no_secret)
{
  g_auto (Call) call = { 0 };
  g_autofree gchar *output = NULL, *log = NULL;
  gint status = 0;

  call_init (&call, launched[__i__]);
  g_autofree gchar *description = describe (&call);
  g_autofree gchar *line =
      g_strconcat ("gst-launch-1.0 -v -m ", description, NULL);
  g_auto (GStrv) argv = g_strsplit (line, " ", -1);
  g_auto (GStrv) environment = make_environment (&call);

  g_assert_true (g_spawn_sync (NULL, argv, environment, G_SPAWN_SEARCH_PATH,
      NULL, NULL, &output, &log, &status, NULL));
  fail_unless (status == 0, "%s", output);
  g_autofree gchar *graphs = read_graphs (&call);

  assert_heard (&call);
  assert_no_secret (&call, log, "<mcxkeydec:rtp_sink>");
  assert_no_secret (&call, output, "mcx-talker");
  assert_no_secret (&call, graphs, "trusted-signers");
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "logs");

  tcase_add_table_test (
      group, log_messages_and_graph_show_no_secret, in_process);
  tcase_add_table_test (group, gst_launch_shows_no_secret, launched);
  tcase_add_test (group, a_key_in_a_description_is_logged_by_the_parser);
  tcase_add_test (group, the_search_finds_a_secret_in_each_form);
}

int
main (int argc, char **argv)
{
  /* Before GStreamer starts, since it leaks its list at each later change. */
  gst_debug_remove_log_function (gst_debug_log_default);
  gst_debug_add_log_function (append_line, NULL, NULL);
  return test_suite_main ("logs", add_tests, argc, argv);
}
