/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The lab KMS's answer to a request, and its line in the log. */
#pragma once

#include "lab-kms.h"
#include "mcxkey/provision/server.h"
#include "serve-channel.h"
#include "serve-token.h"

#define MCX_LAB_MAX_REQUEST_SIZE 65536U
#define MCX_LAB_MAX_REQUEST_AGE 300 /* seconds, either way */

typedef struct {
  McxLabKms *kms;
  GPtrArray *partners; /* McxLabKms */
  McxGate *gate;
  McxChannelSettings channel;
  guint64 period_window; /* how many periods from now keys are issued for */
  const gchar *scheme; /* of its URL */
} McxLabService;

void mcx_lab_service_clear (McxLabService *service);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabService, mcx_lab_service_clear)

/* Fills @reply, at the Unix time @now. For one thread at a time. */
void mcx_lab_service_answer (const McxLabService *service,
    const McxServerRequest *http, gint64 now, McxServerReply *reply);

/* Gives a @reply whose status is set the KmsError for @reason. */
void mcx_lab_service_refuse (const McxLabService *service,
    const McxServerRequest *http, const gchar *reason, gint64 now,
    McxServerReply *reply);
