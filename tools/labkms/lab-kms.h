/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A KMS for labs, whose master secrets lie in a folder. */
#pragma once

#include "identity/identity.h"
#include "identity/xml.h"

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

/* The lab KMS's responses (TS 33.179 D.3) as trees, built a part at a time. */

typedef struct {
  const gchar *user;
  gint64 time;
  const gchar *url; /* that was asked for */
  gboolean to_be_signed; /* in a SignedKmsResponse, and in TS 33.180's order */
} McxLabHeading;

/* A document with a KmsResponse, *@response, that has nothing to say yet. */
McxXml *mcx_lab_response_new (
    const McxLabKms *kms, const McxLabHeading *heading, xmlNode **response);

/* Each of the next three gives @response its one message. */

/* Returns the KmsInit. */
xmlNode *mcx_lab_response_add_init (xmlNode *response, const McxLabKms *kms);

/* With the certificate of each McxLabKms in @partners. */
void mcx_lab_response_add_cert_cache (
    xmlNode *response, const GPtrArray *partners);

/* Adds the field @name, which holds @key, to @set. */
typedef gboolean (*McxLabKeyWriter) (xmlNode *set, const gchar *name,
    McxReader key, gconstpointer data, GError **error);

/* Returns the KmsKeyProv. Its keys are in hex where @writer is NULL. */
MCX_CHECKED xmlNode *mcx_lab_response_add_key_prov (xmlNode *response,
    const McxLabKms *kms, const gchar *user, guint64 period_number,
    McxLabKeyWriter writer, gconstpointer data, GError **error);

/* A KmsError, in place of a message. */
void mcx_lab_response_add_error (
    xmlNode *response, guint code, const gchar *text);
