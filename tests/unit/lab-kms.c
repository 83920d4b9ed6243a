/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include <glib/gstdio.h>

#include "base/file.h"
#include "base/input-limits.h"
#include "support/data.h"
#include "support/documents.h"
#include "support/lab.h"

#define STORE "lab-kms-secret.xml"

static McxLabKms *
new_kms (const gchar *uri)
{
  McxLabKms *kms = mcx_lab_kms_new (uri, MCX_LAB_KMS_DEFAULT_PERIOD, 0, NULL);

  g_assert_nonnull (kms);
  return kms;
}

static gchar *
write_init (const McxLabKms *kms)
{
  return test_document_take (mcx_lab_kms_write_init (kms, TEST_BOB, TEST_TIME));
}

static gchar *
write_keys (const McxLabKms *kms, const gchar *user)
{
  return test_document_take (
      mcx_lab_kms_write_key_prov (kms, user, TEST_TIME, 7, NULL));
}

static void
test_a_stored_kms_issues_under_the_same_certificate (void)
{
  const guint64 length = G_GUINT64_CONSTANT (1) << 40;
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *folder = g_build_filename (dir, "new", "kms", NULL);
  g_autoptr (McxLabKms) kms = mcx_lab_kms_new (TEST_KMS, length, 5, NULL);

  g_assert_true (mcx_lab_kms_save (kms, folder, NULL));

  g_autoptr (McxLabKms) loaded = mcx_lab_kms_load (folder, NULL);
  g_autofree gchar *init = write_init (kms);
  g_autofree gchar *before = write_keys (kms, TEST_BOB);
  g_autofree gchar *after = write_keys (loaded, TEST_BOB);
  g_autoptr (McxIdentity) bob =
      test_documents_parse (NULL, after, before, init, NULL);
  g_assert_cmpuint (bob->problems->len, ==, 0);
  g_assert_cmpuint (bob->key_sets->len, ==, 1);

  const McxKeySet *set = bob->key_sets->pdata[0];
  g_assert_cmpuint (set->period.length, ==, length);
  g_assert_cmpuint (set->period.offset, ==, 5);
  g_assert_cmpuint (set->period.number, ==, 7);
  g_assert_cmpint (set->form, ==, MCX_ID_FORM_RAW);
}

static void
test_the_store_is_private_and_never_overwritten (void)
{
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = g_build_filename (dir, STORE, NULL);
  g_autoptr (McxLabKms) first = new_kms ("first");
  g_autoptr (McxLabKms) second = new_kms ("second");
  g_autoptr (GError) error = NULL;
  GStatBuf status;

  g_assert_true (mcx_lab_kms_save (first, dir, NULL));
  g_assert_false (mcx_lab_kms_save (second, dir, &error));
  test_assert_matches (error->message, "*already holds a KMS*");
  g_assert_cmpint (g_stat (path, &status), ==, 0);
  g_assert_cmpuint (status.st_mode & 0777, ==, 0600);

  g_autoptr (McxLabKms) kept = mcx_lab_kms_load (dir, NULL);
  g_assert_cmpstr (mcx_lab_kms_get_certificate (kept)->kms_uri, ==, "first");
}

static void
test_a_missing_damaged_or_newer_store_is_refused (void)
{
  static const gchar *const edits[][3] = {
    { "Version=\"1\"", "Version=\"2\"", "*version 2*use a newer gst-mcx" },
    { "McxLabKms", "Other", "*not a lab KMS" },
    { "<SakkeSecret>\\w+", "<SakkeSecret>02", "*damaged*" },
    { "<EccsiSecret>\\w+", "<EccsiSecret>02", "*damaged*" },
    { "<KmsCertificate.*Certificate>", "", "*KmsUri is missing" },
    { "</EccsiSecret>.*", "", "*not well-formed*" },
  };
  g_autoptr (TestDir) dir = test_dir_new ();
  g_autofree gchar *path = g_build_filename (dir, STORE, NULL);
  g_autoptr (McxLabKms) kms = new_kms (TEST_KMS);
  g_autoptr (GError) missing = NULL;

  g_assert_null (mcx_lab_kms_load (dir, &missing));
  test_assert_matches (missing->message, "*mcxkey kms init*");
  g_assert_true (mcx_lab_kms_save (kms, dir, NULL));

  g_autofree gchar *good =
      test_document_take (mcx_file_read (path, 9999, NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (edits); i++) {
    g_autofree gchar *bad = test_document_edit (good, edits[i][0], edits[i][1]);
    g_autoptr (GError) error = NULL;

    g_assert_true (
        mcx_file_write (path, bad, strlen (bad), MCX_FILE_REPLACE, NULL));
    g_assert_null (mcx_lab_kms_load (dir, &error));
    test_assert_matches (error->message, edits[i][2]);
  }
}

static void
test_any_uri_stays_text (void)
{
  g_autofree gchar *longest = g_strnfill (MCX_MAX_URI_SIZE, '&');
  const gchar *const uris[] = { "sip:</UserUri>&amp;\"']]>%s\\@x",
    "sip:ren\xc3\xa9@\xf0\x9f\x9a\x92", longest };

  for (gsize i = 0; i < G_N_ELEMENTS (uris); i++) {
    g_autoptr (TestLab) lab = test_lab_new (uris[i], TEST_TIME);
    const McxKeySet *set = test_lab_identity (lab, uris[i])->key_sets->pdata[0];

    g_assert_cmpstr (set->user, ==, uris[i]);
    g_assert_cmpstr (set->certificate->kms_uri, ==, uris[i]);
  }
}

static void
test_a_bad_uri_is_refused (void)
{
  g_autofree gchar *long_uri = g_strnfill (MCX_MAX_URI_SIZE + 1, 'x');
  const gchar *const cases[][2] = {
    { "", "*is empty" },
    { "a\xff", "*is not UTF-8" },
    { "a b", "*white space*" },
    { "a\xc2\xa0", "*white space*" },
    { "a\x1b", "*control character*" },
    { "a\xef\xbf\xbf", "*control character*" },
    { long_uri, "*limit of 1024 bytes" },
  };
  g_autoptr (McxLabKms) kms = new_kms (TEST_KMS);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GError) as_kms = NULL;
    g_autoptr (GError) as_user = NULL;

    g_assert_null (mcx_lab_kms_new (cases[i][0], 1, 0, &as_kms));
    g_assert_null (
        mcx_lab_kms_write_key_prov (kms, cases[i][0], TEST_TIME, 1, &as_user));
    test_assert_matches (as_kms->message, cases[i][1]);
    test_assert_matches (as_user->message, cases[i][1]);
  }
}

static void
test_the_offset_must_be_less_than_the_period (void)
{
  g_assert_null (mcx_lab_kms_new (TEST_KMS, 0, 0, NULL));
  g_assert_null (mcx_lab_kms_new (TEST_KMS, 60, 60, NULL));
}

static void
test_the_cert_cache_carries_partners_as_external (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  TestLab *partner = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  const McxIdentity *bob = test_lab_identity (lab, TEST_BOB);
  const McxCertificate *own =
      mcx_identity_find_certificate (bob, TEST_KMS, TEST_TIME, NULL);
  const McxCertificate *theirs =
      mcx_identity_find_certificate (bob, TEST_PARTNER_KMS, TEST_TIME, NULL);

  g_assert_false (own->external);
  g_assert_true (theirs->external);
  g_assert_false (theirs->form_known);
  g_assert_cmpmem (theirs->kpak, sizeof theirs->kpak,
      mcx_lab_kms_get_certificate (test_lab_get_kms (partner))->kpak,
      MCX_ECCSI_POINT_SIZE);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/lab-kms/a-stored-kms-issues-under-the-same-certificate",
      test_a_stored_kms_issues_under_the_same_certificate);
  g_test_add_func ("/lab-kms/the-store-is-private-and-never-overwritten",
      test_the_store_is_private_and_never_overwritten);
  g_test_add_func ("/lab-kms/a-missing-damaged-or-newer-store-is-refused",
      test_a_missing_damaged_or_newer_store_is_refused);
  g_test_add_func ("/lab-kms/any-uri-stays-text", test_any_uri_stays_text);
  g_test_add_func ("/lab-kms/a-bad-uri-is-refused", test_a_bad_uri_is_refused);
  g_test_add_func ("/lab-kms/the-offset-must-be-less-than-the-period",
      test_the_offset_must_be_less_than_the_period);
  g_test_add_func ("/lab-kms/the-cert-cache-carries-partners-as-external",
      test_the_cert_cache_carries_partners_as_external);
  return g_test_run ();
}
