/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The lab's KMS and users. */
#include "lab.h"

#include "base/file.h"
#include "data.h"

struct TestLab {
  McxLabKms *kms;
  gint64 time;
  GArray *periods; /* the numbers that each user gets a key set for */
  GPtrArray *partners; /* McxLabKms, borrowed */
  GPtrArray *owned_labs;
  GHashTable *users; /* URI -> User */
};

typedef struct {
  GPtrArray *documents;
  McxIdentity *identity; /* made on first use */
  TestDir *folder; /* likewise */
} User;

static void
user_free (gpointer data)
{
  User *user = data;

  g_ptr_array_unref (user->documents);
  g_clear_pointer (&user->identity, mcx_identity_unref);
  g_clear_pointer (&user->folder, test_dir_free);
  g_free (user);
}

TestLab *
test_lab_new (const gchar *kms_uri, gint64 time)
{
  g_autoptr (GError) error = NULL;
  TestLab *lab = g_new0 (TestLab, 1);

  lab->kms = mcx_lab_kms_new (kms_uri, MCX_LAB_KMS_DEFAULT_PERIOD, 0, &error);
  g_assert_no_error (error);
  lab->time = time;
  lab->periods = g_array_new (FALSE, FALSE, sizeof (guint64));
  lab->partners = g_ptr_array_new ();
  lab->owned_labs =
      g_ptr_array_new_with_free_func ((GDestroyNotify) test_lab_free);
  lab->users =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, user_free);
  test_lab_add_period (lab, time);
  test_lab_add_period (lab, time + G_GINT64_CONSTANT (8) * 86400);
  return lab;
}

void
test_lab_free (TestLab *lab)
{
  g_hash_table_unref (lab->users);
  g_ptr_array_unref (lab->owned_labs);
  g_ptr_array_unref (lab->partners);
  g_array_unref (lab->periods);
  mcx_lab_kms_free (lab->kms);
  g_free (lab);
}

const McxLabKms *
test_lab_get_kms (const TestLab *lab)
{
  return lab->kms;
}

gint64
test_lab_get_time (const TestLab *lab)
{
  return lab->time;
}

TestLab *
test_lab_add_partner (TestLab *lab, const gchar *kms_uri)
{
  TestLab *partner = test_lab_new (kms_uri, lab->time);

  g_assert_cmpuint (g_hash_table_size (lab->users), ==, 0);
  g_ptr_array_add (lab->owned_labs, partner);
  g_ptr_array_add (lab->partners, partner->kms);
  g_ptr_array_add (partner->partners, lab->kms);
  return partner;
}

void
test_lab_add_period (TestLab *lab, gint64 time)
{
  McxKeyPeriod period =
      mcx_certificate_period_at (mcx_lab_kms_get_certificate (lab->kms), time);

  g_assert_cmpuint (g_hash_table_size (lab->users), ==, 0);
  for (guint i = 0; i < lab->periods->len; i++) {
    if (g_array_index (lab->periods, guint64, i) == period.number)
      return;
  }
  g_array_append_val (lab->periods, period.number);
}

static GPtrArray *
issue (const TestLab *lab, const gchar *uri)
{
  GPtrArray *documents =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);

  g_ptr_array_add (
      documents, mcx_lab_kms_write_init (lab->kms, uri, lab->time));
  if (lab->partners->len > 0)
    g_ptr_array_add (documents,
        mcx_lab_kms_write_cert_cache (lab->kms, uri, lab->time, lab->partners));
  for (guint i = 0; i < lab->periods->len; i++) {
    g_autoptr (GError) error = NULL;

    g_ptr_array_add (documents,
        mcx_lab_kms_write_key_prov (lab->kms, uri, lab->time,
            g_array_index (lab->periods, guint64, i), &error));
    g_assert_no_error (error);
  }
  return documents;
}

static User *
get_user (TestLab *lab, const gchar *uri)
{
  User *user = g_hash_table_lookup (lab->users, uri);

  if (!user) {
    user = g_new0 (User, 1);
    user->documents = issue (lab, uri);
    g_hash_table_insert (lab->users, g_strdup (uri), user);
  }
  return user;
}

McxIdentity *
test_lab_identity (TestLab *lab, const gchar *user)
{
  g_autoptr (GError) error = NULL;
  User *entry = get_user (lab, user);

  if (!entry->identity)
    entry->identity = mcx_identity_parse (entry->documents, &error);
  g_assert_no_error (error);
  return entry->identity;
}

const gchar *
test_lab_folder (TestLab *lab, const gchar *user)
{
  User *entry = get_user (lab, user);

  if (entry->folder)
    return entry->folder;
  entry->folder = test_dir_new ();
  for (guint i = 0; i < entry->documents->len; i++) {
    g_autoptr (GError) error = NULL;
    g_autofree gchar *path =
        g_strdup_printf ("%s/response-%u.xml", entry->folder, i);
    McxReader document = mcx_reader_from_bytes (entry->documents->pdata[i]);
    gboolean written = mcx_file_write (
        path, document.data, document.size, MCX_FILE_SECRET, &error);

    g_assert_no_error (error);
    g_assert_true (written);
  }
  return entry->folder;
}
