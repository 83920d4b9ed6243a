/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The lab KMS's answer to a request, and its line in the log. */
#pragma once

#include "access-token.h"
#include "lab-extension.h"
#include "labkms/http-server.h"
#include "labkms/lab-kms.h"
#include "provision/kms/protocol.h"

#define MCX_LAB_MAX_REQUEST_SIZE 65536U
#define MCX_LAB_MAX_REQUEST_AGE 300 /* seconds, either way */

typedef struct {
  McxLabKms *kms;
  GPtrArray *partners; /* McxLabKms */
  McxTokenVerifier *verifier;
  McxLabExtensionSettings extension;
  guint64 period_window; /* how many periods from now keys are issued for */
  const gchar *scheme; /* of its URL */
} McxLabService;

void mcx_lab_service_clear (McxLabService *service);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabService, mcx_lab_service_clear)

/* The McxServerHandler and McxServerRefusal whose data is the service. */
void mcx_lab_service_answer (
    const McxServerRequest *http, McxServerReply *reply, gpointer service);
void mcx_lab_service_refuse (const McxServerRequest *http, const gchar *reason,
    McxServerReply *reply, gpointer service);

/* What the path of a request to the KMS asks for (TS 33.179 D.2). */

typedef struct {
  McxKmsKind kind; /* MCX_KMS_N_KINDS for none */
  gchar *user; /* of a KeyProv, or NULL */
  gboolean has_time;
  gint64 time; /* of a KeyProv, in Unix seconds */
  GStrv segments; /* of the path below the root, unescaped */
} McxLabRoute;

/* Reads the path of @url, which may be a path alone. After a failure, kind
 * tells a bad user, time or number from a path that leads nowhere. */
MCX_CHECKED gboolean mcx_lab_route_parse (
    const gchar *url, McxLabRoute *route, GError **error);

void mcx_lab_route_clear (McxLabRoute *route);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabRoute, mcx_lab_route_clear)
