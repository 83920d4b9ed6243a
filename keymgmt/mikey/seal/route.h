/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who signs a new message, and who receives it. */
#pragma once

#include "seal.h"

typedef struct {
  const McxKeySet *own;
  const McxCertificate *recipient_kms;
  McxIdForm recipient_form;
  McxParty initiator;
  McxParty responder;
} McxRoute;

/* Finds the signer's key set and the recipient's KMS, both valid at the time of
 * @options. @route is zeros before, and is set only on success. */
MCX_CHECKED gboolean mcx_route_find (const McxIdentity *identity,
    const McxSealOptions *options, McxRoute *route, GError **error);

void mcx_route_clear (McxRoute *route);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxRoute, mcx_route_clear)
