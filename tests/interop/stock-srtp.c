/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Without ROC carriage our packets are plain SRTP, so GStreamer's own elements
 * agree with ours, given the master key. */
#include "elements/rig.h"

#include <signal.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "keyring/key-private.h"
#include "support/data.h"

/* Etherstack's published derivation: this user's MKI, master key and salt. */
#define GMK \
  "09bf9d37:fcfe65cd967c58d260b603ccb9a887a9:6819e679461120e10ac458cce67b8024"
#define USER "sip:p25user01@etherstack.com"
#define MASTER "64837d2b4d69a266e4489d3807353ad98b2f081ce8e8bdab1f8d9eb8"

static const gchar *const mkis[] = { "09bf9d3701c8de7b", "09bf9d37" };

#define FIRST_SEQ 65500U
#define N_PACKETS 100U /* across the wrap */

static GBytes *
pass_through (GstHarness *stock, GBytes *packet)
{
  g_assert_cmpint (
      gst_harness_push (stock, test_buffer_new (packet)), ==, GST_FLOW_OK);
  return test_buffer_free_to_bytes (gst_harness_try_pull (stock));
}

static GstHarness *
srtpdec_new (const gchar *master, const gchar *mki)
{
  g_autofree gchar *caps = g_strdup_printf (
      "application/x-srtp, ssrc=(uint)%u, srtp-key=(buffer)%s, "
      "mki=(buffer)%s, srtp-cipher=aes-128-gcm, srtp-auth=(string)null, "
      "srtcp-cipher=aes-128-gcm, srtcp-auth=(string)null",
      TEST_SSRC, master, mki);
  GstHarness *stock =
      gst_harness_new_with_padnames ("srtpdec", "rtp_sink", "rtp_src");

  gst_harness_set_src_caps_str (stock, caps);
  return stock;
}

GST_START_TEST (srtpdec_decrypts_our_packets)
{
  g_autoptr (TestRig) ours = test_rig_new (TEST_ENCODER,
      "key=" GMK " user=" USER " roc-rate=0 mki-length=%zu",
      strlen (mkis[__i__]) / 2);
  GstHarness *stock = srtpdec_new (MASTER, mkis[__i__]);

  for (guint seq = FIRST_SEQ; seq < FIRST_SEQ + N_PACKETS; seq++) {
    g_autoptr (GBytes) clear = test_clear_new ((guint16) seq);
    g_autoptr (GBytes) wire = test_rig_protect (ours, (guint16) seq);
    g_autoptr (GBytes) heard = pass_through (stock, wire);

    test_assert_same_bytes (heard, clear);
  }
  gst_harness_teardown (stock);
}
GST_END_TEST

GST_START_TEST (we_decrypt_the_packets_of_srtpenc)
{
  g_autofree gchar *description = g_strdup_printf (
      "srtpenc key=" MASTER " mki=%s rtp-cipher=aes-128-gcm rtp-auth=null "
      "rtcp-cipher=aes-128-gcm rtcp-auth=null",
      mkis[__i__]);
  g_autoptr (GstElement) srtpenc =
      gst_object_ref_sink (gst_parse_launch (description, NULL));
  GstHarness *stock =
      gst_harness_new_with_element (srtpenc, "rtp_sink_0", "rtp_src_0");
  g_autoptr (TestRig) ours =
      test_rig_new (TEST_DECODER, "key=" GMK " talkers=" USER);

  gst_harness_set_src_caps_str (stock, "application/x-rtp");
  for (guint seq = FIRST_SEQ; seq < FIRST_SEQ + N_PACKETS; seq++) {
    g_autoptr (GBytes) clear = test_clear_new ((guint16) seq);
    g_autoptr (GBytes) wire = pass_through (stock, clear);

    test_rig_expect_opens (ours, wire, (guint16) seq);
  }
  gst_harness_teardown (stock);
}
GST_END_TEST

#define PCK_ID "10000001"
#define PCK PCK_ID ":" TEST_KEY_SECRET ":" TEST_KEY_SECRET
#define N_PRESSES 200U
#define SEQ_END 4U /* in an RTP header */
#define MAX_WIRE_SIZE 256U

static GstHarness *
private_srtpdec_new (void)
{
  g_autoptr (McxKey) key = mcx_key_new_from_string (PCK, NULL);
  const McxKeyData *data = &key->data;
  g_auto (McxMasterKey) master = { 0 };
  g_autoptr (GString) hex = g_string_new (NULL);

  mcx_key_data_derive (
      data, mcx_key_type_info (data->id)->cs_id[0], data->id, &master);
  for (gsize i = 0; i < sizeof master; i++)
    g_string_append_printf (hex, "%02x", ((guint8 *) &master)[i]);
  return srtpdec_new (hex->str, PCK_ID);
}

/* What happens ahead of a press. The last two begin a process. */
typedef enum {
  RESTART_PAYLOADER,
  RESTART_READY,
  RESTART_ELEMENT,
  RESTART_EXIT,
  RESTART_KILL,
  N_RESTARTS,
} Restart;

typedef struct {
  Restart restart;
  guint16 seq;
  guint16 length;
} Press;

/* Sends each press that comes on @socket, and an empty packet after it. */
G_NORETURN static void
talk (int socket, const gchar *folder)
{
  TestRig *rig = NULL;
  Press press;

  while (read (socket, &press, sizeof press) == sizeof press) {
    if (press.restart == RESTART_ELEMENT)
      g_clear_pointer (&rig, test_rig_free);
    if (!rig) {
      rig = test_rig_new (
          TEST_ENCODER, "role=initiator key=" PCK " state-dir=%s", folder);
    } else if (press.restart == RESTART_READY) {
      gst_element_set_state (rig->element, GST_STATE_READY);
      gst_harness_play (rig->harness);
      gst_harness_push_event (rig->harness, gst_event_new_stream_start ("ptt"));
      gst_harness_set_src_caps_str (rig->harness, "application/x-rtp");
    }
    for (guint i = 0; i < press.length; i++) {
      g_autoptr (GBytes) wire = test_rig_protect (rig, press.seq + i);

      g_assert_no_errno (send (
          socket, g_bytes_get_data (wire, NULL), g_bytes_get_size (wire), 0));
    }
    g_assert_no_errno (send (socket, "", 0, 0));
  }
  g_clear_pointer (&rig, test_rig_free);
  _exit (EXIT_SUCCESS);
}

typedef struct {
  const gchar *folder;
  GstHarness *stock;
  pid_t talker; /* or 0 */
  int socket;
  Press press;
  gboolean is_lost; /* the network drops the whole press */
  guint n_received; /* of the press */
  guint16 last_seq;
  guint64 advance; /* of the index, over all presses */
} Call;

static void
start_talker (Call *call)
{
  int ends[2];

  g_assert_no_errno (socketpair (AF_UNIX, SOCK_SEQPACKET, 0, ends));
  g_assert_no_errno (call->talker = fork ());
  close (ends[call->talker == 0 ? 0 : 1]);
  if (call->talker == 0)
    talk (ends[1], call->folder);
  call->socket = ends[0];
}

/* Returns whether the press had another packet. */
static gboolean
receive (Call *call)
{
  guint8 data[MAX_WIRE_SIZE];
  gssize size = read (call->socket, data, sizeof data);

  if (size <= 0)
    return FALSE;

  g_autoptr (GBytes) wire = g_bytes_new (data, size);
  g_autoptr (GBytes) clear =
      test_clear_new (call->press.seq + call->n_received++);
  guint16 seq = GST_READ_UINT16_BE (data + 2);
  guint16 step = seq - call->last_seq;

  /* Lost packets too: the index only rises, so it never repeats. */
  g_assert_true (step > 0 && step <= G_MAXINT16);
  call->last_seq = seq;
  call->advance += step;
  if (call->is_lost)
    return TRUE;

  g_autoptr (GBytes) heard = pass_through (call->stock, wire);
  g_assert_cmpmem ((const guint8 *) g_bytes_get_data (heard, NULL) + SEQ_END,
      g_bytes_get_size (heard) - SEQ_END,
      (const guint8 *) g_bytes_get_data (clear, NULL) + SEQ_END,
      g_bytes_get_size (clear) - SEQ_END);
  return TRUE;
}

static void
end_talker (Call *call, Restart how)
{
  int status;

  g_assert_no_errno (how == RESTART_KILL ? kill (call->talker, SIGKILL)
                                         : shutdown (call->socket, SHUT_WR));
  g_assert_cmpint (waitpid (call->talker, &status, 0), ==, call->talker);
  g_assert_cmpint (status, ==, how == RESTART_KILL ? SIGKILL : 0);
  while (receive (call))
    continue;
  close (call->socket);
  call->talker = 0;
}

/* A number that repeats, runs on, jumps a little either way, or is random. */
static guint16
choose_seq (const Press *last, GRand *rand)
{
  const guint32 choices[] = { last->seq, last->seq + last->length,
    last->seq + g_rand_int_range (rand, -200, 4000), g_rand_int (rand) };

  return (guint16) choices[g_rand_int_range (rand, 0, G_N_ELEMENTS (choices))];
}

/* A kill cuts the press short, as often as not ahead of its first packet. */
static void
run_press (Call *call, Restart next, GRand *rand)
{
  guint wanted = call->press.length;

  if (!call->talker)
    start_talker (call);
  call->n_received = 0;
  g_assert_no_errno (send (call->socket, &call->press, sizeof call->press, 0));
  if (next == RESTART_KILL)
    wanted = g_rand_boolean (rand) ? 0 : g_rand_int (rand) % wanted;
  while (call->n_received < wanted)
    g_assert_true (receive (call));
  if (next == RESTART_KILL) {
    /* No outcome depends on it: it only moves the moment of death. */
    g_usleep (wanted ? 0 : g_rand_int_range (rand, 0, 3000));
  } else {
    g_assert_false (receive (call));
  }
  if (next >= RESTART_EXIT)
    end_talker (call, next);
}

GST_START_TEST (srtpdec_hears_every_press_of_a_private_call)
{
  g_autoptr (GRand) rand = g_rand_new_with_seed (__i__);
  g_autofree gchar *folder = test_state_dir_new ();
  /* It starts near the wrap, so that every seed crosses it. */
  Call call = { folder, private_srtpdec_new (), .press = { 0, 60000, 10 },
    .last_seq = 59999 };

  for (guint i = 1; i <= N_PRESSES; i++) {
    Restart next = i == 1 || i == N_PRESSES
        ? RESTART_EXIT
        : (Restart) g_rand_int_range (rand, 0, N_RESTARTS);

    if (i % 50 > 30 && i % 50 < 42)
      next = RESTART_KILL;
    run_press (&call, next, rand);
    call.press = (Press){ next, choose_seq (&call.press, rand),
      g_rand_int_range (rand, 1, i % 10 ? 30 : 400) };
    call.is_lost = i % 50 > 35;
  }
  g_assert_cmpuint (call.advance, >, G_MAXUINT16 - 60000);
  gst_harness_teardown (call.stock);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "stock SRTP");

  tcase_add_table_test (group, srtpdec_decrypts_our_packets, mkis);
  tcase_add_table_test (group, we_decrypt_the_packets_of_srtpenc, mkis);
  tcase_add_loop_test (
      group, srtpdec_hears_every_press_of_a_private_call, 0, 2);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("stock-srtp", add_tests, argc, argv);
}
