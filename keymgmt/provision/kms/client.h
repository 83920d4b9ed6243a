/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The inside of McxKmsClient, for its two calls in fetch.c and import.c. */
#pragma once

#include <mcx/provision/mcx-kms-client.h>

#include "provision/http.h"

#define MCX_KMS_MAX_TIMEOUT 3600
#define MCX_KMS_MAX_RETRIES 10

/* What a call has done, also where it has failed. */
typedef struct {
  gchar *user; /* whose keys came, or NULL */
  gchar *kms_uri; /* who issued them */
  GArray *periods; /* guint64: their numbers, rising */
  GPtrArray *files; /* paths that were added to the identity */
  GPtrArray *key_files; /* paths in which a new TrK or InK was stored */
  GPtrArray *warnings; /* printable text, each once */
} McxKmsReport;

struct _McxKmsClient {
  GObject parent;
  gchar *identity; /* the properties */
  gchar *url;
  gchar *trk_file;
  gchar *ink_file;
  gchar *user;
  gchar *kms_uri;
  McxHttpSettings http; /* owns its strings */
  gint64 time; /* Unix seconds */
  gboolean has_time; /* else each call sets time to the present */

  /* What "mcxkey provision" needs beyond the public interface. */
  const gchar *token_file; /* where to get a fresh access token, or NULL */
  const gchar *token_user; /* whom that file names, or NULL */
  McxKmsReport report; /* of the last call */
};

/* A call lies between these two. The second emits its warnings. */
void mcx_kms_client_begin (McxKmsClient *client);
void mcx_kms_client_end (McxKmsClient *client);

void mcx_kms_client_warn (McxKmsClient *client, const gchar *format, ...)
    G_GNUC_PRINTF (2, 3);

/* Only the first user's key sets are listed. */
void mcx_kms_client_report_key_set (McxKmsClient *client, const gchar *user,
    const gchar *kms_uri, guint64 period);

/* Adds a copy of @text, unless that is NULL or among @texts. */
void mcx_texts_add_once (GPtrArray *texts, const gchar *text);
