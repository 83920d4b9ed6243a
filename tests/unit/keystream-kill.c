/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Real processes on one ledger, killed at random moments. The program is its
 * own talker: "--talk FOLDER" sends to standard output until it is killed. */
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "support/call.h"
#include "support/data.h"
#include "support/wiretap.h"

#define N_ROUNDS 15U

/* With this payload RTP is as long as RTCP, so the pipe needs no framing. */
#define PACKET_SIZE 48U
#define PAYLOAD_SIZE 8U

static GBytes *
make_packet (guint number)
{
  return number % 2 ? test_hex ("80cc0004 11223344 4d435054 00000000 00000000")
                    : test_rtp_new (TEST_SSRC, 1, PAYLOAD_SIZE);
}

/* The sequence number repeats, so most of the time goes on reserving. */
static int
talk (const gchar *folder)
{
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxSender) sender = mcx_sender_new (keyring, NULL);
  g_auto (McxScope) scope = MCX_SCOPE_INIT;

  scope.user = g_strdup (TEST_ALICE);
  mcx_sender_configure (sender, &scope, &(McxSenderOptions){ 8, -1 });
  test_sender_use_ledger (sender, folder);
  for (guint i = 0;; i++) {
    g_autoptr (GBytes) wire = NULL;

    test_assert_verdict (
        test_protect (sender, make_packet (i), &wire), MCX_PASSED);
    g_assert_cmpuint (g_bytes_get_size (wire), ==, PACKET_SIZE);
    if (write (STDOUT_FILENO, g_bytes_get_data (wire, NULL), PACKET_SIZE) < 0)
      return EXIT_FAILURE;
  }
}

typedef struct {
  GPid pid;
  int output;
} Talker;

static Talker
start_talker (const gchar *folder)
{
  const gchar *argv[] = { "/proc/self/exe", "--talk", folder, NULL };
  Talker talker;

  g_assert_true (g_spawn_async_with_pipes (NULL, (gchar **) argv, NULL,
      G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, &talker.pid, NULL, &talker.output,
      NULL, NULL));
  return talker;
}

/* Returns whether @talker had another packet. @listener may be NULL. */
static gboolean
hear (const Talker *talker, TestWiretap *tap, McxReceiver *listener)
{
  guint8 packet[PACKET_SIZE];

  if (read (talker->output, packet, sizeof packet) != sizeof packet)
    return FALSE;

  g_autoptr (GBytes) wire = g_bytes_new (packet, sizeof packet);
  test_wiretap_note (tap, wire);
  if (listener)
    test_assert_verdict (test_hear (listener, wire), MCX_PASSED);
  return TRUE;
}

static void
kill_talker (const Talker *talker, TestWiretap *tap, McxReceiver *listener)
{
  int status;

  g_assert_no_errno (kill (talker->pid, SIGKILL));
  g_assert_cmpint (waitpid (talker->pid, &status, 0), ==, talker->pid);
  g_assert_true (WIFSIGNALED (status) && WTERMSIG (status) == SIGKILL);
  while (hear (talker, tap, listener))
    continue;
  close (talker->output);
}

static void
test_restarts (void)
{
  g_autoptr (TestDir) folder = test_dir_new ();
  g_autoptr (GRand) rand = g_rand_new_with_seed (9);
  g_autoptr (TestWiretap) tap = test_wiretap_new ();
  g_autoptr (McxKeyring) keyring = test_keyring_new (TEST_GMK);
  g_autoptr (McxReceiver) listener = test_receiver_new (keyring);

  for (guint round = 0; round < N_ROUNDS; round++) {
    Talker talker = start_talker (folder);

    for (guint i = 0; i < round % 5; i++)
      g_assert_true (hear (&talker, tap, listener));
    /* No outcome depends on it: it only moves the moment of death. */
    g_usleep ((gulong) g_rand_int_range (rand, 0, 3000));
    kill_talker (&talker, tap, listener);
  }

  /* The head, the lock, two pages, and at most a draft of each of the three. */
  g_autoptr (GPtrArray) files = mcx_file_list (folder, NULL);
  g_assert_cmpuint (files->len, <=, 7);
}

static void
test_at_once (void)
{
  g_autofree gchar *folder = test_state_dir_new ();
  g_autoptr (TestWiretap) tap = test_wiretap_new ();
  Talker talkers[] = { start_talker (folder), start_talker (folder) };

  for (guint round = 0; round < N_ROUNDS; round++) {
    Talker *victim = &talkers[round % 2];

    for (guint i = 0; i < 100; i++)
      g_assert_true (hear (&talkers[i % 2], tap, NULL));
    kill_talker (victim, tap, NULL);
    *victim = start_talker (folder);
  }
  for (guint i = 0; i < G_N_ELEMENTS (talkers); i++)
    kill_talker (&talkers[i], tap, NULL);
}

int
main (int argc, char **argv)
{
  if (argc == 3 && g_str_equal (argv[1], "--talk"))
    return talk (argv[2]);

  g_test_init (&argc, &argv, NULL);
  g_test_add_func (
      "/keystream/listener-hears-all-through-kills", test_restarts);
  g_test_add_func ("/keystream/two-processes-repeat-no-index", test_at_once);
  return g_test_run ();
}
