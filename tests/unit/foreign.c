/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Other vendors' habits, alone and mixed, from a sender that is not ours. */
#include <string.h>

#include "base/text.h"
#include "foreign.h"
#include "keyring/rules/signer-trust.h"
#include "mikey/open/open.h"
#include "mikey/seal/seal.h"
#include "support/data.h"
#include "support/documents.h"

#define N_MIXES 40
#define ROLES \
  (BIT (PLAIN_SIGNER) | BIT (ROLES_1_AND_2) | BIT (ROLES_241_AND_240))
#define ROLE_3 (BIT (ROLE_3_ONCE) | BIT (ROLE_3_TWICE))
#define OTHER_PERIOD (BIT (LATE_TIMESTAMP) | BIT (EARLY_TIMESTAMP))
#define RATE (BIT (RATE_IN_1_BYTE) | BIT (RATE_IN_2_BYTES))
#define LAYOUTS (BIT (TYPE_40) | BIT (CONTENT_TYPE) | BIT (WRAPPED))

/* Each names only earlier habits. */
static const struct {
  const gchar *name;
  const gchar *note; /* a glob; NULL where nothing departs in the message */
  Habits excludes;
  Habits needs;
} rows[OLD_KEYS_DELETED] = {
  [HEX_ID] = { "hex-identifier", "*hex form*" },
  [BASE64_ID] = { "base64-identifier", "*base64 form*", BIT (HEX_ID) },
  [NUL_IN_UID] = { "nul-in-the-uid", "*hashes a NUL*" },
  [FROM_1970] = { "periods-from-1970", "*from 1970*" },
  [LONG_PERIOD] = { "period-of-40-bits", NULL, BIT (FROM_1970) },
  [KEYS_WITHOUT_SIP] = { "keys-without-sip" },
  [XML_RESPELLED] = { "key-set-spells-the-user-otherwise" },
  [PARTNER] = { "partner-kms" },
  [HASHED] = { "hashed-uids" },
  [PLAIN_SIGNER] = { "only-the-recipient-hashed", NULL, 0, BIT (HASHED) },
  [ROLES_1_AND_2] = { "roles-1-and-2", "*under role 2*", BIT (PLAIN_SIGNER),
      BIT (HASHED) },
  [ROLES_241_AND_240] = { "roles-241-and-240", "*under role 240*",
      BIT (PLAIN_SIGNER) | BIT (ROLES_1_AND_2), BIT (HASHED) },
  [ROLES_240_AND_241] = { "roles-240-and-241", "*other way round*", ROLES,
      BIT (HASHED) },
  [UID_AS_TEXT] = { "uids-as-text", "*as text*", 0, BIT (HASHED) },
  [IDR_RESPELLED] = { "uris-spelt-otherwise", "*\"sip:\"*", BIT (HASHED) },
  [NUL_AFTER_USER] = { "nul-after-users", "*responder ends in a NUL*",
      BIT (HASHED) },
  [ID_TYPE_0] = { "id-type-0", "*ID type 0*" },
  [ID_TYPE_2] = { "id-type-2", "*ID type 2*", BIT (ID_TYPE_0) },
  [NUL_AFTER_KMS] = { "nul-after-the-kms", "*KMS ends in a NUL*" },
  [KMS_ALIAS] = { "community-for-the-kms", "*by the name community*",
      BIT (PARTNER), BIT (HASHED) },
  [ROLE_3_ONCE] = { "role-3-once", "*role 3*", BIT (KMS_ALIAS) },
  [ROLE_3_TWICE] = { "role-3-twice", "*role 3*",
      BIT (KMS_ALIAS) | BIT (ROLE_3_ONCE) },
  [NO_KMS] = { "no-kms", "*does not name*",
      ROLE_3 | BIT (PARTNER) | BIT (KMS_ALIAS) | BIT (NUL_AFTER_KMS) },
  [TS_NTP] = { "ntp-timestamp", "*read as UTC*" },
  [TS_32_BITS] = { "timestamp-of-32-bits", "*read as UTC*", BIT (TS_NTP) },
  [LATE_TIMESTAMP] = { "late-timestamp", "*timestamp is in key period*",
      BIT (LONG_PERIOD) },
  [EARLY_TIMESTAMP] = { "early-timestamp", "*timestamp is in key period*",
      BIT (LONG_PERIOD) | BIT (LATE_TIMESTAMP), BIT (HASHED) },
  [SIGNER_BY_TIMESTAMP] = { "signer-goes-by-the-timestamp", "*signer's key*",
      BIT (PARTNER), BIT (HASHED) | BIT (LATE_TIMESTAMP) },
  [SIGNER_LAGS] = { "signer-lags-a-period", "*signer's key*",
      OTHER_PERIOD | BIT (PARTNER) | BIT (LONG_PERIOD) | BIT (IDR_RESPELLED) },
  [REVERSED] = { "payloads-reversed" },
  [LONG_RAND] = { "rand-of-32-bytes" },
  [SRTP_ID_MAP] = { "srtp-id-map", "*map has type 0*" },
  [GENERIC_MAP] = { "generic-id-map", NULL, BIT (SRTP_ID_MAP) },
  [SALT_RESPELLED] = { "salt-of-the-other-spelling", "*GUK-ID is that of*", 0,
      BIT (GENERIC_MAP) },
  [RATE_IN_1_BYTE] = { "roc-rate-in-one-byte", "*in 8 bits*" },
  [RATE_IN_2_BYTES] = { "roc-rate-in-two-bytes", NULL, BIT (RATE_IN_1_BYTE) },
  [NO_RATE] = { "rccm3-without-a-rate", "*no ROC rate*", RATE },
  [STRANGE_PAYLOADS] = { "unknown-payloads", "*passed over*" },
  [SHORT_SIGNATURE] = { "signature-without-its-header", "*two header bytes*" },
  [TYPE_40] = { "parameters-of-type-40", "*type 0x40*" },
  [CONTENT_TYPE] = { "content-type", "*conformance layout*", BIT (TYPE_40) },
  [SHORT_LENGTH] = { "content-type-outside-the-length", "*length leaves out*",
      0, BIT (CONTENT_TYPE) },
  [WRAPPED] = { "parameters-with-an-iei", "*begin with an IEI*" },
  [RELEASE_13] = { "release-13-parameters", "*rel13 layout*", LAYOUTS },
  [CLEAR_PARAMETERS] = { "clear-parameters", "*old form*",
      LAYOUTS | BIT (RELEASE_13) },
};

static gboolean
open_trusting (GBytes *message, const McxIdentity *identity,
    const gchar *signer, McxKeyData *key, GPtrArray *notes, GError **error)
{
  const gchar *const signers[] = { signer, NULL };
  McxTrust trust = { .signers = signers };

  return mcx_message_open (
      message, identity, mcx_trust_admit, &trust, key, notes, error);
}

static void
assert_refused (GBytes *message, const McxIdentity *identity,
    const gchar *signer, const gchar *pattern)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  g_assert_false (
      open_trusting (message, identity, signer, &key, NULL, &error));
  test_assert_matches (error->message, pattern);
}

static gint64
find_signing_end (Habits habits)
{
  guint64 number = foreign_period_number (habits) - HAS (SIGNER_LAGS) +
      (HAS (SIGNER_BY_TIMESTAMP) ? 3 : 0);

  return (gint64) ((number + 2) * foreign_period_length (habits)) -
      (HAS (FROM_1970) ? 0 : MCX_SECONDS_FROM_1900_TO_1970);
}

static void
assert_key (Habits habits, const McxKeyData *key)
{
  g_autofree gchar *secret = mcx_hex_encode (&key->secret, MCX_SECRET_SIZE);

  g_assert_cmpstr (secret, ==, FOREIGN_GMK);
  g_assert_cmphex (key->id, ==, FOREIGN_GMK_ID);
  g_assert_cmpstr (key->initiator.uri, ==, foreign_gms (habits));
  g_assert_cmpstr (key->initiator.kms_uri, ==, foreign_kms (HAS (PARTNER)));
  g_assert_cmpstr (key->owner, ==, foreign_member (habits));
  g_assert_cmpuint (key->rand_size, ==, HAS (LONG_RAND) ? 32 : 16);
  g_assert_cmphex (key->rand[key->rand_size - 1], ==, 0x1f);
  g_assert_cmpuint (key->roc_rate, ==, habits & RATE ? 5 : 1);
  g_assert_cmpint (key->signing_end, ==, find_signing_end (habits));
  g_assert_false (key->revoked);
  g_assert_cmpint (key->expiry, ==, G_MAXUINT32);
  g_assert_cmpstr (key->text, ==, HAS (CLEAR_PARAMETERS) ? "" : "A");
  g_assert_cmpstr (
      key->groups[0], ==, HAS (CLEAR_PARAMETERS) ? NULL : FOREIGN_GROUP);
}

static void
assert_notes (Habits habits, const GPtrArray *notes)
{
  g_autofree gchar *all = g_strjoinv ("; ", (GStrv) notes->pdata);

  for (guint habit = 0; habit < G_N_ELEMENTS (rows); habit++)
    if (HAS (habit) && rows[habit].note)
      test_assert_matches (all, rows[habit].note);
  if (habits == 0)
    g_assert_cmpstr (all, ==, "");
}

/* No habit lets a stranger be trusted, or a byte be changed. */
static void
assert_checks_hold (Habits habits, GBytes *message, const McxIdentity *member)
{
  gsize size = g_bytes_get_size (message);
  guint8 *copy = g_memdup2 (g_bytes_get_data (message, NULL), size);
  g_autoptr (GBytes) altered = g_bytes_new_take (copy, size);
  g_autofree gchar *respelled = foreign_respell (foreign_gms (habits));
  g_autofree gchar *advice =
      g_strdup_printf ("*signed by %s,*spell it*", foreign_gms (habits));

  assert_refused (message, member, "sip:eve@a.example", "*trusted-signers");
  assert_refused (message, member, respelled, advice);
  copy[habits % size] ^= 1;
  assert_refused (altered, member, foreign_gms (habits), "*");
}

/* Without its newest key set, the member can tell that the message is its own.
 */
static void
assert_lack_is_told (Habits habits, GBytes *message, McxIdentity *member)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  if (HAS (LONG_PERIOD) || (HAS (HASHED) && habits & OTHER_PERIOD))
    return;
  g_ptr_array_remove_index (member->key_sets, 1);
  member->user = NULL;
  g_assert_false (open_trusting (
      message, member, foreign_gms (habits), &key, NULL, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_RECIPIENT);
  g_assert_true (key.lacks_key_set);
}

static void
check_opens (Habits habits)
{
  g_autoptr (McxIdentity) member = foreign_identity (habits);
  g_autoptr (GBytes) message = foreign_message (habits);
  g_autoptr (GPtrArray) notes =
      g_ptr_array_new_null_terminated (1, g_free, TRUE);
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  g_test_message ("habits %" G_GINT64_MODIFIER "x", habits);
  open_trusting (message, member, foreign_gms (habits), &key, notes, &error);
  g_assert_no_error (error);
  assert_key (habits, &key);
  assert_notes (habits, notes);
  assert_checks_hold (habits, message, member);
  assert_lack_is_told (habits, message, member);
}

static void
test_standard (void)
{
  check_opens (0);
}

static void
test_habit (gconstpointer data)
{
  guint habit = GPOINTER_TO_UINT (data);

  check_opens (BIT (habit) | rows[habit].needs);
}

static void
test_mixes (void)
{
  g_autoptr (GRand) random = g_rand_new_with_seed (33179);

  for (guint i = 0; i < (g_test_slow () ? 25 * N_MIXES : N_MIXES); i++) {
    Habits habits = 0;

    for (guint habit = 0; habit < G_N_ELEMENTS (rows); habit++)
      if (!(habits & rows[habit].excludes) && !(~habits & rows[habit].needs) &&
          g_rand_int_range (random, 0, 5) < 2)
        habits |= BIT (habit);
    check_opens (habits);
  }
}

static void
test_old_signing_key (void)
{
  static const Habits cases[] = {
    BIT (SIGNER_LAGS),
    BIT (SIGNER_LAGS) | BIT (HASHED),
    BIT (SIGNER_BY_TIMESTAMP) | BIT (EARLY_TIMESTAMP) | BIT (HASHED),
    BIT (SIGNER_BY_TIMESTAMP) | BIT (EARLY_TIMESTAMP) | BIT (HASHED) |
        BIT (PLAIN_SIGNER),
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (McxIdentity) member = foreign_identity (BIT (OLD_KEYS_DELETED));
    g_autoptr (GBytes) message = foreign_message (cases[i]);

    assert_refused (message, member, foreign_gms (0), "*sign*");
  }
}

/* What we send must carry the UID that the foreign KMS gives the recipient. */
static void
test_sending (void)
{
  static const Habits cases[] = { BIT (FROM_1970), BIT (LONG_PERIOD),
    BIT (NUL_IN_UID) | BIT (HEX_ID), BIT (XML_RESPELLED) | BIT (BASE64_ID) };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const McxSealOptions options = { .recipient = foreign_gms (cases[i]),
      .time = FOREIGN_TIME * G_USEC_PER_SEC,
      .hide_identities = TRUE };
    g_autoptr (McxIdentity) member = foreign_identity (cases[i]);
    g_autofree gchar *uid = foreign_uid (
        cases[i], options.recipient, FALSE, foreign_period_number (cases[i]));
    g_autofree gchar *sakke = foreign_encapsulate (cases[i], uid);
    g_autofree gchar *pattern = g_strdup_printf ("*%s*%s*", uid, sakke);
    g_autoptr (GBytes) gmk = test_hex (FOREIGN_GMK);
    g_auto (McxKeyData) key = { 0 };
    g_autoptr (GError) error = NULL;

    g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, NULL));
    memcpy (key.secret.bytes, g_bytes_get_data (gmk, NULL), MCX_SECRET_SIZE);
    g_autoptr (GBytes) sent = mcx_message_seal (&key, member, &options, &error);
    g_assert_no_error (error);
    g_autofree gchar *hex =
        mcx_hex_encode (g_bytes_get_data (sent, NULL), g_bytes_get_size (sent));
    test_assert_matches (hex, pattern);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/foreign/the-standard-form-has-no-note", test_standard);
  for (guint i = 0; i < G_N_ELEMENTS (rows); i++) {
    g_autofree gchar *path =
        g_strconcat ("/foreign/opens/", rows[i].name, NULL);

    g_test_add_data_func (path, GUINT_TO_POINTER (i), test_habit);
  }
  g_test_add_func ("/foreign/opens/habits-mixed", test_mixes);
  g_test_add_func ("/foreign/a-signing-key-lapses-with-the-recipients-key-set",
      test_old_signing_key);
  g_test_add_func ("/foreign/is-sent-to-as-its-kms-derives", test_sending);
  return g_test_run ();
}
