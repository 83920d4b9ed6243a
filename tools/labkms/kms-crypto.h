/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What only a KMS computes, of SAKKE (RFC 6508 6.1) and ECCSI (RFC 6507). */
#pragma once

#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"

/* A new master secret z, its public key Z, and the RSK of the
 * identifier @id. The last two fail (identity) on a z that is out of range. */
MCX_CHECKED gboolean mcx_sakke_make_secret (
    guint8 z[MCX_SAKKE_SCALAR_SIZE], GError **error);
MCX_CHECKED gboolean mcx_sakke_make_public (
    const guint8 z[MCX_SAKKE_SCALAR_SIZE], guint8 point[MCX_SAKKE_POINT_SIZE],
    GError **error);
MCX_CHECKED gboolean mcx_sakke_issue (const guint8 z[MCX_SAKKE_SCALAR_SIZE],
    McxReader id, guint8 rsk[MCX_SAKKE_POINT_SIZE], GError **error);

/* A new KSAK, its KPAK, and the key of the identifier @id
 * (5.1.1). The last two fail (identity) on a KSAK that is out of range. */
MCX_CHECKED gboolean mcx_eccsi_make_secret (
    guint8 ksak[MCX_ECCSI_SCALAR_SIZE], GError **error);
MCX_CHECKED gboolean mcx_eccsi_make_public (
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], guint8 kpak[MCX_ECCSI_POINT_SIZE],
    GError **error);
MCX_CHECKED gboolean mcx_eccsi_issue (const guint8 ksak[MCX_ECCSI_SCALAR_SIZE],
    McxReader id, McxEccsiKey *key, GError **error);

/* The same with the ephemeral @v, for known-answer tests only, as
 * mcx_eccsi_sign_with() is, and with its results. */
MCX_CHECKED gboolean mcx_eccsi_issue_with (
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], McxReader id,
    const guint8 v[MCX_ECCSI_SCALAR_SIZE], McxEccsiKey *key);
