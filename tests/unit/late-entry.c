/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The measure of late entry, on calls whose right answer is known. */
#include "mcxprobe/late-entry/html-report.h"
#include "support/call.h"

#define MS G_TIME_SPAN_MILLISECOND
#define NS_PER_MS 1000000

typedef struct {
  McxScope scope;
  McxEntrySettings settings;
  McxMeasurement *survey;
  McxSender *sender, *server;
  guint32 ssrc;
  guint16 seq;
  guint64 frames;
  gint64 now; /* ms */
  const McxEntryResult *findings;
  const McxEntryStream *subject; /* the first */
} Call;

static void
set_up (Call *call, gconstpointer unused)
{
  *call = (Call){ MCX_SCOPE_INIT, .ssrc = TEST_SSRC, .seq = 1 };
  call->settings = (McxEntrySettings){ test_keyring_new (TEST_GMK),
    &call->scope, { NULL, MCX_DEFAULT_REPLAY_WINDOW, MCX_DEFAULT_MAX_STREAMS },
    .budget = 350 * MS, .hold_time = 500 * MS, .unsampled = G_MAXUINT64 };
  call->server = test_sender_new (
      call->settings.keyring, TEST_BOB, (McxSenderOptions){ 8 });
}

static void
tear_down (Call *call, gconstpointer unused)
{
  mcx_measurement_free (call->survey);
  mcx_sender_free (call->sender);
  mcx_sender_free (call->server);
  g_object_unref (call->settings.keyring);
}

/* Starts a call, in place of any earlier one. */
static void
start (Call *call, guint mki_length, gint roc_rate, guint32 roc)
{
  g_clear_pointer (&call->survey, mcx_measurement_free);
  g_clear_pointer (&call->sender, mcx_sender_free);
  call->seq = 1;
  call->survey = mcx_measurement_new (&call->settings, NULL);
  call->sender = test_sender_new (call->settings.keyring, TEST_ALICE,
      (McxSenderOptions){ mki_length, roc_rate, roc });
}

static void
deliver (Call *call, GBytes *wire, guint16 port)
{
  McxDatagram datagram = { .destination = { { 127, 0, 0, 1 }, port, 4 },
    .payload = { g_bytes_get_data (wire, NULL), g_bytes_get_size (wire) } };

  mcx_measurement_feed (call->survey,
      &(McxFrame){ ++call->frames, call->now * NS_PER_MS, .udp = &datagram });
}

static void
talk (Call *call, guint packets)
{
  for (guint i = 0; i < packets; i++) {
    g_autoptr (GBytes) wire = test_talk (call->sender, call->ssrc, call->seq++);

    deliver (call, wire, 5004);
    call->now += 20;
  }
}

static void
take_floor (Call *call, const gchar *talker)
{
  g_autoptr (GBytes) wire = NULL;

  test_assert_verdict (test_protect (call->server,
                           test_floor_taken_new (7, talker, call->ssrc), &wire),
      MCX_PASSED);
  deliver (call, wire, 5006);
}

static const McxEntries *
finish (Call *call, const gchar *cause, gint64 worst)
{
  call->findings = mcx_measurement_finish (call->survey);
  call->subject = call->findings->streams->pdata[0];

  const McxEntries *entries = call->subject->entries;
  g_assert_cmpstr (mcx_entry_causes[call->findings->cause].nick, ==, cause);
  g_assert_cmpint (entries->worst, ==, worst * MS);
  g_assert_cmpuint (entries->heard + entries->never + entries->cut_off, ==,
      call->subject->packets);
  return entries;
}

static void
a_sparse_roc_fails_at_any_roc_above_0 (Call *call)
{
  static const guint32 rocs[] = { 1, 2, 1000 };

  for (gsize i = 0; i < G_N_ELEMENTS (rocs); i++) {
    start (call, 8, 50, rocs[i]);
    talk (call, 110);

    const McxEntries *entries = finish (call, "roc-rate", 980);
    g_assert_cmpint (
        mcx_histogram_get_percentile (&entries->times, 50), ==, 480);
    g_assert_cmpuint (entries->worst_place.seq, ==, 1);
    g_assert_cmpuint (entries->cut_off, ==, 10);
    g_assert_cmpuint (call->subject->roc_rate, ==, 50);
  }
}

static void
no_roc_passes_until_the_wrap (Call *call)
{
  start (call, 8, 0, 0);
  talk (call, 50);
  g_assert_cmpuint (finish (call, NULL, 0)->receivers, ==, 50);

  start (call, 8, 0, 0);
  call->seq = G_MAXUINT16 - 9;
  talk (call, 1510);
  g_assert_cmpuint (finish (call, "no-roc", 29980)->heard, ==, 10);
  g_assert_cmpuint (call->subject->wraps, ==, 1);
}

static void
the_tail_fails_only_past_the_budget (Call *call)
{
  for (guint tail = 18; tail <= 19; tail++) {
    start (call, 8, 50, 5);
    call->seq = 50;
    talk (call, 1 + tail);
    finish (call, tail == 18 ? NULL : "roc-rate", tail == 18 ? 0 : 360);
  }
}

static void
silence_does_not_count (Call *call)
{
  start (call, 8, 10, 5);
  talk (call, 15);
  call->now += 60000;
  talk (call, 15);
  finish (call, NULL, 180);
}

static void
a_lost_roc_is_blamed_on_loss (Call *call)
{
  start (call, 8, 10, 5);
  talk (call, 29);
  call->seq++;
  call->now += 20;
  talk (call, 30);
  finish (call, "loss", 380);
}

static void
held_packets_hide_a_key_delay (Call *call)
{
  call->settings.key_delay = 200 * MS;
  start (call, 8, 10, 5);
  talk (call, 100);
  finish (call, NULL, 200);

  call->settings.hold_time = 0;
  start (call, 8, 10, 5);
  talk (call, 100);
  finish (call, "key-delay", 380);
}

static void
floor_taken_helps_only_those_who_got_it (Call *call)
{
  start (call, 4, 1, 5);
  take_floor (call, TEST_ALICE);
  talk (call, 30);
  finish (call, "unknown-talker", 580);
  g_assert_cmpuint (call->subject->verdicts[MCX_PASSED], ==, 30);

  start (call, 4, 1, 5);
  for (guint i = 0; i < 3; i++) {
    talk (call, 10);
    take_floor (call, TEST_ALICE);
  }
  g_assert_cmpuint (finish (call, NULL, 200)->heard, ==, 30);
}

static void
a_known_short_mki_is_not_blamed_for_the_roc (Call *call)
{
  call->settings.receiver.talkers = (const gchar *const[]){ TEST_ALICE, NULL };
  start (call, 4, 50, 5);
  talk (call, 100);
  finish (call, "roc-rate", 980);
}

static void
sampling_keeps_the_worst (Call *call)
{
  call->settings.unsampled = 0;
  start (call, 8, 1, 5);
  talk (call, 600);
  McxScope scope = MCX_SCOPE_INIT;
  scope.user = (gchar *) TEST_ALICE;
  mcx_sender_configure (call->sender, &scope, &(McxSenderOptions){ 8, 25, 5 });
  talk (call, 25);

  const McxEntries *entries = finish (call, "roc-rate", 480);
  g_assert_cmpuint (entries->worst_place.frame, ==, 601);
  g_assert_cmpuint (entries->receivers, <, 10);
}

static void
a_clock_that_steps_back_hides_nothing (Call *call)
{
  start (call, 8, 50, 5);
  call->now = 100000;
  talk (call, 50);
  call->now = 0;
  talk (call, 100);
  finish (call, "roc-rate", 980);
}

static void
the_page_shows_a_re_key_and_keeps_text_as_text (Call *call)
{
  start (call, 8, 1, 5);
  talk (call, 20);
  test_add_key (call->settings.keyring, TEST_NEXT_GMK);
  talk (call, 20);
  finish (call, NULL, 0);
  g_assert_cmpuint (call->subject->rekeys, ==, 1);

  McxEntryTalker *speaker =
      &g_array_index (call->subject->talkers, McxEntryTalker, 0);
  g_free (speaker->name);
  speaker->name = g_strdup ("<script>\xff");

  g_autofree gchar *html = mcx_entry_result_to_html (call->findings, "<img>");
  g_assert_true (g_utf8_validate (html, -1, NULL));
  g_assert_nonnull (strstr (html, "class='rekey' d='M"));
  g_assert_nonnull (strstr (html, "&lt;script&gt;"));
  g_assert_null (strstr (html, "<script"));
  g_assert_null (strstr (html, "<img"));
}

static void
fifty_streams_are_judged_apart (Call *call)
{
  start (call, 8, 25, 5);
  for (guint i = 0; i < 50; i++) {
    call->ssrc++;
    call->seq = i % 10 == 9 ? 1 : 20;
    talk (call, 20 + (i % 10 == 9 ? 5 : 0));
  }
  finish (call, "roc-rate", 100);
  g_assert_cmpuint (call->findings->streams->len, ==, 50);
  g_assert_cmpuint (call->findings->n_failed, ==, 5);

  g_autofree gchar *html = mcx_entry_result_to_html (call->findings, "fifty");
  g_assert_cmpuint (strlen (html), <, 50000);
}

typedef struct {
  const gchar *path;
  void (*test) (Call *call);
} Case;

#define CASE(test) \
  { \
    "/late-entry/" #test, test \
  }

static void
run_case (Call *call, gconstpointer data)
{
  ((const Case *) data)->test (call);
}

int
main (int argc, char **argv)
{
  static const Case cases[] = {
    CASE (a_sparse_roc_fails_at_any_roc_above_0),
    CASE (no_roc_passes_until_the_wrap),
    CASE (the_tail_fails_only_past_the_budget),
    CASE (silence_does_not_count),
    CASE (a_lost_roc_is_blamed_on_loss),
    CASE (held_packets_hide_a_key_delay),
    CASE (floor_taken_helps_only_those_who_got_it),
    CASE (a_known_short_mki_is_not_blamed_for_the_roc),
    CASE (sampling_keeps_the_worst),
    CASE (a_clock_that_steps_back_hides_nothing),
    CASE (the_page_shows_a_re_key_and_keeps_text_as_text),
    CASE (fifty_streams_are_judged_apart),
  };

  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++)
    g_test_add (cases[i].path, Call, &cases[i], set_up, run_case, tear_down);
  return g_test_run ();
}
