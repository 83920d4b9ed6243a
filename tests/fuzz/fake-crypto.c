/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Stand-ins that the linker puts in place of the cryptography (--wrap), so that
 * mutated input gets past signatures and tags, and no time goes into pairings.
 * Each check still fails on a zero byte in one place, so that both of its
 * outcomes are reached. */
#include <string.h>

#include "crypto/eccsi/eccsi.h"
#include "crypto/primitives.h"
#include "crypto/sakke/sakke.h"
#include "labkms/kms-crypto.h"

#define FAKE(name) \
  __typeof__ (mcx_##name) fake_##name __asm__("__wrap_mcx_" #name)

FAKE (eccsi_validate);
FAKE (eccsi_verify);
FAKE (gcm_open);
FAKE (sakke_decapsulate);
FAKE (sakke_make_public);
FAKE (sakke_public_new);
FAKE (sakke_public_free);
FAKE (sakke_receiver_free);
FAKE (sakke_receiver_new);

gboolean
fake_eccsi_validate (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    const McxEccsiKey *key)
{
  return key->ssk[id.size % sizeof key->ssk] != 0;
}

gboolean
fake_eccsi_verify (const guint8 kpak[MCX_ECCSI_POINT_SIZE], McxReader id,
    McxReader message, const guint8 signature[MCX_ECCSI_SIGNATURE_SIZE])
{
  guint8 digest[MCX_HASH_SIZE];

  /* Reads all that the real one would, for the sanitizers to judge. */
  mcx_sha256 (
      (McxReader[]){ id, message, { signature, MCX_ECCSI_SIGNATURE_SIZE } }, 3,
      digest);
  return signature[(id.size + message.size) % 4] != 0;
}

/* The cipher text is the plain text. */
GBytes *
fake_gcm_open (
    const McxSecret *key, McxReader nonce, McxReader aad, McxReader sealed)
{
  if (sealed.size < MCX_GCM_TAG_SIZE || sealed.data[sealed.size - 1] == 0)
    return NULL;
  return g_bytes_new (sealed.data, sealed.size - MCX_GCM_TAG_SIZE);
}

gboolean
fake_sakke_decapsulate (McxSakkeReceiver *receiver,
    const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv, GError **error)
{
  memcpy (ssv->bytes, data + MCX_SAKKE_POINT_SIZE, sizeof ssv->bytes);
  return data[0] != 0 || mcx_fail (error, MCX_ERROR_SAKKE, "a bad point");
}

gboolean
fake_sakke_make_public (const guint8 z[MCX_SAKKE_SCALAR_SIZE],
    guint8 point[MCX_SAKKE_POINT_SIZE], GError **error)
{
  memset (point, 4, MCX_SAKKE_POINT_SIZE);
  return z[0] != 0 || mcx_fail (error, MCX_ERROR_IDENTITY, "a bad secret");
}

/* An object is a byte of the heap, so that its leak or second release shows. */
static gpointer
new_object (const guint8 point[MCX_SAKKE_POINT_SIZE], GError **error)
{
  return point[1] != 0 ? g_malloc (1)
                       : mcx_fail_null (error, MCX_ERROR_SAKKE, "a bad point");
}

McxSakkePublic *
fake_sakke_public_new (const guint8 point[MCX_SAKKE_POINT_SIZE], GError **error)
{
  return new_object (point, error);
}

void
fake_sakke_public_free (McxSakkePublic *kms)
{
  g_free (kms);
}

McxSakkeReceiver *
fake_sakke_receiver_new (McxSakkePublic *kms, McxReader id,
    const guint8 rsk[MCX_SAKKE_POINT_SIZE], GError **error)
{
  return new_object (rsk, error);
}

void
fake_sakke_receiver_free (McxSakkeReceiver *receiver)
{
  g_free (receiver);
}
