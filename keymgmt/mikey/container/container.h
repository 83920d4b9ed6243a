/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The forms in which I_MESSAGEs are saved and passed around
 * (docs/message-files.md). A SIP datagram is one of them. */
#pragma once

#include "base/text-reader.h"

/* One place in a container that should hold a message. */
typedef struct {
  guint line; /* where it begins, from 1; 0 where the form has no lines */
  GBytes *message; /* its bytes, not yet parsed; or NULL, and then: */
  GError *error;
} McxContained;

/* The McxContained of @content, at least one, with the form told by content.
 * One damaged place does not hide the others. Fails with malformed where there
 * is no message in any known form, or with limit. */
MCX_CHECKED GPtrArray *mcx_container_unpack (McxReader content, GError **error);

/* Whether @content is a KMS document, which a folder may hold beside its
 * messages. */
gboolean mcx_container_is_identity (McxReader content);

/* Whether the trimmed @line begins a SIP request or a response. */
gboolean mcx_sip_is_start_line (McxText line);
