/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* ECCSI (RFC 6507) on P-256 with SHA-256. Points are 04 | x | y. */
#pragma once

#include "base/reader.h"

#define MCX_ECCSI_SCALAR_SIZE 32U
#define MCX_ECCSI_POINT_SIZE 65U
#define MCX_ECCSI_SIGNATURE_SIZE 129U /* r | s | PVT */

/* A user's signing key. */
typedef struct {
  guint8 ssk[MCX_ECCSI_SCALAR_SIZE];
  guint8 pvt[MCX_ECCSI_POINT_SIZE];
} McxEccsiKey;

void mcx_eccsi_key_clear (McxEccsiKey *key);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxEccsiKey, mcx_eccsi_key_clear)

/* Whether @point is in range and on the curve. */
MCX_CHECKED gboolean mcx_eccsi_is_point (
    const guint8 point[MCX_ECCSI_POINT_SIZE]);

/* Whether the KMS of @kpak issued @key for @id (5.1.2). */
MCX_CHECKED gboolean mcx_eccsi_validate (
    const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key);

/* Signs with a validated @key (5.2.1). */
MCX_CHECKED gboolean mcx_eccsi_sign (const guint8 kpak[MCX_ECCSI_POINT_SIZE],
    McxReader id, const McxEccsiKey *key, McxReader message,
    guint8 signature[MCX_ECCSI_SIGNATURE_SIZE], GError **error);

/* Whether @id signed @message (5.2.2), with r, s and the PVT in range. */
MCX_CHECKED gboolean mcx_eccsi_verify (const guint8 kpak[MCX_ECCSI_POINT_SIZE],
    McxReader id, McxReader message,
    const guint8 signature[MCX_ECCSI_SIGNATURE_SIZE]);
