/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The form of an encrypted URI (TS 33.179 9.3.4.3):
 *   sip:CIPHERTEXT;iv=IV;key-id=ID;alg=128-aes-gcm@DOMAIN */
#pragma once

#include "cipher.h"

#define MCX_SEALED_URI_DOMAIN "mc1-encryption.3gppnetwork.org"

/* Fails with malformed unless @domain can stand in a SIP URI. */
MCX_CHECKED gboolean mcx_sealed_uri_check_domain (
    const gchar *domain, GError **error);

MCX_CHECKED gchar *mcx_sealed_uri_new (
    const gchar *uri, const gchar *domain, const McxXpk *key, GError **error);

/* Whether @value is meant as one, under whatever domain. */
gboolean mcx_sealed_uri_sniff (const gchar *value);

/* As mcx_cipher_open(), for such a @value. It also fails with malformed, and
 * with policy for another algorithm. */
MCX_CHECKED McxSecretText *mcx_sealed_uri_open (const gchar *value,
    const McxXpk *keys, gsize n_keys, gsize *index, GError **error);
