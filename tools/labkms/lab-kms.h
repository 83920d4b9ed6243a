/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A KMS for labs, whose master secrets lie in a folder. */
#pragma once

#include "identity/identity.h"

#define MCX_LAB_KMS_DEFAULT_PERIOD 2592000U /* 30 days */

typedef struct McxLabKms McxLabKms;

/* Fails unless the lab KMS takes @uri: UTF-8 within MCX_MAX_URI_SIZE, not
 * empty, with no control character or white space. @what is "the user's URI"
 * or the like. */
MCX_CHECKED gboolean mcx_lab_kms_check_uri (
    const gchar *uri, const gchar *what, GError **error);

/* A KMS with new master secrets, in memory. The offset is less than the length
 * (TS 33.179 F.2.1). */
MCX_CHECKED McxLabKms *mcx_lab_kms_new (const gchar *uri, guint64 period_length,
    guint64 period_offset, GError **error);

/* Limits @kms to the users of @domains, as its KmsDomainList. */
MCX_CHECKED gboolean mcx_lab_kms_set_domains (
    McxLabKms *kms, GStrv domains, GError **error);

/* Sets IsSecurityGateway in the certificate of @kms. */
void mcx_lab_kms_set_gateway (McxLabKms *kms, gboolean gateway);

/* Stores @kms in @folder, which is made if need be and holds no KMS yet. */
MCX_CHECKED gboolean mcx_lab_kms_save (
    const McxLabKms *kms, const gchar *folder, GError **error);

MCX_CHECKED McxLabKms *mcx_lab_kms_load (const gchar *folder, GError **error);

/* The McxLabKms of each of @folders, which may be NULL. */
MCX_CHECKED GPtrArray *mcx_lab_kms_load_all (GStrv folders, GError **error);

void mcx_lab_kms_free (McxLabKms *kms);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxLabKms, mcx_lab_kms_free)

const McxCertificate *mcx_lab_kms_get_certificate (const McxLabKms *kms);

typedef struct {
  guint8 uid[MCX_UID_SIZE];
  guint8 rsk[MCX_SAKKE_POINT_SIZE];
  McxEccsiKey eccsi;
} McxLabKeys;

void mcx_lab_keys_clear (McxLabKeys *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabKeys, mcx_lab_keys_clear)

/* The keys of @user for one key period. */
MCX_CHECKED gboolean mcx_lab_kms_issue (const McxLabKms *kms, const gchar *user,
    guint64 period_number, McxLabKeys *keys, GError **error);

/* The files of an identity: responses to @user, made at @time. Only KeyProv,
 * which binds keys to @user, refuses a bad URI; the others write it made
 * printable. */
GBytes *mcx_lab_kms_write_init (
    const McxLabKms *kms, const gchar *user, gint64 time);

/* KeyProv, with the key set of period @period_number; it wipes itself. */
MCX_CHECKED GBytes *mcx_lab_kms_write_key_prov (const McxLabKms *kms,
    const gchar *user, gint64 time, guint64 period_number, GError **error);

/* CertCache, with the certificate of each McxLabKms in @partners. */
GBytes *mcx_lab_kms_write_cert_cache (const McxLabKms *kms, const gchar *user,
    gint64 time, const GPtrArray *partners);
