/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Loading identities from files, and choosing among what they hold. */
#include "base/file.h"
#include "base/input-limits.h"
#include "support/data.h"
#include "support/documents.h"
#include "support/lab.h"

typedef struct {
  const gchar *folder, *user;
  guint64 period;
  McxIdForm form;
} Sample;

static McxIdentity *
load (const gchar *path, GError **error)
{
  return mcx_identity_load ((const gchar *[]){ path, NULL }, error);
}

static void
assert_loads (const gchar *root, const Sample *sample)
{
  g_autofree gchar *path = g_build_filename (root, sample->folder, NULL);
  g_autoptr (GError) error = NULL;
  g_autoptr (McxIdentity) identity = load (path, &error);

  g_assert_no_error (error);
  const McxKeySet *set = identity->key_sets->pdata[0];
  g_assert_cmpuint (identity->problems->len, ==, 0);
  g_assert_cmpstr (mcx_identity_get_user (identity), ==, sample->user);
  g_assert_cmpuint (set->period.number, ==, sample->period);
  g_assert_cmpint (set->form, ==, sample->form);
  g_assert_cmpint (set->certificate->form, ==, sample->form);
  g_assert_true (set->certificate->form_known);
}

static void
test_lab_identities_load_and_show_their_form (void)
{
  static const Sample samples[] = {
    { "alice", TEST_ALICE, 1534 },
    { "bob", TEST_BOB, 1534 },
    { "bob-2036", TEST_BOB, 1658 },
    { "bob-base64", TEST_BOB, 1534, MCX_ID_FORM_BASE64 },
    { "bob-hex", TEST_BOB, 1534, MCX_ID_FORM_HEX },
    { "gms", TEST_GMS, 1534 },
    { "server", "sip:mcptt@example.org", 1534 },
  };
  g_autofree gchar *root = test_vector_path ("lab/identities");

  for (gsize i = 0; i < G_N_ELEMENTS (samples); i++)
    assert_loads (root, &samples[i]);
}

static void
test_vendor_identities_load_but_for_the_invalid_one (void)
{
  static const Sample samples[] = {
    { "alea-server", "sip:mcptt-participant.test.org", 4 },
    { "alea-user1", "sip:u1alea@veronica-cluster", 4 },
    { "hex-identifier-kms", "alice@org.com", 625, MCX_ID_FORM_HEX },
    { "streamwide-alice", "sip:alice@streamwide.com", 236 },
    { "streamwide-bob", "sip:bob@streamwide.com", 236 },
    { "streamwide-gms", "gms@streamwide.com", 236 },
    { "streamwide-iwf", "sip:iwf_legacy_v1.1.x_format@streamwide.com", 236 },
  };
  g_autofree gchar *root = test_vendor_path ("identities");
  g_autoptr (GError) error = NULL;

  if (!root) {
    g_test_skip ("the vendors' vectors are absent");
    return;
  }
  for (gsize i = 0; i < G_N_ELEMENTS (samples); i++)
    assert_loads (root, &samples[i]);

  g_autofree gchar *invalid =
      test_vendor_path ("identities/alea-user2-invalid");
  g_assert_null (load (invalid, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_IDENTITY);
  test_assert_matches (error->message, "*keyprov-4.xml*sip:u2alea@*period 4*");
}

static void
put (const gchar *folder, const gchar *name, const gchar *text)
{
  g_autofree gchar *path = g_build_filename (folder, name, NULL);

  g_assert_true (mcx_file_write (path, text, strlen (text), 0, NULL));
}

static void
test_other_files_in_a_folder_are_passed_over (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  const gchar *folder = test_lab_folder (lab, TEST_BOB);
  g_autofree gchar *large = g_strnfill (MCX_MAX_XML_SIZE + 1, 'A');

  put (folder, "message.xml", "ARoFAQ==\n");
  put (folder, "empty", "");
  put (folder, "group.xml", "<GKTP/>");
  put (folder, "capture", large);

  g_autoptr (McxIdentity) bob = load (folder, NULL);
  g_assert_cmpuint (bob->key_sets->len, ==, 1);
  g_assert_cmpuint (bob->problems->len, ==, 0);
}

static void
test_bad_files_are_named_and_do_not_stop_good_ones (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  const gchar *folder = test_lab_folder (lab, TEST_BOB);
  g_autofree gchar *foreign = test_document ("alice/keyprov-1534");
  g_autofree gchar *large = g_strnfill (MCX_MAX_XML_SIZE + 1, '<');

  put (folder, "alice\x1b", foreign);
  put (folder, "cut", "<KmsResponse>\n<Kms");
  put (folder, "large", large);

  g_autoptr (McxIdentity) bob = load (folder, NULL);
  g_assert_cmpstr (mcx_identity_get_user (bob), ==, TEST_BOB);
  g_assert_cmpuint (bob->problems->len, ==, 3);
  test_assert_matches (bob->problems->pdata[0], "*/cut: line 2: *");
  test_assert_matches (bob->problems->pdata[1], "*/large*limit of 4194304*");
  test_assert_matches (bob->problems->pdata[2],
      "*/alice\\u001b: line 9: the key set of " TEST_ALICE
      " for key period 1534 is refused*");
}

static void
test_a_named_file_must_be_a_kms_document (void)
{
  g_autofree gchar *message = test_vector_path ("lab/gmk-rel14.mikey");
  g_autofree gchar *nothing = test_vector_path ("lab/nothing");
  g_autoptr (GError) not_xml = NULL;
  g_autoptr (GError) missing = NULL;

  g_assert_null (load (message, &not_xml));
  test_assert_matches (not_xml->message, "*gmk-rel14.mikey: it is not XML");
  g_assert_null (load (nothing, &missing));
  g_assert_error (missing, MCX_ERROR, MCX_ERROR_FILE);
}

static void
test_a_key_set_is_chosen_by_user_and_time (void)
{
  const gint64 in_2036 = 1658 * G_GINT64_CONSTANT (2592000) - 2208988800;
  g_autofree gchar *later = test_vector_path ("lab/identities/bob-2036");
  g_autofree gchar *bob = test_vector_path ("lab/identities/bob");
  g_autofree gchar *alice = test_vector_path ("lab/identities/alice");
  g_autoptr (McxIdentity) all = mcx_identity_load (
      (const gchar *[]){ later, bob, alice, bob, NULL }, NULL);
  g_autoptr (GError) period = NULL;
  g_autoptr (GError) user = NULL;
  g_autoptr (GError) several = NULL;

  g_assert_cmpuint (all->certificates->len, ==, 2);
  g_assert_cmpuint (all->key_sets->len, ==, 3);
  g_assert_null (mcx_identity_get_user (all));
  g_assert_true (mcx_identity_find_key_set (all, TEST_BOB, TEST_TIME, NULL) ==
      all->key_sets->pdata[1]);
  g_assert_true (mcx_identity_find_key_set (all, TEST_BOB, in_2036, NULL) ==
      all->key_sets->pdata[2]);

  g_assert_null (
      mcx_identity_find_key_set (all, TEST_BOB, in_2036 - 1, &period));
  test_assert_matches (period->message, "*period 1657*only 1534, 1658;*");
  g_assert_null (mcx_identity_find_key_set (all, TEST_CAROL, TEST_TIME, &user));
  test_assert_matches (user->message, "*no key set of " TEST_CAROL "*");
  g_assert_null (mcx_identity_find_key_set (all, NULL, TEST_TIME, &several));
  test_assert_matches (several->message, "*several users*");
}

static void
test_the_certificate_of_our_own_keys_is_preferred (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);
  g_autofree gchar *other = test_vector_path ("lab/identities/bob/init.xml");
  g_autoptr (McxIdentity) bob = mcx_identity_load (
      (const gchar *[]){ other, test_lab_folder (lab, TEST_BOB), NULL }, NULL);
  g_autoptr (GError) error = NULL;

  g_assert_true (mcx_identity_find_certificate (bob, TEST_KMS, TEST_TIME,
                     NULL) == bob->certificates->pdata[1]);
  g_assert_null (mcx_identity_find_certificate (bob, "x", TEST_TIME, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_KMS);
}

static void
test_key_periods_count_from_1900_and_the_offset (void)
{
  static const struct {
    guint64 length, offset;
    gint64 time;
    guint64 number;
  } cases[] = {
    { 2592000, 0, 1767225600, 1534 },
    { 100, 10, -2208988800 + 109, 0 },
    { 100, 10, -2208988800 + 110, 1 },
    { 100, 10, -2208988800, 0 },
    { 100, 10, G_MININT64, 0 },
    { 1, 0, G_MAXINT64, (guint64) G_MAXINT64 + 2208988800 },
    { G_GUINT64_CONSTANT (1) << 40, 0, 1767225600, 0 },
  };

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    const McxCertificate certificate = { .period_length = cases[i].length,
      .period_offset = cases[i].offset };

    g_assert_cmpuint (
        mcx_certificate_period_at (&certificate, cases[i].time).number, ==,
        cases[i].number);
  }
}

static void
test_each_form_spells_the_uid (void)
{
  static const gchar *const starts[MCX_N_ID_FORMS] = { "\xab\xcd\xef",
    "abcdef00", "ABCDEF00", "q83vAAAA" };
  static const gsize sizes[MCX_N_ID_FORMS] = { 32, 64, 64, 44 };
  const guint8 uid[MCX_UID_SIZE] = { 0xab, 0xcd, 0xef };

  for (McxIdForm form = 0; form < MCX_N_ID_FORMS; form++) {
    McxIdBuffer buffer;
    McxReader id = mcx_id_encode (uid, form, &buffer);
    gsize size = strlen (starts[form]);

    g_assert_cmpuint (id.size, ==, sizes[form]);
    g_assert_cmpmem (id.data, size, starts[form], size);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/identity/lab-identities-load-and-show-their-form",
      test_lab_identities_load_and_show_their_form);
  g_test_add_func ("/identity/vendor-identities-load-but-for-the-invalid-one",
      test_vendor_identities_load_but_for_the_invalid_one);
  g_test_add_func ("/identity/other-files-in-a-folder-are-passed-over",
      test_other_files_in_a_folder_are_passed_over);
  g_test_add_func ("/identity/bad-files-are-named-and-do-not-stop-good-ones",
      test_bad_files_are_named_and_do_not_stop_good_ones);
  g_test_add_func ("/identity/a-named-file-must-be-a-kms-document",
      test_a_named_file_must_be_a_kms_document);
  g_test_add_func ("/identity/a-key-set-is-chosen-by-user-and-time",
      test_a_key_set_is_chosen_by_user_and_time);
  g_test_add_func ("/identity/the-certificate-of-our-own-keys-is-preferred",
      test_the_certificate_of_our_own_keys_is_preferred);
  g_test_add_func ("/identity/key-periods-count-from-1900-and-the-offset",
      test_key_periods_count_from_1900_and_the_offset);
  g_test_add_func (
      "/identity/each-form-spells-the-uid", test_each_form_spells_the_uid);
  return g_test_run ();
}
