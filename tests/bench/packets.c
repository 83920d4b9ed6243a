/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Times our elements against srtpenc and srtpdec, and among 10,000 talkers.
 * libsrtp's cipher is chosen for a whole process, so each lane runs in a child
 * of its own, and the children take turns. */
#include <gst/gst.h>
#include <sched.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "gstmcxkeydec.h"
#include "gstmcxkeyenc.h"
#include "lanes.h"
#include "srtp/cipher.h"
#include "timing.h"

#define KIB 1024

typedef struct {
  BenchLane run;
  const gchar *cipher;
  int socket;
  gdouble rounds[BENCH_N_FIGURES][BENCH_ROUNDS];
} Worker;

/* The workers of one cipher, in their order. */
enum {
  PAIR,
  BURSTS,
  IN_TURN
};

/* Answers each round's number with its figures, until the socket closes. */
G_NORETURN static void
serve (const Worker *worker, int socket)
{
  gdouble figures[BENCH_N_FIGURES] = { 0 };
  guint round;

  g_setenv (MCX_CIPHER_VARIABLE, worker->cipher, TRUE);
  gst_init (NULL, NULL);
  g_assert_true (GST_ELEMENT_REGISTER (mcxkeyenc, NULL));
  g_assert_true (GST_ELEMENT_REGISTER (mcxkeydec, NULL));
  while (read (socket, &round, sizeof round) == sizeof round) {
    worker->run (round, figures);
    g_assert_true (write (socket, figures, sizeof figures) == sizeof figures);
  }
  exit (EXIT_SUCCESS);
}

static void
start (Worker *worker)
{
  int ends[2];

  g_assert_no_errno (socketpair (AF_UNIX, SOCK_SEQPACKET, 0, ends));

  pid_t child = fork ();
  g_assert_no_errno (child);
  close (ends[child == 0 ? 0 : 1]);
  if (child == 0)
    serve (worker, ends[1]);
  worker->socket = ends[0];
}

static void
run_round (Worker *worker, guint round)
{
  gdouble figures[BENCH_N_FIGURES];

  g_assert_true (write (worker->socket, &round, sizeof round) == sizeof round);
  g_assert_true (
      read (worker->socket, figures, sizeof figures) == sizeof figures);
  for (guint i = 0; i < BENCH_N_FIGURES; i++)
    worker->rounds[i][round] = figures[i];
}

static gdouble
median (Worker *worker, BenchFigure figure)
{
  return bench_median (worker->rounds[figure], BENCH_ROUNDS);
}

static void
report (Worker *stock, Worker *ours)
{
  gdouble encode = median (&ours[PAIR], BENCH_ENCODE);
  gdouble decode = median (&ours[PAIR], BENCH_DECODE);
  gdouble bursts = median (&ours[BURSTS], BENCH_DECODE);
  gdouble in_turn = median (&ours[IN_TURN], BENCH_DECODE);

  g_print ("\n" MCX_CIPHER_VARIABLE "=%s\n", ours->cipher);
  g_print ("  mcxkeyenc          %6.0f ns, %.2f times as fast as srtpenc\n",
      encode, median (stock, BENCH_ENCODE) / encode);
  g_print ("  mcxkeydec          %6.0f ns, %.2f times as fast as srtpdec\n",
      decode, median (stock, BENCH_DECODE) / decode);
  g_print ("  starting libsrtp   %6.1f ms\n",
      median (&ours[PAIR], BENCH_START) / GST_MSECOND);
  g_print ("  an idle decoder    %6.1f KiB, %.0f threads\n",
      median (&ours[PAIR], BENCH_IDLE_SIZE) / KIB,
      median (&ours[PAIR], BENCH_IDLE_THREADS));
  g_print ("  with %u keys and talkers:\n", BENCH_CROWD);
  g_print ("    in bursts        %6.0f ns, %.2f times the cost with one\n",
      bursts, bursts / decode);
  g_print ("    in turn          %6.0f ns, %.2f times the cost with one\n",
      in_turn, in_turn / decode);
  g_print ("    a first packet   %6.1f us early on, %.1f us at the end\n",
      median (&ours[IN_TURN], BENCH_EARLY_NEWCOMER) / GST_USECOND,
      median (&ours[IN_TURN], BENCH_LATE_NEWCOMER) / GST_USECOND);
  g_print ("    each talker      %6.1f KiB\n",
      median (&ours[IN_TURN], BENCH_TALKER_SIZE) / KIB);
}

/* So that all lanes meet the same neighbours. */
static void
keep_to_one_core (void)
{
  cpu_set_t cores;

  CPU_ZERO (&cores);
  CPU_SET (sched_getcpu (), &cores);
  g_assert_no_errno (sched_setaffinity (0, sizeof cores, &cores));
}

int
main (void)
{
  static Worker workers[] = {
    { bench_stock_pair, "libsrtp" },
    { bench_our_pair, "libsrtp" },
    { bench_crowd_in_bursts, "libsrtp" },
    { bench_crowd_in_turn, "libsrtp" },
    { bench_our_pair, "openssl" },
    { bench_crowd_in_bursts, "openssl" },
    { bench_crowd_in_turn, "openssl" },
  };
  const gsize count = G_N_ELEMENTS (workers);

  keep_to_one_core ();
  for (gsize i = 0; i < count; i++)
    start (&workers[i]);
  for (guint round = 0; round < BENCH_ROUNDS; round++) {
    for (gsize i = 0; i < count; i++)
      run_round (&workers[i], round);
  }
  for (gsize i = 0; i < count; i++)
    close (workers[i].socket);
  while (wait (NULL) > 0)
    continue;

  g_print ("srtpenc %.0f ns, srtpdec %.0f ns\n", median (workers, BENCH_ENCODE),
      median (workers, BENCH_DECODE));
  for (gsize i = 1; i < count; i += IN_TURN + 1)
    report (workers, &workers[i]);
  return EXIT_SUCCESS;
}
