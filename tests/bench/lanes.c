/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lanes.h"

#include <malloc.h>

#include "pump.h"
#include "srtp/cipher.h"
#include "srtp/streams.h"
#include "support/call.h"
#include "support/data.h"
#include "timing.h"

#define MASTER "000102030405060708090a0b0c0d0e0f101112131415161718191a1b"
#define MKI "0a0000010b000002"
#define WIRE_SIZE (BENCH_CLEAR_SIZE + MCX_MAX_TRAILER_SIZE)
#define BURST 50U
#define SCATTER 3571U /* a prime */
#define N_IDLE 200U

static void
run_pair (BenchPump *encoder, BenchPump *decoder, guint round, gdouble *figures)
{
  guint16 seq = (guint16) (round * BENCH_ROUND_PACKETS);
  guint8 packet[BENCH_CLEAR_SIZE];

  figures[BENCH_ENCODE] = figures[BENCH_DECODE] = 0;
  for (guint done = 0; done < BENCH_ROUND_PACKETS; done += BENCH_BATCH) {
    for (guint i = 0; i < BENCH_BATCH; i++) {
      bench_write_voice (packet, TEST_SSRC, seq++);
      encoder->buffers[i] = bench_buffer_new (packet, sizeof packet);
    }
    figures[BENCH_ENCODE] += bench_pump_push (encoder) / BENCH_ROUND_PACKETS;
    memcpy (decoder->buffers, encoder->buffers, sizeof decoder->buffers);
    figures[BENCH_DECODE] += bench_pump_push (decoder) / BENCH_ROUND_PACKETS;
    bench_pump_check_clear (decoder);
  }
}

void
bench_stock_pair (guint round, gdouble figures[BENCH_N_FIGURES])
{
  static BenchPump *encoder, *decoder;

  if (!encoder) {
    g_autofree gchar *caps = g_strdup_printf (
        "application/x-srtp, ssrc=(uint)%u, srtp-key=(buffer)" MASTER ", "
        "mki=(buffer)" MKI ", srtp-cipher=aes-128-gcm, srtp-auth=(string)null, "
        "srtcp-cipher=aes-128-gcm, srtcp-auth=(string)null",
        TEST_SSRC);

    encoder = bench_pump_new (
        gst_parse_launch ("srtpenc key=" MASTER " mki=" MKI
                          " rtp-cipher=aes-128-gcm rtp-auth=null"
                          " rtcp-cipher=aes-128-gcm rtcp-auth=null",
            NULL),
        "rtp_sink_0", "rtp_src_0", "application/x-rtp");
    decoder = bench_pump_new (gst_element_factory_make ("srtpdec", NULL),
        "rtp_sink", "rtp_src", caps);
  }
  run_pair (encoder, decoder, round, figures);
}

static BenchPump *
decoder_new (McxKeyring *keyring)
{
  return bench_pump_new (gst_element_factory_make_full ("mcxkeydec", "keyring",
                             keyring, "max-streams", BENCH_CROWD, NULL),
      "rtp_sink", "rtp_src", "application/x-srtp");
}

static gdouble
get_heap_size (void)
{
  struct mallinfo2 heap = mallinfo2 ();

  return (gdouble) (heap.uordblks + heap.hblkhd);
}

static gdouble
count_threads (void)
{
  g_autoptr (GDir) tasks = g_dir_open ("/proc/self/task", 0, NULL);
  guint count = 0;

  while (g_dir_read_name (tasks))
    count++;
  return count;
}

/* The pump's own pads and bus are counted too. */
static void
measure_idle_decoders (McxKeyring *keyring, gdouble *figures)
{
  gdouble threads = count_threads (), size = get_heap_size ();

  for (guint i = 0; i < N_IDLE; i++)
    decoder_new (keyring);
  figures[BENCH_IDLE_SIZE] = (get_heap_size () - size) / N_IDLE;
  figures[BENCH_IDLE_THREADS] = count_threads () - threads;
}

void
bench_our_pair (guint round, gdouble figures[BENCH_N_FIGURES])
{
  static BenchPump *encoder, *decoder;

  if (!encoder) {
    g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
    g_autofree gchar *ledger = test_state_dir_new ();
    gdouble start = bench_thread_time ();

    g_assert_true (mcx_cipher_init (NULL));
    figures[BENCH_START] = bench_thread_time () - start;
    encoder = bench_pump_new (
        gst_element_factory_make_full ("mcxkeyenc", "keyring", keyring, "user",
            TEST_ALICE, "state-dir", ledger, NULL),
        "rtp_sink_0", "rtp_src_0", "application/x-rtp");
    decoder = decoder_new (keyring);
    measure_idle_decoders (keyring, figures);
  }
  run_pair (encoder, decoder, round, figures);
}

/* Each talker has a key, a GUK-ID and an SSRC of their own. */
typedef struct {
  guint burst; /* how many packets one sends in a row */
  guint8 (*script)[WIRE_SIZE]; /* each one's first packet, and then the rest */
  gsize n_played;
  BenchPump *decoder;
} Crowd;

#define SCRIPT_LENGTH (BENCH_CROWD + BENCH_ROUNDS * BENCH_ROUND_PACKETS)

static gsize
find_place (const Crowd *crowd, guint talker, guint seq)
{
  if (seq == 0)
    return talker;

  /* Not in the order of their memory, which the CPU would fetch ahead. */
  gsize turn = (gsize) (seq - 1) / crowd->burst * BENCH_CROWD +
      talker * SCATTER % BENCH_CROWD;
  return BENCH_CROWD + turn * crowd->burst + (seq - 1) % crowd->burst;
}

static void
write_part (Crowd *crowd, McxKeyring *keyring, guint talker)
{
  guint32 id = TEST_GMK + talker, ssrc = (talker + 1) * 0x9e3779b1U;
  McxTrailer trailer = { 0, MCX_LONG_MKI, id, ssrc >> 4, .has_roc = TRUE };
  g_auto (McxMasterKey) master = { 0 };
  McxDirection directions[2];
  McxKeyState state;
  gsize place;

  test_add_key (keyring, id);

  g_autoptr (McxKey) key =
      mcx_keyring_find (keyring, &MCX_SCOPE_INIT, id, MCX_TRAFFIC_RTP, &state);
  mcx_scope_get_directions (&MCX_SCOPE_INIT, key, directions);
  mcx_key_data_derive (
      &key->data, directions[0].cs_id, trailer.guk_id, &master);

  g_autoptr (McxCipher) cipher =
      mcx_cipher_new (&master, MCX_TRAFFIC_RTP, ssrc, MCX_MIN_WINDOW);
  for (guint16 seq = 0;
       (place = find_place (crowd, talker, seq)) < SCRIPT_LENGTH; seq++) {
    guint8 *packet = crowd->script[place];

    bench_write_voice (packet, ssrc, seq);
    trailer.offset = BENCH_CLEAR_SIZE;
    g_assert_true (mcx_cipher_protect (cipher, seq, packet, &trailer.offset));
    mcx_trailer_write (&trailer, packet);
  }
}

/* Returns the time for each of the script's next @count packets. */
static gdouble
play (Crowd *crowd, guint count)
{
  gdouble time = 0;

  for (guint done = 0; done < count; done += BENCH_BATCH) {
    for (guint i = 0; i < BENCH_BATCH; i++)
      crowd->decoder->buffers[i] =
          bench_buffer_new (crowd->script[crowd->n_played++], WIRE_SIZE);
    time += bench_pump_push (crowd->decoder);
    bench_pump_check_clear (crowd->decoder);
  }
  return time / count;
}

static void
gather (Crowd *crowd, gdouble *figures)
{
  const guint tenth = BENCH_CROWD / 10;
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();

  g_assert_true (mcx_cipher_init (NULL));
  crowd->script = g_malloc_n (SCRIPT_LENGTH, WIRE_SIZE);
  for (guint talker = 0; talker < BENCH_CROWD; talker++)
    write_part (crowd, keyring, talker);
  crowd->decoder = decoder_new (keyring);

  gdouble size = get_heap_size ();
  figures[BENCH_EARLY_NEWCOMER] = play (crowd, tenth);
  play (crowd, BENCH_CROWD - 2 * tenth);
  figures[BENCH_LATE_NEWCOMER] = play (crowd, tenth);
  figures[BENCH_TALKER_SIZE] = (get_heap_size () - size) / BENCH_CROWD;
}

static void
run_crowd (guint burst, guint round, gdouble *figures)
{
  static Crowd crowd;

  if (round == 0) {
    crowd.burst = burst;
    gather (&crowd, figures);
  }
  figures[BENCH_DECODE] = play (&crowd, BENCH_ROUND_PACKETS);
}

void
bench_crowd_in_bursts (guint round, gdouble figures[BENCH_N_FIGURES])
{
  run_crowd (BURST, round, figures);
}

void
bench_crowd_in_turn (guint round, gdouble figures[BENCH_N_FIGURES])
{
  run_crowd (1, round, figures);
}
