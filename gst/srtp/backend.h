/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Starts libsrtp, and chooses the AES-GCM under it. Both hold for the whole
 * process. */
#pragma once

#include "base/error.h"

/* The environment variable that chooses: "libsrtp", the default, or "openssl".
 */
#define MCX_CIPHER_VARIABLE "MCX_SRTP_CIPHER"

/* The first call does the work, and each later one repeats its result. Fails
 * where the variable has another value, or its choice has no AES-GCM. A lack in
 * OpenSSL fails it too, but only while it lasts. */
MCX_CHECKED gboolean mcx_backend_start (GError **error);
