/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An identity: the KMS certificates and validated key sets (TS 33.179 annex D)
 * read from some files. It never changes once loaded, so threads share it
 * freely. All times are Unix seconds. */
#pragma once

#include "crypto/eccsi/eccsi.h"
#include "crypto/kdf.h"
#include "crypto/sakke/sakke.h"
#include "uri.h"

/* How a KMS turns a UID into the identifier that enters SAKKE and ECCSI. */
typedef enum {
  MCX_ID_FORM_RAW, /* the standard's */
  MCX_ID_FORM_HEX,
  MCX_ID_FORM_HEX_UPPER,
  MCX_ID_FORM_BASE64,
  MCX_N_ID_FORMS,
} McxIdForm;

typedef struct {
  guint8 bytes[2 * MCX_UID_SIZE];
} McxIdBuffer;

/* The identifier of @uid in @form, as a view of @buffer. */
McxReader mcx_id_encode (
    const guint8 uid[MCX_UID_SIZE], McxIdForm form, McxIdBuffer *buffer);
const gchar *mcx_id_form_name (McxIdForm form);

/* ValidFrom, ValidTo and Revoked. */
typedef struct {
  gint64 from; /* G_MININT64 where absent */
  gint64 to; /* G_MAXINT64 where absent */
  gboolean revoked;
} McxValidity;

#define MCX_VALIDITY_ALWAYS ((McxValidity){ G_MININT64, G_MAXINT64, FALSE })

/* Adds what another copy of the same certificate or key set says. */
MCX_PRIVATE_API void mcx_validity_merge (
    McxValidity *validity, const McxValidity *copy);

gboolean mcx_validity_holds (const McxValidity *validity, gint64 time);

typedef struct {
  gchar *kms_uri;
  gboolean external; /* Role="External": a partner's KMS */
  gboolean gateway; /* IsSecurityGateway, of TS 33.180 */
  GStrv domains; /* KmsDomainList; empty where absent */
  McxValidity validity;
  guint64 period_length; /* above 0 */
  guint64 period_offset;
  guint8 sakke_point[MCX_SAKKE_POINT_SIZE]; /* PubEncKey */
  McxSakkePublic *sakke;
  guint8 kpak[MCX_ECCSI_POINT_SIZE];
  gboolean form_known; /* a key set of this KMS has shown its form */
  McxIdForm form; /* raw unless known */
} McxCertificate;

/* Fails with @code, and says that it is revoked, expired or not yet valid. */
MCX_CHECKED gboolean mcx_certificate_check_validity (
    const McxCertificate *certificate, gint64 time, McxError code,
    GError **error);

/* The key period of @certificate's KMS that holds @time. */
MCX_PRIVATE_API McxKeyPeriod mcx_certificate_period_at (
    const McxCertificate *certificate, gint64 time);

typedef struct {
  const McxCertificate *certificate; /* the one that validated it */
  gchar *user;
  McxKeyPeriod period;
  guint8 uid[MCX_UID_SIZE];
  McxIdForm form;
  McxValidity validity;
  McxSakkeReceiver *sakke;
  McxEccsiKey eccsi;
} McxKeySet;

/* Fails with identity. It does not check the certificate. */
MCX_CHECKED gboolean mcx_key_set_check_validity (
    const McxKeySet *set, gint64 time, GError **error);

/* The key period that holds @time, hashed as that of @set is, and counted as it
 * is: from 1900, or by some KMSs from 1970. */
MCX_PRIVATE_API McxKeyPeriod mcx_key_set_period_at (
    const McxKeySet *set, gint64 time);

/* When the key period begins that comes @later periods after @period, or
 * G_MAXINT64 if that is too far off. The number shows whether it counts from
 * 1970; one that holds @time when counted from 1900 does not. */
gint64 mcx_key_period_start (
    const McxKeyPeriod *period, guint later, gint64 time);

typedef struct {
  GPtrArray *certificates; /* McxCertificate; a KMS may have several */
  GPtrArray *key_sets; /* McxKeySet, at least one; by user, then period */
  GPtrArray *problems; /* a string for each file or key set that was refused */
  const gchar *user; /* see mcx_identity_get_user() */
} McxIdentity;

/* Reads the KMS XML files or folders in @paths, each key set once. A bad key
 * set beside good ones is listed in problems. Fails where a path cannot be
 * read, with limit, or with identity and the problems where no key set is
 * valid. In a folder, files that are no KMS documents are passed over. Copies
 * of one certificate or key set are valid from the earliest of their dates to
 * the latest, and revoked if any is. */
MCX_CHECKED McxIdentity *mcx_identity_load (
    const gchar *const *paths, GError **error);

/* The same for one document, or several, in memory (a GBytes each). */
MCX_CHECKED McxIdentity *mcx_identity_parse (
    GPtrArray *documents, GError **error);

/* An identity with nothing in it yet, for the loader to fill. */
McxIdentity *mcx_identity_new (void);

MCX_PRIVATE_API McxIdentity *mcx_identity_ref (McxIdentity *identity);
MCX_PRIVATE_API void mcx_identity_unref (McxIdentity *identity);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxIdentity, mcx_identity_unref)

/* The default user: that of every key set, or else the account to which all of
 * them were sent, if it has one; the others are then its pseudonyms (D.3.3.2).
 * NULL where there is no such user. */
MCX_PRIVATE_API const gchar *mcx_identity_get_user (
    const McxIdentity *identity);

/* The certificate of @kms_uri that is valid at @time. Fails with kms, and says
 * whether it is missing, revoked or out of date. */
MCX_CHECKED const McxCertificate *mcx_identity_find_certificate (
    const McxIdentity *identity, const gchar *kms_uri, gint64 time,
    GError **error);

/* The key set with which @user (NULL: the default user) signs at @time. Fails
 * with identity, and names the key periods that are held and needed. */
MCX_PRIVATE_API MCX_CHECKED const McxKeySet *mcx_identity_find_key_set (
    const McxIdentity *identity, const gchar *user, gint64 time,
    GError **error);

/* Whether @kms_uri has issued one of the key sets, to @user unless NULL. */
gboolean mcx_identity_has_issuer (
    const McxIdentity *identity, const gchar *kms_uri, const gchar *user);

/* The key set with this @uid, or NULL. */
const McxKeySet *mcx_identity_find_uid (
    const McxIdentity *identity, const guint8 uid[MCX_UID_SIZE]);
