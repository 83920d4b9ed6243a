/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whom a message is from and for: key periods, validity and partner KMSs. */
#include "mikey/open/open.h"

#include <string.h>

#include "labkms/kms-crypto.h"
#include "support/lab.h"
#include "support/rewrite.h"

#define PARTNER_USER "sip:dan@partner.example"
#define NEXT_PERIOD (TEST_TIME + MCX_LAB_KMS_DEFAULT_PERIOD)

static void
assert_opens (GBytes *message, const McxIdentity *identity, McxKeyData *key)
{
  g_autoptr (GError) error = NULL;
  gboolean opened =
      mcx_message_open (message, identity, NULL, NULL, key, NULL, &error);

  g_assert_no_error (error);
  g_assert_true (opened);
}

static void
assert_refused (GBytes *message, const McxIdentity *identity,
    const gchar *refusal, const gchar *says)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  g_assert_false (
      mcx_message_open (message, identity, NULL, NULL, &key, NULL, &error));
  g_test_message ("%s", error->message);
  g_assert_cmpstr (mcx_error_nick (error), ==, refusal);
  g_assert_nonnull (strstr (error->message, says));
}

static GBytes *
seal_new (TestLab *lab, McxKeyType type, McxSealOptions options)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, type, NULL));
  return test_lab_seal_with (lab, &key, &options);
}

static McxCertificate *
certificate (const McxIdentity *identity, const gchar *kms)
{
  return (McxCertificate *) mcx_identity_find_certificate (
      identity, kms, TEST_TIME, NULL);
}

static void
set_domain (McxCertificate *partner, const gchar *domain)
{
  g_strfreev (partner->domains);
  partner->domains = g_strsplit (domain, ",", 0);
}

static gboolean
refuse (McxKeyData *key, gpointer user_data, GError **error)
{
  g_assert_cmpstr (key->initiator.uri, ==, TEST_GMS);
  g_assert_cmpstr (key->owner, ==, TEST_BOB);
  g_assert_cmpmem (
      &key->secret, MCX_SECRET_SIZE, &MCX_SECRET_INIT, MCX_SECRET_SIZE);
  return mcx_fail (error, MCX_ERROR_UNTRUSTED, "no");
}

static void
test_admit (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  g_autoptr (GBytes) message =
      test_lab_send (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL);
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  g_assert_false (mcx_message_open (message, test_lab_identity (lab, TEST_BOB),
      refuse, NULL, &key, NULL, &error));
  g_assert_cmpstr (mcx_error_nick (error), ==, "untrusted");
}

static void
test_trailing (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  GByteArray *bytes = g_bytes_unref_to_array (
      test_lab_send (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, NULL));
  g_autoptr (GBytes) longer = g_byte_array_free_to_bytes (
      g_byte_array_append (bytes, (const guint8 *) "x", 1));

  assert_refused (
      longer, test_lab_identity (lab, TEST_BOB), "malformed", "follow");
}

static void
test_periods (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);

  test_lab_add_period (lab, NEXT_PERIOD);
  McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  McxIdentity *carol = test_lab_identity (lab, TEST_CAROL);
  guint64 next = ((McxKeySet *) bob->key_sets->pdata[1])->period.number;
  g_autofree gchar *missing =
      g_strdup_printf ("key period %" G_GUINT64_FORMAT, next);

  /* Carol keeps only the first period's key set, with no end date. */
  g_ptr_array_remove_index (carol->key_sets, 1);
  ((McxKeySet *) carol->key_sets->pdata[0])->validity.to = G_MAXINT64;
  for (gboolean hide = FALSE; hide <= TRUE; hide++) {
    McxSealOptions options = { TEST_ALICE, TEST_BOB,
      .time = NEXT_PERIOD * G_USEC_PER_SEC, .hide_identities = hide };
    g_autoptr (GBytes) for_bob = seal_new (lab, MCX_KEY_TYPE_PCK, options);
    g_auto (McxKeyData) key = { 0 };

    assert_opens (for_bob, bob, &key);
    g_assert_cmpuint (key.responder.period.number, ==, next);
    assert_refused (for_bob, carol, "recipient", hide ? "hidden" : TEST_BOB);

    options.recipient = TEST_CAROL;
    g_autoptr (GBytes) for_carol = seal_new (lab, MCX_KEY_TYPE_PCK, options);
    assert_refused (for_carol, carol, "recipient", missing);
  }
}

static void
test_validity (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  g_autoptr (GBytes) message = seal_new (partner, MCX_KEY_TYPE_PCK,
      (McxSealOptions){ PARTNER_USER, TEST_BOB, TEST_KMS });
  const struct {
    McxValidity *validity;
    const gchar *refusal;
  } parts[] = {
    { &((McxKeySet *) bob->key_sets->pdata[0])->validity, "identity" },
    { &certificate (bob, TEST_KMS)->validity, "kms" },
    { &certificate (bob, TEST_PARTNER_KMS)->validity, "kms" },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (parts); i++) {
    g_auto (McxKeyData) key = { 0 };

    *parts[i].validity = (McxValidity){ 0, TEST_TIME - 1 };
    assert_refused (message, bob, parts[i].refusal, "expired");
    *parts[i].validity = (McxValidity){ 0, G_MAXINT64, TRUE };
    assert_refused (message, bob, parts[i].refusal, "revoked");
    *parts[i].validity = (McxValidity){ TEST_TIME, TEST_TIME };
    assert_opens (message, bob, &key);
  }
}

static void
test_domains (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  McxSealOptions options = { TEST_GMS, TEST_BOB, TEST_KMS };
  g_autoptr (GBytes) plain = seal_new (partner, MCX_KEY_TYPE_GMK, options);
  g_auto (McxKeyData) key = { 0 };
  g_auto (McxKeyData) copy = { 0 };

  set_domain (certificate (bob, TEST_PARTNER_KMS), "partner.example");
  assert_refused (plain, bob, "kms", "KmsDomainList");

  options.hide_identities = TRUE;
  g_autoptr (GBytes) outsider = seal_new (partner, MCX_KEY_TYPE_GMK, options);
  assert_opens (outsider, bob, &key);
  mcx_key_data_copy (&key, &copy);
  g_assert_false (mcx_party_is (&copy.initiator, TEST_GMS));

  options.signer = PARTNER_USER;
  g_autoptr (GBytes) insider = seal_new (partner, MCX_KEY_TYPE_GMK, options);
  mcx_key_data_clear (&key);
  assert_opens (insider, bob, &key);
  g_assert_true (mcx_party_is (&key.initiator, PARTNER_USER));
}

static void
test_routing (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  g_auto (McxKeyData) key = { 0 };

  set_domain (certificate (test_lab_identity (lab, TEST_BOB), TEST_PARTNER_KMS),
      "partner.example");
  g_autoptr (GBytes) message =
      test_lab_send (lab, MCX_KEY_TYPE_PCK, TEST_BOB, PARTNER_USER, NULL);
  assert_opens (message, test_lab_identity (partner, PARTNER_USER), &key);
  g_assert_cmpstr (key.initiator.kms_uri, ==, TEST_KMS);
}

/* A hidden message to Bob from a partner KMS that issues a key for @uid. */
static GBytes *
send_as_uid (TestLab *lab, const guint8 *uid, McxIdForm form)
{
  McxCertificate *partner =
      certificate (test_lab_identity (lab, TEST_BOB), TEST_PARTNER_KMS);
  g_autoptr (GBytes) usual = seal_new (lab, MCX_KEY_TYPE_PCK,
      (McxSealOptions){ TEST_ALICE, TEST_BOB, .hide_identities = TRUE });
  g_auto (McxMessage) message = { 0 };
  McxKeySet signer = { partner, .form = form };
  guint8 ksak[MCX_ECCSI_SCALAR_SIZE];
  McxIdBuffer buffer;

  memcpy (signer.uid, uid, MCX_UID_SIZE);
  g_assert_true (mcx_eccsi_make_secret (ksak, NULL));
  g_assert_true (mcx_eccsi_make_public (ksak, partner->kpak, NULL));
  g_assert_true (mcx_eccsi_issue (
      ksak, mcx_id_encode (uid, form, &buffer), &signer.eccsi, NULL));
  test_parse (usual, &message);
  test_payload (&message, MCX_PAYLOAD_IDR, 8)->data.data = uid;
  test_payload (&message, MCX_PAYLOAD_IDR, 6)->data =
      (McxReader) TEST_VIEW (TEST_PARTNER_KMS);
  return test_rewrite (&message, &signer);
}

static void
test_partner_forms (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);

  test_lab_add_partner (lab, TEST_PARTNER_KMS);
  McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  const McxKeySet *own = bob->key_sets->pdata[0];

  for (McxIdForm form = 0; form < MCX_N_ID_FORMS; form++) {
    g_autoptr (GBytes) message = send_as_uid (lab, own->uid, form);
    g_auto (McxKeyData) key = { 0 };

    assert_opens (message, bob, &key);
    g_assert_false (mcx_party_is (&key.initiator, TEST_BOB));
  }
}

static void
test_hidden_gmk_to_self (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  McxIdentity *gms = test_lab_identity (lab, TEST_GMS);
  g_autoptr (GBytes) with_spi = seal_new (lab, MCX_KEY_TYPE_GMK,
      (McxSealOptions){
          TEST_GMS, TEST_BOB, .hide_identities = TRUE, .to_self = TRUE });
  g_auto (McxMessage) message = { 0 };

  test_parse (with_spi, &message);
  g_array_index (message.sessions, McxCryptoSession, 0).spi.size = 0;
  g_autoptr (GBytes) without = test_rewrite (&message, gms->key_sets->pdata[0]);
  assert_refused (without, gms, "recipient", "no SPI");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/open/asks-to-admit-before-decapsulating", test_admit);
  g_test_add_func ("/open/refuses-unsigned-bytes", test_trailing);
  g_test_add_func ("/open/finds-or-names-the-key-period", test_periods);
  g_test_add_func ("/open/judges-validity-at-the-timestamp", test_validity);
  g_test_add_func ("/open/partner-vouches-only-for-its-domains", test_domains);
  g_test_add_func ("/open/partner-is-found-by-its-domains", test_routing);
  g_test_add_func (
      "/open/partner-signs-in-any-form-but-never-as-us", test_partner_forms);
  g_test_add_func (
      "/open/hidden-gmk-to-self-needs-an-spi", test_hidden_gmk_to_self);
  return g_test_run ();
}
