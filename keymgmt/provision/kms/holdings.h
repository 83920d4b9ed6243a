/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an identity's folder holds, and what a run has to add to it. Nothing is
 * written before the commit, and then only what is news. */
#pragma once

#include "identity/loader.h"
#include "report.h"

/* A key set to store. The claim is as it was proved. */
typedef struct {
  McxRawKeySet *claim;
  McxKeySet *set; /* NULL for a revocation, which is stored without keys */
  gchar *account; /* to whom it was sent */
} McxGrant;

typedef struct {
  gchar *folder;
  McxLoader *loader; /* that has read it */
  McxIdentity *held; /* it may have no key set */
  GPtrArray *certificates; /* McxCertificate, received and opened */
  GPtrArray *grants; /* McxGrant */
  McxKmsReport *report;
} McxHoldings;

/* Reads @folder, and warns of what is refused in it. */
MCX_CHECKED McxHoldings *mcx_holdings_read (
    const gchar *folder, McxKmsReport *report, GError **error);
void mcx_holdings_free (McxHoldings *holdings);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxHoldings, mcx_holdings_free)

/* The certificates of @kms_uri (NULL: of any KMS), received and then held; with
 * @roots_only, none of a partner. */
GPtrArray *mcx_holdings_list_certificates (
    const McxHoldings *holdings, const gchar *kms_uri, gboolean roots_only);

/* Whether @user has a key set in the folder, and whether one has come. */
gboolean mcx_holdings_has_user (const McxHoldings *holdings, const gchar *user);
gboolean mcx_holdings_has_received (
    const McxHoldings *holdings, const gchar *user);

/* Takes @claim and @set. Copies of one key set are merged. */
void mcx_holdings_add_grant (McxHoldings *holdings, McxRawKeySet *claim,
    McxKeySet *set, const gchar *account);

/* Judges the identity that the folder would be; fails to prevent the commit. */
typedef gboolean (*McxIdentityCheck) (
    const McxIdentity *identity, gpointer data, GError **error);

/* Loads the news together with the folder, as a reader will, and writes them if
 * that succeeds and passes @check. Certificates go before the key sets that
 * need them, each file is whole, and a failure takes back those added. */
MCX_CHECKED gboolean mcx_holdings_commit (McxHoldings *holdings,
    McxIdentityCheck check, gpointer data, GError **error);

/* For a run that has failed: stores the revocations alone, of the folder's
 * users and certificates. A failure is a warning. */
void mcx_holdings_commit_revocations (McxHoldings *holdings);
