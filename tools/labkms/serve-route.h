/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the path of a request to the KMS asks for (TS 33.179 D.2). */
#pragma once

#include "provision/kms/protocol.h"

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

/* Whether @url has the path of @route, however either is escaped. */
gboolean mcx_lab_route_is_at (const McxLabRoute *route, const gchar *url);

void mcx_lab_route_clear (McxLabRoute *route);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxLabRoute, mcx_lab_route_clear)
