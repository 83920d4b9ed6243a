/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Hashes, AES-GCM and random numbers, from OpenSSL. */
#pragma once

#include "base/reader.h"
#include "base/secret.h"

#define MCX_HASH_SIZE 32U
#define MCX_GCM_TAG_SIZE 16U
#define MCX_GCM_MAX_NONCE_SIZE 128U /* the most that OpenSSL takes */

/* SHA-256 and HMAC-SHA-256 of @n_parts parts, one after the other. They cannot
 * fail: if OpenSSL does, after mcx_openssl_get(), GLib computes the same. */
MCX_PRIVATE_API void mcx_sha256 (
    const McxReader *parts, gsize n_parts, guint8 out[MCX_HASH_SIZE]);
MCX_PRIVATE_API void mcx_hmac_sha256 (McxReader key, const McxReader *parts,
    gsize n_parts, guint8 out[MCX_HASH_SIZE]);

/* Random bytes that are fit for keys. OpenSSL can run out of them at any time.
 */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_random (
    gpointer out, gsize size, GError **error);

/* AES-128-GCM with a nonce of 1 byte or more: ciphertext | tag. */
MCX_PRIVATE_API MCX_CHECKED GBytes *mcx_gcm_seal (const McxSecret *key,
    McxReader nonce, McxReader aad, McxReader plain, GError **error);

/* The plain text, or NULL where the tag is wrong, missing or unchecked. */
MCX_PRIVATE_API MCX_CHECKED GBytes *mcx_gcm_open (
    const McxSecret *key, McxReader nonce, McxReader aad, McxReader sealed);
