/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The steps of ECCSI that the lab KMS and the tests share. */
#pragma once

#include "eccsi.h"

/* Draws the next random @secret, of which there have been *@count. */
MCX_CHECKED gboolean mcx_eccsi_draw (
    guint8 secret[MCX_ECCSI_SCALAR_SIZE], guint *count, GError **error);

/* Fails (identity) unless @secret, called @name, is from 1 to q - 1. */
MCX_CHECKED gboolean mcx_eccsi_check_secret (
    const guint8 secret[MCX_ECCSI_SCALAR_SIZE], const gchar *name,
    GError **error);

/* HS = hash (G | KPAK | ID | PVT) */
void mcx_eccsi_hash_signer (const guint8 *kpak, McxReader id, const guint8 *pvt,
    guint8 hs[MCX_ECCSI_SCALAR_SIZE]);

/* Signs with the ephemeral @j, for known-answer tests. Nothing else may call
 * it: an ephemeral that is known or used twice gives the key away. FALSE on a
 * secret that is out of range, where RFC 6507 asks for a fresh ephemeral, and
 * where OpenSSL fails. */
MCX_CHECKED gboolean mcx_eccsi_sign_with (
    const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key, McxReader message,
    const guint8 j[MCX_ECCSI_SCALAR_SIZE],
    guint8 signature[MCX_ECCSI_SIGNATURE_SIZE]);
