/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "wolf.h"

#include <string.h>

/* The library's own build options come before any other of its headers. */
#include <wolfssl/options.h>

#include <wolfssl/wolfcrypt/eccsi.h>
#include <wolfssl/wolfcrypt/sakke.h>

#define HASH WC_HASH_TYPE_SHA256
#define MUST(call) g_assert_cmpint ((call), ==, 0)

struct Wolf {
  WC_RNG rng;
  SakkeKey sakke;
  EccsiKey eccsi;
  ecc_point *point; /* scratch */
  mp_int ssk;
};

static Wolf *
wolf_new (void)
{
  Wolf *wolf = g_new0 (Wolf, 1);

  MUST (wolfCrypt_Init ());
  MUST (wc_InitRng (&wolf->rng));
  MUST (wc_InitSakkeKey_ex (
      &wolf->sakke, MCX_SAKKE_SCALAR_SIZE, ECC_SAKKE_1, NULL, INVALID_DEVID));
  MUST (wc_InitEccsiKey (&wolf->eccsi, NULL, INVALID_DEVID));
  MUST (mp_init (&wolf->ssk));
  wolf->point = wc_ecc_new_point ();
  return wolf;
}

void
wolf_free (Wolf *wolf)
{
  wc_ecc_del_point (wolf->point);
  mp_free (&wolf->ssk);
  wc_FreeEccsiKey (&wolf->eccsi);
  wc_FreeSakkeKey (&wolf->sakke);
  MUST (wc_FreeRng (&wolf->rng));
  MUST (wolfCrypt_Cleanup ());
  g_free (wolf);
}

static void
encode_sakke_point (Wolf *wolf, guint8 point[MCX_SAKKE_POINT_SIZE])
{
  word32 size = MCX_SAKKE_POINT_SIZE;

  MUST (wc_EncodeSakkeRsk (&wolf->sakke, wolf->point, point, &size, FALSE));
}

/* ECCSI has no call that derives the KPAK, but it is a P-256 public key. */
static void
derive_kpak (
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE], guint8 kpak[MCX_ECCSI_POINT_SIZE])
{
  word32 size = MCX_ECCSI_POINT_SIZE;
  ecc_key key;

  MUST (wc_ecc_init (&key));
  MUST (wc_ecc_import_private_key_ex (
      ksak, MCX_ECCSI_SCALAR_SIZE, NULL, 0, &key, ECC_SECP256R1));
  MUST (wc_ecc_make_pub (&key, NULL));
  MUST (wc_ecc_export_x963 (&key, kpak, &size));
  MUST (wc_ecc_free (&key));
}

Wolf *
wolf_new_kms (const guint8 z[MCX_SAKKE_SCALAR_SIZE],
    const guint8 ksak[MCX_ECCSI_SCALAR_SIZE],
    guint8 z_point[MCX_SAKKE_POINT_SIZE], guint8 kpak[MCX_ECCSI_POINT_SIZE])
{
  guint8 pair[MCX_ECCSI_SCALAR_SIZE + MCX_ECCSI_POINT_SIZE - 1];
  Wolf *kms = wolf_new ();

  MUST (wc_ImportSakkePrivateKey (&kms->sakke, z, MCX_SAKKE_SCALAR_SIZE));
  MUST (wc_MakeSakkePublicKey (&kms->sakke, kms->point));
  encode_sakke_point (kms, z_point);

  derive_kpak (ksak, kpak);
  memcpy (pair, ksak, MCX_ECCSI_SCALAR_SIZE);
  memcpy (pair + MCX_ECCSI_SCALAR_SIZE, kpak + 1, MCX_ECCSI_POINT_SIZE - 1);
  MUST (wc_ImportEccsiKey (&kms->eccsi, pair, sizeof pair));
  return kms;
}

Wolf *
wolf_new_user (const guint8 z_point[MCX_SAKKE_POINT_SIZE],
    const guint8 kpak[MCX_ECCSI_POINT_SIZE])
{
  Wolf *user = wolf_new ();

  MUST (wc_ImportSakkePublicKey (
      &user->sakke, z_point, MCX_SAKKE_POINT_SIZE, TRUE));
  MUST (
      wc_ImportEccsiPublicKey (&user->eccsi, kpak, MCX_ECCSI_POINT_SIZE, TRUE));
  return user;
}

void
wolf_issue_rsk (Wolf *kms, McxReader id, guint8 rsk[MCX_SAKKE_POINT_SIZE])
{
  MUST (wc_MakeSakkeRsk (&kms->sakke, id.data, (word16) id.size, kms->point));
  encode_sakke_point (kms, rsk);
}

void
wolf_issue_pair (Wolf *kms, McxReader id, McxEccsiKey *key)
{
  word32 ssk_size = sizeof key->ssk;
  word32 pvt_size = sizeof key->pvt;

  MUST (wc_MakeEccsiPair (&kms->eccsi, &kms->rng, HASH, id.data,
      (word32) id.size, &kms->ssk, kms->point));
  MUST (wc_EncodeEccsiSsk (&kms->eccsi, &kms->ssk, key->ssk, &ssk_size));
  MUST (
      wc_EncodeEccsiPvt (&kms->eccsi, kms->point, key->pvt, &pvt_size, FALSE));
}

void
wolf_encapsulate (Wolf *user, McxReader id, const McxSecret *ssv,
    guint8 data[MCX_SAKKE_DATA_SIZE])
{
  guint8 *hint = data + MCX_SAKKE_POINT_SIZE;
  word16 size = MCX_SAKKE_POINT_SIZE;

  memcpy (hint, ssv->bytes, MCX_SECRET_SIZE);
  MUST (wc_SetSakkeIdentity (&user->sakke, id.data, (word16) id.size));
  MUST (wc_MakeSakkeEncapsulatedSSV (
      &user->sakke, HASH, hint, MCX_SECRET_SIZE, data, &size));
}

void
wolf_set_rsk (Wolf *user, McxReader id, const guint8 rsk[MCX_SAKKE_POINT_SIZE])
{
  MUST (
      wc_DecodeSakkeRsk (&user->sakke, rsk, MCX_SAKKE_POINT_SIZE, user->point));
  MUST (wc_SetSakkeRsk (&user->sakke, user->point, NULL, 0));
  MUST (wc_SetSakkeIdentity (&user->sakke, id.data, (word16) id.size));
}

gboolean
wolf_decapsulate (
    Wolf *user, const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv)
{
  memcpy (ssv->bytes, data + MCX_SAKKE_POINT_SIZE, MCX_SECRET_SIZE);
  return wc_DeriveSakkeSSV (&user->sakke, HASH, ssv->bytes, MCX_SECRET_SIZE,
             data, MCX_SAKKE_POINT_SIZE) == 0;
}

/* HS of @id and the PVT in the scratch point (RFC 6507 5.1.1). */
static void
set_hash (Wolf *user, McxReader id)
{
  byte hash[WC_MAX_DIGEST_SIZE];
  byte size = sizeof hash;

  MUST (wc_HashEccsiId (
      &user->eccsi, HASH, id.data, (word32) id.size, user->point, hash, &size));
  MUST (wc_SetEccsiHash (&user->eccsi, hash, size));
}

gboolean
wolf_set_pair (Wolf *user, McxReader id, const McxEccsiKey *key)
{
  int valid = FALSE;

  MUST (
      wc_DecodeEccsiSsk (&user->eccsi, key->ssk, sizeof key->ssk, &user->ssk));
  MUST (
      wc_DecodeEccsiPvt (&user->eccsi, key->pvt, sizeof key->pvt, user->point));
  MUST (wc_ValidateEccsiPair (&user->eccsi, HASH, id.data, (word32) id.size,
      &user->ssk, user->point, &valid));
  set_hash (user, id);
  MUST (wc_SetEccsiPair (&user->eccsi, &user->ssk, user->point));
  return valid;
}

void
wolf_sign (
    Wolf *user, McxReader message, guint8 signature[MCX_ECCSI_SIGNATURE_SIZE])
{
  word32 size = MCX_ECCSI_SIGNATURE_SIZE;

  MUST (wc_SignEccsiHash (&user->eccsi, &user->rng, HASH, message.data,
      (word32) message.size, signature, &size));
}

gboolean
wolf_verify (Wolf *user, McxReader id, McxReader message,
    const guint8 signature[MCX_ECCSI_SIGNATURE_SIZE])
{
  int verified = FALSE;

  MUST (wc_DecodeEccsiPvtFromSig (
      &user->eccsi, signature, MCX_ECCSI_SIGNATURE_SIZE, user->point));
  set_hash (user, id);
  return wc_VerifyEccsiHash (&user->eccsi, HASH, message.data,
             (word32) message.size, signature, MCX_ECCSI_SIGNATURE_SIZE,
             &verified) == 0 &&
      verified;
}
