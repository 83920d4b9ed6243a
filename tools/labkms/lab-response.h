/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The lab KMS's responses (TS 33.179 D.3) as trees, built a part at a time. */
#pragma once

#include "identity/xml.h"
#include "lab-kms.h"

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
