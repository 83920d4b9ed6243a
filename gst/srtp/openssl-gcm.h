/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* OpenSSL's AES-128-GCM as a cipher type of libsrtp. Once registered it serves
 * all of libsrtp's users, so it also does what we never ask for: 8-byte tags,
 * and SRTCP that is only authenticated. */
#pragma once

#include <srtp2/cipher.h>

extern const srtp_cipher_type_t mcx_openssl_gcm;
