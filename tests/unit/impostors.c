/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages with a good signature, from those who have no say over the key. */
#include <string.h>

#include "support/rewrite.h"
#include "support/ring.h"

/* The type PCK, status 0 (revoked), activation and expiry, not encrypted. */
#define CLEAR_REVOCATION "\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0"

static void
test_partner_as_the_user (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *const issuers[] = { lab,
    test_lab_add_partner (lab, TEST_PARTNER_KMS) };
  g_autoptr (McxKeyring) ring = mcx_keyring_new ();
  g_autoptr (McxKey) first = NULL;

  mcx_keyring_set_time (ring, TEST_TIME);
  g_assert_true (
      mcx_keyring_add_identity (ring, test_lab_folder (lab, TEST_BOB), NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (issuers); i++) {
    McxSealOptions options = { TEST_BOB, TEST_BOB, TEST_KMS,
      (TEST_TIME + (gint64) i) * G_USEC_PER_SEC };
    g_auto (McxKeyData) csk = { 0 };

    test_ring_make_key (&csk, MCX_KEY_TYPE_CSK, NULL);
    g_autoptr (GBytes) message =
        test_lab_seal_with (issuers[i], &csk, &options);
    g_autofree gchar *mikey = g_base64_encode (
        g_bytes_get_data (message, NULL), g_bytes_get_size (message));
    g_assert_cmpint (mcx_keyring_add_mikey (ring, mikey, NULL), ==, i == 0);

    g_auto (McxChoice) choice = { MCX_TRAFFIC_RTCP };
    g_autoptr (McxKey) chosen =
        mcx_keyring_choose (ring, &MCX_SCOPE_INIT, &choice, NULL);
    if (!first)
      first = mcx_key_ref (chosen);
    g_assert_cmphex (mcx_key_get_id (chosen), ==, mcx_key_get_id (first));
  }
}

/* What @signer can make of the message @seen without knowing its key. */
static gchar *
recast_as_revocation (TestRing *f, GBytes *seen, const gchar *signer)
{
  g_auto (McxMessage) message = { 0 };

  test_parse (seen, &message);
  test_payload (&message, MCX_PAYLOAD_IDR, MCX_ROLE_ID_INITIATOR)->data =
      (McxReader){ (const guint8 *) signer, strlen (signer) };
  test_payload_add (&message,
      (McxPayload){ .type = MCX_PAYLOAD_EXTENSION,
          .kind = MCX_EXTENSION_PARAMETERS,
          .data = TEST_VIEW (CLEAR_REVOCATION) });
  g_autoptr (GBytes) recast = test_rewrite (
      &message, test_lab_identity (f->lab, signer)->key_sets->pdata[0]);
  return g_base64_encode (
      g_bytes_get_data (recast, NULL), g_bytes_get_size (recast));
}

static void
test_copied_payload (TestRing *f, gconstpointer unused)
{
  g_autoptr (GBytes) offer =
      test_lab_send (f->lab, MCX_KEY_TYPE_PCK, TEST_ALICE, TEST_BOB, NULL);
  g_autofree gchar *mikey = g_base64_encode (
      g_bytes_get_data (offer, NULL), g_bytes_get_size (offer));
  g_autofree gchar *by_carol = recast_as_revocation (f, offer, TEST_CAROL);
  g_autofree gchar *by_alice = recast_as_revocation (f, offer, TEST_ALICE);

  g_assert_true (mcx_keyring_add_mikey (f->ring, mikey, NULL));
  test_ring_assert_refused (f, by_carol, MCX_ERROR_UNTRUSTED, "no party");
  g_assert_cmpstr (f->changes->str, ==, "active ");
  g_assert_true (mcx_keyring_add_mikey (f->ring, by_alice, NULL));
  g_assert_cmpstr (f->changes->str, ==, "active revoked ");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/impostors/a-partner-cannot-rekey-the-user-in-their-name",
      test_partner_as_the_user);
  test_ring_add_case ("/impostors/a-copied-payload-revokes-nobody-elses-call",
      test_copied_payload);
  return g_test_run ();
}
