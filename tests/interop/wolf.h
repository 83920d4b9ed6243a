/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* wolfSSL's SAKKE and ECCSI behind our byte formats. wolfSSL is under the GPL,
 * so only tests and benchmarks link this. A call that wolfSSL cannot carry out
 * aborts; a check that it fails gives FALSE. */
#pragma once

#include "crypto/eccsi/eccsi.h"
#include "crypto/sakke/sakke.h"

/* A KMS, or one user of a KMS. */
typedef struct Wolf Wolf;

/* A KMS with these master secrets. Gives the public keys that it derives. */
Wolf *wolf_new_kms (const guint8 z[MCX_SAKKE_SCALAR_SIZE],
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE],
    guint8 z_point[MCX_SAKKE_POINT_SIZE], guint8 kpak[MCX_ECCSI_POINT_SIZE]);

/* A user who knows only these public keys. */
Wolf *wolf_new_user (const guint8 z_point[MCX_SAKKE_POINT_SIZE],
    const guint8 kpak[MCX_ECCSI_POINT_SIZE]);

void wolf_free (Wolf *wolf);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Wolf, wolf_free)

/* RFC 6508 6.1.1 and RFC 6507 5.1.1, the latter with a random ephemeral. */
void wolf_issue_rsk (Wolf *kms, McxReader id, guint8 rsk[MCX_SAKKE_POINT_SIZE]);
void wolf_issue_pair (Wolf *kms, McxReader id, McxEccsiKey *key);

/* RFC 6508 6.2.1 */
void wolf_encapsulate (Wolf *user, McxReader id, const McxSecret *ssv,
    guint8 data[MCX_SAKKE_DATA_SIZE]);

/* Takes the RSK that wolf_decapsulate() uses, without validating it. */
void wolf_set_rsk (
    Wolf *user, McxReader id, const guint8 rsk[MCX_SAKKE_POINT_SIZE]);

/* RFC 6508 6.2.2 */
MCX_CHECKED gboolean wolf_decapsulate (
    Wolf *user, const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv);

/* Takes the key that wolf_sign() uses, if it is valid (RFC 6507 5.1.2). */
MCX_CHECKED gboolean wolf_set_pair (
    Wolf *user, McxReader id, const McxEccsiKey *key);

/* RFC 6507 5.2.1, with a random ephemeral. */
void wolf_sign (
    Wolf *user, McxReader message, guint8 signature[MCX_ECCSI_SIGNATURE_SIZE]);

/* RFC 6507 5.2.2. Signing then needs wolf_set_pair() again. */
MCX_CHECKED gboolean wolf_verify (Wolf *user, McxReader id, McxReader message,
    const guint8 signature[MCX_ECCSI_SIGNATURE_SIZE]);
