/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A request to the lab KMS, and all that it must pass before it is served. */
#pragma once

#include "serve-kms.h"
#include "serve-route.h"

/* The first three are given; the checks fill in the rest as they pass. */
typedef struct {
  const McxLabService *service;
  const McxServerRequest *http;
  gint64 now;

  McxLabRoute route;
  McxSecretText *token;
  JsonObject *claims;
  gchar *user; /* the token's, and the only one that is served */
  McxChannel *channel; /* NULL where the KMS uses no TrKs */
  McxXml *body; /* NULL where it is empty */
  xmlNode *element; /* its KmsRequest */
  gchar *url; /* its ClientReqUrl, once that is known to be signed and ours */
  guint64 period; /* that a KeyProv asks for */
} McxLabRequest;

typedef struct {
  guint status;
  const gchar *bearer_error; /* of RFC 6750 3.1, or NULL */
} McxLabRefusal;

/* NULL where @request may be served; else how to refuse it, with @error. */
MCX_CHECKED const McxLabRefusal *mcx_lab_request_check (
    McxLabRequest *request, GError **error);

void mcx_lab_request_clear (McxLabRequest *request);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabRequest, mcx_lab_request_clear)
