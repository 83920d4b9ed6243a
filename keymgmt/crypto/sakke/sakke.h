/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SAKKE (RFC 6508) with parameter set 1 (RFC 6509, appendix A). Points are
 * 04 | x | y. Every object here may be used from several threads at once.
 * One that is used often builds tables (lazy.h), which change no result. */
#pragma once

#include "base/reader.h"
#include "base/secret.h"

#define MCX_SAKKE_SCALAR_SIZE 128U
#define MCX_SAKKE_POINT_SIZE 257U
#define MCX_SAKKE_DATA_SIZE (MCX_SAKKE_POINT_SIZE + MCX_SECRET_SIZE)

/* A KMS's public key Z. Fails (sakke) unless it is a point of order q. */
typedef struct McxSakkePublic McxSakkePublic;
MCX_CHECKED McxSakkePublic *mcx_sakke_public_new (
    const guint8 point[MCX_SAKKE_POINT_SIZE], GError **error);
void mcx_sakke_public_free (McxSakkePublic *kms);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSakkePublic, mcx_sakke_public_free)

/* Encapsulates @ssv to @id (6.2.1): R | H. */
MCX_CHECKED gboolean mcx_sakke_encapsulate (McxSakkePublic *kms, McxReader id,
    const McxSecret *ssv, guint8 data[MCX_SAKKE_DATA_SIZE], GError **error);

/* A user's RSK. Making one validates it (6.1.2), and fails with sakke. */
typedef struct McxSakkeReceiver McxSakkeReceiver;
MCX_CHECKED McxSakkeReceiver *mcx_sakke_receiver_new (McxSakkePublic *kms,
    McxReader id, const guint8 rsk[MCX_SAKKE_POINT_SIZE], GError **error);
void mcx_sakke_receiver_free (McxSakkeReceiver *receiver);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSakkeReceiver, mcx_sakke_receiver_free)

/* Recovers and checks the SSV (6.2.2). Fails with sakke and a zero @ssv. */
MCX_CHECKED gboolean mcx_sakke_decapsulate (McxSakkeReceiver *receiver,
    const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv, GError **error);
