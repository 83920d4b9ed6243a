/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* OpenSSL's objects in GLib's scopes, and the one answer to its failures. */
#pragma once

#include <glib.h>
#include <openssl/ec.h>
#include <openssl/evp.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC (BIGNUM, BN_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (BN_CTX, BN_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EC_POINT, EC_POINT_clear_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_CIPHER_CTX, EVP_CIPHER_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MAC, EVP_MAC_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MAC_CTX, EVP_MAC_CTX_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (EVP_MD_CTX, EVP_MD_CTX_free)

/* Ends the process unless @ok. Only for calls that no input can make fail:
 * what is left is a lack of memory, of entropy or of an algorithm. */
#define MCX_OPENSSL_MUST(ok) ((ok) ? (void) 0 : mcx_openssl_abort (G_STRLOC))
G_NORETURN void mcx_openssl_abort (const gchar *where);
