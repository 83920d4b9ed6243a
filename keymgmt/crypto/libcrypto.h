/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The algorithms that we need of OpenSSL, and its objects in GLib's scopes. */
#pragma once

#include <openssl/ec.h>
#include <openssl/evp.h>

#include "base/error.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIGNUM, BN_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BN_CTX, BN_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EC_POINT, EC_POINT_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_CIPHER_CTX, EVP_CIPHER_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MAC, EVP_MAC_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MAC_CTX, EVP_MAC_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MD_CTX, EVP_MD_CTX_free)

typedef struct {
  EVP_MD *sha256;
  EVP_MAC_CTX *hmac; /* with SHA-256 and no key; each use works on a copy */
  EVP_CIPHER *gcm, *ecb; /* AES-128 */
  EC_GROUP *p256;
} McxAlgorithms;

/* Fails, and names what is missing, until OpenSSL offers them all. From then on
 * they are held, whatever the application does to providers and properties.
 * Each way into the library that leads to cryptography asks here first. */
MCX_PRIVATE_API MCX_CHECKED const McxAlgorithms *mcx_openssl_get (
    GError **error);

/* Whether OpenSSL offers them at this moment: for work that goes through
 * libcurl, xmlsec or cjose, which look them up at each use. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_openssl_check_current (GError **error);

/* Says that OpenSSL cannot do @algorithm, and the remedy. Returns FALSE. */
gboolean mcx_openssl_fail (const gchar *algorithm, GError **error);
