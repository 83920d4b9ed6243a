/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A KMS response (TS 33.179 D.3), taken apart.
 *
 * Whoever reads it goes from an element to its children, and never searches.
 * So what is read lies in the one KmsResponse that a signature is checked
 * against, and in no Signature. */
#pragma once

#include "identity/key-set.h"
#include "protocol.h"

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
  gchar *stranger; /* whose key set it has, if none of the wanted user */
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
 * quote
 * @token, which may be NULL. */
gchar *mcx_response_describe_error (
    const McxResponse *response, const gchar *token);

/* Whether the URIs are the same but for a "sip:". Either may be NULL, which is
 * nobody. */
gboolean mcx_user_is (const gchar *user, const gchar *other);
