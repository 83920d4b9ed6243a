/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The names of TS 33.179 annex D, which the client and the lab KMS share, and
 * its responses. */
#pragma once

#include "base/error.h"
#include "identity/key-set.h"

#define MCX_KMS_ROOT_PATH "/keymanagement/identity/v1"
#define MCX_KMS_CONTENT_TYPE "application/xml"
#define MCX_KMS_NAMESPACE "urn:3gpp:ns:mcsecKMSInterface:1.0"

/* The security extension (D.3.4.2). TS 33.180 has it in MCX_KMS_NAMESPACE. */
#define MCX_KMS_EXTENSION_NAMESPACE "urn:3gpp:ns:mcsecKMSSecExt:1.0"
#define MCX_KMS_SIGNED_REQUEST "SignedKmsRequest"
#define MCX_KMS_SIGNED_RESPONSE "SignedKmsResponse"
#define MCX_KMS_SIGNED_ID "xmldoc" /* the Id of either */
#define MCX_KMS_WRAPPED_TYPE "EncKeyContentType"
#define MCX_KMS_NEW_TRK "NewTransportKey"
#define MCX_KMS_NEW_INK "NewIntegrityKey"
#define MCX_KMS_MAX_PADDING 8U /* bytes after a wrapped key */

typedef enum {
  MCX_KMS_INIT,
  MCX_KMS_KEY_PROV,
  MCX_KMS_CERT_CACHE,
  MCX_KMS_N_KINDS,
} McxKmsKind;

typedef struct {
  const gchar *path; /* "keyprov", below MCX_KMS_ROOT_PATH */
  const gchar *element; /* "KmsKeyProv", in the response's KmsMessage */
} McxKmsKindNames;

extern const McxKmsKindNames mcx_kms_kinds[MCX_KMS_N_KINDS];

/* Unix seconds as the time in a KeyProv URL: 64-bit NTP in 16 hex digits (D.2).
 * NULL outside the years 1970 to 2104. */
gchar *mcx_kms_time_format (gint64 seconds);

/* The reverse, in either case. */
MCX_CHECKED gboolean mcx_kms_time_parse (const gchar *text, gint64 *seconds);

/* A KMS response (TS 33.179 D.3), taken apart.
 *
 * Whoever reads it goes from an element to its children, and never searches.
 * So what is read lies in the one KmsResponse that a signature is checked
 * against, and in no Signature. */
typedef struct {
  gchar *name; /* its URL or path */
  McxXml *xml;
  xmlNode *element; /* the KmsResponse; NULL for a bare element */
  xmlNode *signature; /* or NULL */
  McxResponseHeader header;
  McxKmsKind kind; /* of message */
  xmlNode *message; /* KmsInit and so on, or the document of a bare element;
                     * NULL where there is none */
  xmlNode *error; /* the KmsError, or NULL */
  gboolean verified;
  gboolean brought_trk; /* a NewTransportKey in it has been read */
  gchar *other_user; /* whose key set it has, if none of the wanted user */
} McxResponse;

/* Fails with malformed or limit. *@foreign, unless NULL, then tells whether
 * @bytes are something else than a KMS document, rather than a broken one. */
MCX_CHECKED McxResponse *mcx_response_parse (
    GBytes *bytes, const gchar *name, gboolean *foreign, GError **error);
void mcx_response_free (McxResponse *response);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxResponse, mcx_response_free)

/* Fails with recipient where its key sets were all for others than @user. */
MCX_CHECKED gboolean mcx_response_check_recipient (
    const McxResponse *response, const gchar *user, GError **error);

/* "error 7: no such user", for a response that has a KmsError. It does not
 * quote @token, which may be NULL. */
gchar *mcx_response_describe_error (
    const McxResponse *response, const gchar *token);

/* Whether the URIs are the same but for a "sip:". Either may be NULL, which is
 * nobody. */
gboolean mcx_user_is (const gchar *user, const gchar *other);
