/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages with a good signature, from those who have no say over the key. */
#include <string.h>

#include "keyring/trust.h"
#include "mikey/open.h"
#include "support/rewrite.h"
#include "support/ring.h"

#define PARTNER_GMS "sip:gms@partner.example"
#define OTHER_HOME_GMS "sip:gms@core.example"

/* The type PCK, status 0 (revoked), activation and expiry, not encrypted. */
#define CLEAR_REVOCATION "\1\0\0\0\0\0\0\0\0\0\0\0\0\0\0"

typedef struct {
  const gchar *path;
  const gchar *signer; /* with a key of the partner's KMS */
  const gchar *list; /* the partner's KmsDomainList */
  gboolean root; /* its certificate came in its own Init response */
  gboolean trusted;
} PartnerCase;

static const PartnerCase partner_cases[] = {
  { "vouches-for-its-own-gms", PARTNER_GMS, "", .trusted = TRUE },
  { "does-not-vouch-for-our-gms", TEST_GMS, "" },
  { "does-not-vouch-in-a-domain-that-our-kms-lists", OTHER_HOME_GMS, "" },
  { "vouches-for-our-gms-if-its-list-says-so", TEST_GMS, "example.org",
      .trusted = TRUE },
  { "gains-nothing-by-the-role-root", TEST_GMS, "", .root = TRUE },
  { "keeps-to-its-list-in-the-role-root", TEST_GMS, "partner.example",
      .root = TRUE },
};

static McxCertificate *
set_domains (const McxIdentity *identity, const gchar *kms, const gchar *list)
{
  McxCertificate *certificate =
      (McxCertificate *) mcx_identity_find_certificate (
          identity, kms, TEST_TIME, NULL);

  g_strfreev (certificate->domains);
  certificate->domains = g_strsplit (list, ",", 0);
  return certificate;
}

static void
test_partner (gconstpointer data)
{
  const PartnerCase *row = data;
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  const gchar *const signers[] = { row->signer, NULL };
  McxTrust trust = { signers };
  g_auto (McxKeyData) gmk = { 0 };

  set_domains (bob, TEST_KMS, "core.example");
  set_domains (bob, TEST_PARTNER_KMS, row->list)->external = !row->root;
  test_ring_make_key (&gmk, MCX_KEY_TYPE_GMK, TEST_GROUP);
  for (gboolean hide = FALSE; hide <= TRUE; hide++) {
    McxSealOptions options = { row->signer, TEST_BOB, TEST_KMS,
      .hide_identities = hide };
    g_autoptr (GBytes) message = test_lab_seal_with (partner, &gmk, &options);
    g_auto (McxKeyData) key = { 0 };
    g_autoptr (GError) error = NULL;

    g_assert_cmpint (mcx_message_open (message, bob, mcx_trust_admit, &trust,
                         &key, NULL, &error),
        ==, row->trusted);
    if (error)
      g_assert_nonnull (strstr (error->message, TEST_PARTNER_KMS));
  }
}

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
    g_assert_true (mcx_keyring_add_mikey (ring, mikey, NULL));

    g_autoptr (McxKey) chosen = mcx_keyring_choose (
        ring, &MCX_SCOPE_INIT, MCX_TRAFFIC_RTCP, first, NULL, NULL);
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
  for (gsize i = 0; i < G_N_ELEMENTS (partner_cases); i++) {
    g_autofree gchar *path =
        g_strconcat ("/impostors/a-partner-", partner_cases[i].path, NULL);
    g_test_add_data_func (path, &partner_cases[i], test_partner);
  }
  g_test_add_func ("/impostors/a-partner-cannot-rekey-the-user-in-their-name",
      test_partner_as_the_user);
  test_ring_add_case ("/impostors/a-copied-payload-revokes-nobody-elses-call",
      test_copied_payload);
  return g_test_run ();
}
