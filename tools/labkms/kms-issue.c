/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an identity lacks is judged by its content, not by the names of its
 * files, and no file in it is ever replaced. */
#include <glib/gstdio.h>
#include <string.h>

#include "base/file.h"
#include "identity/loader.h"
#include "kms-commands.h"
#include "lab-kms.h"

#define MAX_PERIODS 100

typedef struct {
  gchar *kms;
  gchar *user;
  gchar *out;
  gint64 time;
  gint64 periods;
  GStrv partners;
} KmsIssueArguments;

#define FIELD(name) offsetof (KmsIssueArguments, name)

static const McxOption options[] = {
  { NULL, "KMSDIR", MCX_OPTION_PATH, FIELD (kms),
      "a folder made by mcxkey kms init", .required = TRUE },
  { NULL, "USER", MCX_OPTION_URI, FIELD (user), "the user's URI",
      .required = TRUE },
  { "out", "IDENTITY", MCX_OPTION_PATH, FIELD (out),
      "the folder for the user's files; it is made if need be",
      .required = TRUE },
  { "time", "TIME", MCX_OPTION_TIME, FIELD (time),
      "a time in the first key period", .fallback = "now" },
  { "periods", "N", MCX_OPTION_NUMBER, FIELD (periods),
      "how many key periods to issue keys for", .fallback = "2", .min = 1,
      .max = MAX_PERIODS },
  { "partner", "KMSDIR", MCX_OPTION_PATHS, FIELD (partners),
      "add the certificate of another KMS, for create --to-kms and to verify "
      "its users" },
  { 0 },
};

typedef struct {
  const KmsIssueArguments *args;
  McxLabKms *kms;
  GPtrArray *partners; /* McxLabKms */
  McxIdentity *held; /* what the folder holds */
  GPtrArray *written; /* paths */
} KmsIssue;

static void
issue_clear (KmsIssue *issue)
{
  g_clear_pointer (&issue->kms, mcx_lab_kms_free);
  g_clear_pointer (&issue->held, mcx_identity_unref);
  g_clear_pointer (&issue->partners, g_ptr_array_unref);
  g_ptr_array_unref (issue->written);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (KmsIssue, issue_clear)

static gboolean
load_kmss (KmsIssue *issue, GError **error)
{
  issue->kms = mcx_lab_kms_load (issue->args->kms, error);
  if (issue->kms)
    issue->partners = mcx_lab_kms_load_all (issue->args->partners, error);
  return issue->partners != NULL;
}

/* Sets held to what the folder holds now. */
static gboolean
read_identity (KmsIssue *issue, GError **error)
{
  g_autoptr (McxLoader) loader = mcx_loader_new ();

  g_clear_pointer (&issue->held, mcx_identity_unref);
  if (mcx_loader_add_path (loader, issue->args->out, error))
    issue->held = mcx_loader_finish (loader, issue->args->out, error);
  return issue->held != NULL;
}

/* Sets @held to whether the folder has the certificate of @kms. Fails where it
 * has another under the same URI: nothing could tell which one to use. */
static gboolean
find_certificate (
    const KmsIssue *issue, const McxLabKms *kms, gboolean *held, GError **error)
{
  const McxCertificate *wanted = mcx_lab_kms_get_certificate (kms);

  *held = FALSE;
  for (guint i = 0; i < issue->held->certificates->len; i++) {
    const McxCertificate *found = issue->held->certificates->pdata[i];

    if (!g_str_equal (found->kms_uri, wanted->kms_uri))
      continue;
    if (memcmp (found->kpak, wanted->kpak, sizeof found->kpak) != 0)
      return mcx_fail (error, MCX_ERROR_KMS,
          "%s holds a different KMS that is also named %s; choose another "
          "folder for --out",
          issue->args->out, wanted->kms_uri);
    *held = TRUE;
  }
  return TRUE;
}

static gboolean
holds_key_set (const KmsIssue *issue, guint64 period)
{
  const gchar *kms_uri = mcx_lab_kms_get_certificate (issue->kms)->kms_uri;

  for (guint i = 0; i < issue->held->key_sets->len; i++) {
    const McxKeySet *set = issue->held->key_sets->pdata[i];

    if (set->period.number == period &&
        g_str_equal (set->user, issue->args->user) &&
        g_str_equal (set->certificate->kms_uri, kms_uri))
      return TRUE;
  }
  return FALSE;
}

static gboolean
add_file (KmsIssue *issue, const gchar *stem, GBytes *document, GError **error)
{
  gchar *path = mcx_file_add_xml (issue->args->out, stem, document, error);

  if (path)
    g_ptr_array_add (issue->written, path);
  return path != NULL;
}

static gboolean
add_home_certificate (KmsIssue *issue, GError **error)
{
  const KmsIssueArguments *args = issue->args;
  gboolean held;

  if (!mcx_lab_kms_check_uri (args->user, "the user's URI", error) ||
      !read_identity (issue, error) ||
      !find_certificate (issue, issue->kms, &held, error))
    return FALSE;
  g_autoptr (GBytes) init =
      mcx_lab_kms_write_init (issue->kms, args->user, args->time);
  return held || add_file (issue, "init", init, error);
}

static gboolean
add_key_sets (KmsIssue *issue, guint64 first, GError **error)
{
  const KmsIssueArguments *args = issue->args;

  if (!read_identity (issue, error))
    return FALSE;
  for (guint64 period = first; period < first + args->periods; period++) {
    if (holds_key_set (issue, period))
      continue;
    g_autofree gchar *stem =
        g_strdup_printf ("keyprov-%" G_GUINT64_FORMAT, period);
    g_autoptr (GBytes) document = mcx_lab_kms_write_key_prov (
        issue->kms, args->user, args->time, period, error);
    if (!document || !add_file (issue, stem, document, error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
add_partner_certificates (KmsIssue *issue, GError **error)
{
  g_autoptr (GPtrArray) missing = g_ptr_array_new ();

  if (issue->partners->len > 0 && !read_identity (issue, error))
    return FALSE;
  for (guint i = 0; i < issue->partners->len; i++) {
    gboolean held;

    if (!find_certificate (issue, issue->partners->pdata[i], &held, error))
      return FALSE;
    if (!held)
      g_ptr_array_add (missing, issue->partners->pdata[i]);
  }
  if (missing->len == 0)
    return TRUE;
  g_autoptr (GBytes) document = mcx_lab_kms_write_cert_cache (
      issue->kms, issue->args->user, issue->args->time, missing);
  return add_file (issue, "certcache", document, error);
}

static void
report (const KmsIssue *issue, guint64 first, McxOutput *output)
{
  const KmsIssueArguments *args = issue->args;

  mcx_output_string (output, "user", args->user, NULL);
  mcx_output_string (
      output, "kms", mcx_lab_kms_get_certificate (issue->kms)->kms_uri, NULL);
  mcx_output_begin_list (output, "periods");
  for (gint64 i = 0; i < args->periods; i++)
    mcx_output_number (output, NULL, (gint64) first + i, NULL);
  mcx_output_end (output);
  mcx_output_strings (
      output, "files", issue->written->pdata, issue->written->len);
  if (issue->held->key_sets->len > 0 &&
      g_strcmp0 (mcx_identity_get_user (issue->held), args->user) != 0)
    mcx_console_warn ("warning: %s also holds another user's keys; whatever "
                      "signs or sends with it must name its user",
        args->out);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const KmsIssueArguments *args = arguments;
  g_auto (KmsIssue) issue = {
    .args = args,
    .written = g_ptr_array_new_with_free_func (g_free),
  };

  if (g_str_equal (args->out, "-"))
    return mcx_usage_fail (error, "--out takes a folder: keys are not printed");
  if (!load_kmss (&issue, error))
    return FALSE;
  if (g_mkdir_with_parents (args->out, 0700) != 0)
    return mcx_file_fail ("make the folder", args->out, error);

  McxKeyPeriod first = mcx_certificate_period_at (
      mcx_lab_kms_get_certificate (issue.kms), args->time);
  if (!add_home_certificate (&issue, error) ||
      !add_key_sets (&issue, first.number, error) ||
      !add_partner_certificates (&issue, error))
    return FALSE;
  report (&issue, first.number, output);
  return TRUE;
}

const McxCommand mcxkey_kms_issue = {
  .name = "issue",
  .summary = "give a user an identity",
  .description =
      "Writes a user's identity as a KMS would send it (TS 33.179 annex D): "
      "init.xml with the certificate, keyprov-N.xml with the secret keys of "
      "key period N, and certcache.xml with any partners' certificates.\n"
      "Issuing again into the same folder adds what is missing, and changes "
      "no file that is there.",
  .examples = "mcxkey kms issue kms sip:bob@example.org --out bob\n"
              "mcxkey kms issue kms sip:bob@example.org --out bob --periods 12",
  .options = options,
  .arguments_size = sizeof (KmsIssueArguments),
  .run = run,
};
