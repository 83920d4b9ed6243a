/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* AEAD_AES_128_GCM (RFC 7714) for one master key and SSRC, at an index that the
 * caller names. It needs mcx_cipher_init(). Packets here have no MKI and no
 * ROC, have passed mcx_packet_parse_header(), and need no alignment. */
#pragma once

#include "base/error.h"
#include "packet.h"

/* How far back libsrtp follows SRTCP; it has no setting for that. */
#define MCX_RTCP_WINDOW 128U

/* The lowest index that libsrtp sends SRTCP at. */
#define MCX_FIRST_RTCP_INDEX 1U

typedef struct McxCipher McxCipher;

/* A cipher that either opens or protects. It reaches back less than @window
 * from its highest RTP index. NULL where libsrtp fails. */
MCX_CHECKED McxCipher *mcx_cipher_new (
    const McxMasterKey *master, McxTraffic traffic, guint32 ssrc, guint window);

/* A cipher that protects SRTCP at @index, and then at each next one. */
MCX_CHECKED McxCipher *mcx_cipher_new_rtcp_at (
    const McxMasterKey *master, guint32 ssrc, guint32 index);

/* Wipes the session keys. */
void mcx_cipher_free (McxCipher *cipher);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxCipher, mcx_cipher_free)

/* Encrypts in place, and adds the tag and for SRTCP the index: @data has room
 * for those. Fails rather than use any index but @index. */
MCX_CHECKED gboolean mcx_cipher_protect (
    McxCipher *cipher, guint64 index, guint8 *data, gsize *size);

/* The reverse. A failure changes neither the packet nor the cipher. */
MCX_CHECKED gboolean mcx_cipher_open (
    McxCipher *cipher, guint64 index, guint8 *data, gsize *size);

/* The environment variable that chooses the AES-GCM under libsrtp: "libsrtp",
 * the default, or "openssl". */
#define MCX_CIPHER_VARIABLE "MCX_SRTP_CIPHER"

/* Starts libsrtp and makes that choice, for the whole process.
 * The first call does the work, and each later one repeats its result. Fails
 * where the variable has another value, or its choice has no AES-GCM. A lack in
 * OpenSSL fails it too, but only while it lasts. */
MCX_CHECKED gboolean mcx_cipher_init (GError **error);
