/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Key derivation: RFC 3830 4.1 and TS 33.179 annex F. A URI is at most
 * MCX_MAX_URI_SIZE bytes; callers check that where it comes in. */
#pragma once

#include "primitives.h"

#define MCX_UID_SIZE MCX_HASH_SIZE
#define MCX_MASTER_SALT_SIZE 12U

/* An SRTP master key and salt, laid out as libsrtp takes them. */
typedef struct {
  guint8 key[MCX_SECRET_SIZE];
  guint8 salt[MCX_MASTER_SALT_SIZE];
} McxMasterKey;

static inline void
mcx_master_key_clear (McxMasterKey *master)
{
  mcx_wipe (master, sizeof *master);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxMasterKey, mcx_master_key_clear)

/* RFC 3830 4.1.3 with PRF-HMAC-SHA-256 (RFC 6043 6.1). */
void mcx_kdf_master_key (const McxSecret *tgk, guint8 cs_id, guint32 csb_id,
    McxReader rand, McxMasterKey *master);

/* The last @size bytes of HMAC (key, FC | P0 | L0) (TS 33.220 B.2). */
void mcx_kdf_derive (
    const McxSecret *key, guint8 fc, McxReader p0, gpointer out, gsize size);

/* The 28-bit User Salt (F.1.3). */
guint32 mcx_kdf_user_salt (const McxSecret *gmk, const gchar *user);

/* GMK-ID xor User Salt. Given the GUK-ID, it gives the GMK-ID back. */
guint32 mcx_kdf_guk_id (
    const McxSecret *gmk, guint32 gmk_id, const gchar *user);

/* The DPCK that protects key parameters (TS 33.180 F.1.5). */
void mcx_kdf_dpck (const McxSecret *key, guint32 key_id, McxSecret *dpck);

/* Key periods and NTP timestamps count from 1900, and Unix from 1970. */
#define MCX_SECONDS_FROM_1900_TO_1970 G_GINT64_CONSTANT (2208988800)

/* One key period of one KMS: all that a UID depends on beside the user. */
typedef struct {
  guint64 length; /* seconds */
  guint64 offset; /* seconds from 1900 */
  guint64 number;
  gboolean kms_nul; /* against F.2.1, the KMS hashes a NUL after its URI */
} McxKeyPeriod;

/* The MIKEY-SAKKE UID (F.2.1). */
void mcx_kdf_uid (const gchar *user, const gchar *kms_uri,
    const McxKeyPeriod *period, guint8 uid[MCX_UID_SIZE]);
