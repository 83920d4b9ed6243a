/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* ECCSI with the ephemerals as arguments, for known-answer tests. Nothing
 * else may call these: an ephemeral that is known or used twice gives the key
 * away. Both return FALSE on a secret that is out of range, where RFC 6507
 * asks for a fresh ephemeral, and where OpenSSL fails. */
#pragma once

#include "eccsi.h"

MCX_CHECKED gboolean mcx_eccsi_issue_with (
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], McxReader id,
    const guint8 v[MCX_ECCSI_SCALAR_SIZE], McxEccsiKey *key);

MCX_CHECKED gboolean mcx_eccsi_sign_with (
    const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key, McxReader message,
    const guint8 j[MCX_ECCSI_SCALAR_SIZE],
    guint8 signature[MCX_ECCSI_SIGNATURE_SIZE]);
