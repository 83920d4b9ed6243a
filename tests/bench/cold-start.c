/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All that a new process does before it can play its first packet, for keys.c
 * to time: bench-cold-start IDENTITY SIGNER MESSAGE PACKET, the last two in
 * base64. Without arguments it does nothing, which shows what loading costs. */
#include "srtp/receive/receiver.h"

enum {
  IDENTITY = 1,
  SIGNER,
  MESSAGE,
  PACKET,
  N_ARGUMENTS
};

static gboolean
start (char **argv)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (McxReceiver) receiver = mcx_receiver_new (keyring, NULL);
  McxOpened opened;
  gsize size;

  g_assert_nonnull (receiver);
  g_object_set (keyring, "trusted-signers", argv[SIGNER], NULL);
  g_assert_true (mcx_keyring_add_identity (keyring, argv[IDENTITY], NULL));
  g_assert_true (mcx_keyring_add_mikey (keyring, argv[MESSAGE], NULL));

  g_autofree guint8 *packet = g_base64_decode (argv[PACKET], &size);
  return mcx_receiver_open (
             receiver, MCX_TRAFFIC_RTP, packet, &size, &opened) == MCX_PASSED;
}

int
main (int argc, char **argv)
{
  return argc == 1 || (argc == N_ARGUMENTS && start (argv)) ? 0 : 1;
}
