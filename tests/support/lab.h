/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A lab for tests: a KMS, its users, and messages between them. Whatever goes
 * wrong in here fails the test, so no call returns NULL. Use a lab from one
 * thread; the identities that it gives out may be shared.
 *
 *   g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
 *   g_auto (McxKeyData) gmk = { 0 };
 *   g_autoptr (GBytes) message =
 *       test_lab_send (lab, MCX_KEY_TYPE_GMK, TEST_GMS, TEST_BOB, &gmk);
 *   McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
 */
#pragma once

#include "labkms/lab-kms.h"
#include "mikey/seal/seal.h"

#define TEST_KMS "kms.example.org"
#define TEST_PARTNER_KMS "kms.partner.example"
#define TEST_GMS "sip:gms@example.org"
#define TEST_ALICE "sip:alice@example.org"
#define TEST_BOB "sip:bob@example.org"
#define TEST_CAROL "sip:carol@example.org"
#define TEST_GROUP "sip:fire@example.org"

/* Times for a lab, in Unix seconds: a fixed one (2026-01-15T00:00:00Z), and
 * the present, for code that reads the clock. */
#define TEST_TIME G_GINT64_CONSTANT (1768435200)
#define TEST_NOW (g_get_real_time () / G_USEC_PER_SEC)

typedef struct TestLab TestLab;

/* A new KMS with the default key period. Its users get the key set for @time,
 * and also the next one if that begins within eight days, so that no
 * element warns of their end. */
TestLab *test_lab_new (const gchar *kms_uri, gint64 time);

/* Also removes the folders that the lab made. */
void test_lab_free (TestLab *lab);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestLab, test_lab_free)

const McxLabKms *test_lab_get_kms (const TestLab *lab);
gint64 test_lab_get_time (const TestLab *lab);

/* A second KMS, which @lab owns. The users of each hold the certificate of the
 * other. Call it before asking for any identity. */
TestLab *test_lab_add_partner (TestLab *lab, const gchar *kms_uri);

/* Gives every user the key set for @time as well. Call it before asking for
 * any identity. */
void test_lab_add_period (TestLab *lab, gint64 time);

/* The identity of @user, which may be any URI. It is made on first use, and
 * @lab owns it. */
McxIdentity *test_lab_identity (TestLab *lab, const gchar *user);

/* The same identity as a folder of annex D files. @lab owns the path. */
const gchar *test_lab_folder (TestLab *lab, const gchar *user);

/* Seals @key from @signer, a user of @lab, to @recipient at the lab's time. */
GBytes *test_lab_seal (TestLab *lab, const McxKeyData *key, const gchar *signer,
    const gchar *recipient);

/* The same with @options, whose signer is set. A time of 0 is the lab's. */
GBytes *test_lab_seal_with (
    TestLab *lab, const McxKeyData *key, const McxSealOptions *options);

/* Makes a random key of @type, for TEST_GROUP if the type has groups, and
 * seals it. @key holds nothing yet and receives the key, or is NULL. */
GBytes *test_lab_send (TestLab *lab, McxKeyType type, const gchar *signer,
    const gchar *recipient, McxKeyData *key);

/* test_lab_seal() and test_lab_send() with the message in base64. */
gchar *test_lab_seal_base64 (TestLab *lab, const McxKeyData *key,
    const gchar *signer, const gchar *recipient);
gchar *test_lab_send_base64 (TestLab *lab, McxKeyType type, const gchar *signer,
    const gchar *recipient, McxKeyData *key);
