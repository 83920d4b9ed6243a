/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An update of an identity's folder: what it holds, and what a run has
 * validated to add to it. Nothing is written before the commit, and then only
 * what the folder lacks. */
#pragma once

#include "extension.h"
#include "identity/loader.h"

/* A key set to store. The raw one is as it was proved. */
typedef struct {
  McxRawKeySet *raw;
  McxKeySet *set; /* NULL for a revocation, which is stored without keys */
  gchar *account; /* to whom it was sent */
} McxReceivedKeySet;

typedef struct {
  McxKmsClient *client;
  int lock; /* on the folder itself, so that it leaves no file */
  GPtrArray *made; /* the folders that this run has made, the outermost first */
  McxExtension *extension;
  McxLoader *loader; /* that has read the folder */
  McxIdentity *held; /* it may have no key set */
  GPtrArray *certificates; /* McxCertificate, received and opened */
  GPtrArray *key_sets; /* McxReceivedKeySet */
  GPtrArray *files; /* what a commit is to write, in that order */
  const McxCertificate *home; /* the root of the last Init, or NULL */
} McxKmsUpdate;

/* Makes the identity's folder if need be, with mode 0700, and locks and reads
 * it and the files of keys, into a zeroed @update. Warns of what is refused. */
MCX_CHECKED gboolean mcx_kms_update_open (McxKmsUpdate *update,
    McxKmsClient *client, GCancellable *cancellable, GError **error);

/* Removes the folders that it made, if they are still empty. */
void mcx_kms_update_clear (McxKmsUpdate *update);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxKmsUpdate, mcx_kms_update_clear)

/* Whether @user has a key set in the folder. */
gboolean mcx_kms_update_has_user (
    const McxKmsUpdate *update, const gchar *user);

#define MCX_KMS_ANY_TIME G_MININT64

/* The key set of @user for @time that this run has brought, or NULL. */
const McxKeySet *mcx_kms_update_find_received (
    const McxKmsUpdate *update, const gchar *user, gint64 time);

/* Judges the identity that the folder would be; fails to prevent the commit. */
typedef gboolean (*McxIdentityCheck) (
    const McxIdentity *identity, gpointer data, GError **error);

/* Loads the new files together with the folder, as a reader will, and writes
 * them if that succeeds and passes @check. Certificates go before the key sets
 * that need them, each file is whole, and a failure takes back those added. */
MCX_CHECKED gboolean mcx_kms_update_commit (McxKmsUpdate *update,
    McxIdentityCheck check, gpointer data, GError **error);

/* For a run that has failed: stores the revocations alone, of the folder's
 * users and certificates. A failure is a warning. */
void mcx_kms_update_commit_revocations (McxKmsUpdate *update);

/* Validates what a verified Init or CertCache holds. Every Init comes before
 * any other response. */
MCX_CHECKED gboolean mcx_kms_update_add_certificates (
    McxKmsUpdate *update, const McxResponse *response, GError **error);

/* Validates and keeps all key sets of a verified KeyProv that was sent to
 * @account, under the root of @kms_uri. The caller wants those of @user, and
 * must go on to mcx_response_check_recipient(). Any of the three may be NULL.
 */
MCX_CHECKED gboolean mcx_kms_update_add_key_sets (McxKmsUpdate *update,
    McxResponse *response, const gchar *kms_uri, const gchar *user,
    const gchar *account, GError **error);
