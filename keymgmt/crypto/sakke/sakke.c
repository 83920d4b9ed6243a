/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The users' side of SAKKE (RFC 6508, 6.1.2 and 6.2). Each entry point that
 * handles secrets does its work in a function that is not inlined, and then
 * wipes the stack that this used. */
#include "sakke.h"

#include "comb.h"
#include "crypto/field/field.h"
#include "crypto/lazy.h"
#include "crypto/primitives.h"
#include "pairing.h"

G_STATIC_ASSERT (MCX_SAKKE_POINT_SIZE == MCX_POINT_SIZE);

struct McxSakkePublic {
  McxAffine z; /* has order q */
  McxLazy tables; /* SenderTables */
};

struct McxSakkeReceiver {
  GBytes *id;
  McxAffine id_point; /* [b]P + Z */
  McxAffine rsk;
  McxLazy tables; /* ReceiverTables */
};

typedef struct {
  McxPointComb base, z;
  McxPowerComb g;
} SenderTables;

typedef struct {
  McxPairingLines rsk;
  McxPointComb id_point;
} ReceiverTables;

static void
build_sender_tables (gpointer out, gconstpointer source)
{
  const McxSakkePublic *kms = source;
  SenderTables *tables = out;
  McxAffine base;

  mcx_affine_set_base (&base);
  mcx_point_comb_init (&tables->base, &base);
  mcx_point_comb_init (&tables->z, &kms->z);
  mcx_power_comb_init (&tables->g);
}

static void
build_receiver_tables (gpointer out, gconstpointer source)
{
  const McxSakkeReceiver *receiver = source;
  ReceiverTables *tables = out;

  mcx_pairing_lines_init (&tables->rsk, &receiver->rsk);
  mcx_point_comb_init (&tables->id_point, &receiver->id_point);
}

static const McxLazyKind sender_kind = { sizeof (SenderTables),
  build_sender_tables };
static const McxLazyKind receiver_kind = { sizeof (ReceiverTables),
  build_receiver_tables };

/* v' of HashToIntegerRange (5.1) of @parts; @size is whole hashes. */
static void
expand (const McxReader *parts, gsize n_parts, guint8 *out, gsize size)
{
  guint8 a[MCX_HASH_SIZE], h[MCX_HASH_SIZE] = { 0 };
  const McxReader h_and_a[] = { { h, sizeof h }, { a, sizeof a } };

  mcx_sha256 (parts, n_parts, a);
  for (gsize at = 0; at < size; at += MCX_HASH_SIZE) {
    mcx_sha256 (h_and_a, 1, h);
    mcx_sha256 (h_and_a, 2, out + at);
  }
}

/* r = HashToIntegerRange (SSV | b, q) */
static void
derive_r (McxScalar *r, const McxSecret *ssv, McxReader id)
{
  const McxReader parts[] = { { ssv->bytes, sizeof ssv->bytes }, id };
  guint8 v[MCX_SAKKE_SCALAR_SIZE];

  expand (parts, G_N_ELEMENTS (parts), v, sizeof v);
  mcx_scalar_reduce (r, (McxReader){ v, sizeof v });
}

/* out = in xor HashToIntegerRange (w, 2^128) */
static void
apply_mask (guint8 *out, const guint8 *in, const McxFp *w)
{
  guint8 bytes[MCX_FP_SIZE], v[MCX_HASH_SIZE];

  mcx_fp_write (w, bytes);
  expand (&(McxReader){ bytes, sizeof bytes }, 1, v, sizeof v);
  for (gsize i = 0; i < MCX_SECRET_SIZE; i++)
    out[i] = in[i] ^ v[sizeof v - MCX_SECRET_SIZE + i];
}

static gboolean
fail_cancelled (GError **error)
{
  return mcx_fail (error, MCX_ERROR_SAKKE,
      "the KMS's SAKKE public key cancels this identifier, so no key exists "
      "for it; the KMS needs a new master secret");
}

/* [b]P + Z, which is public, and has order q because Z has. */
static gboolean
make_id_point (
    McxAffine *out, const McxSakkePublic *kms, McxReader id, GError **error)
{
  guint bits =
      id.size < MCX_NUMBER_SIZE ? 8 * (guint) id.size : MCX_SAKKE_Q_BITS;
  McxAffine base;
  McxScalar b;
  McxPoint point, z;

  mcx_affine_set_base (&base);
  mcx_scalar_reduce (&b, id);
  mcx_point_mul (&point, &base, &b, bits);
  mcx_point_from_affine (&z, &kms->z);
  mcx_point_add (&point, &z);
  if (mcx_point_is_infinity (&point))
    return fail_cancelled (error);
  mcx_point_to_affine (out, &point, 1);
  return TRUE;
}

McxSakkePublic *
mcx_sakke_public_new (const guint8 point[MCX_SAKKE_POINT_SIZE], GError **error)
{
  McxSakkePublic kms = { 0 };

  /* Outside the subgroup, each R would show its r modulo 2 or 4. */
  if (!mcx_affine_read (&kms.z, point) || !mcx_affine_has_order_q (&kms.z))
    return mcx_fail_null (error, MCX_ERROR_SAKKE,
        "the KMS's SAKKE public key is not a point of order q on the curve of "
        "parameter set 1; get its certificate again");
  return g_memdup2 (&kms, sizeof kms);
}

void
mcx_sakke_public_free (McxSakkePublic *kms)
{
  mcx_lazy_clear (&kms->tables, &sender_kind);
  g_free (kms);
}

/* R = [r]([b]P + Z) and g^r, for an @r that is not 0. */
static gboolean
raise_both (McxPoint *r_point, McxPf *power, McxSakkePublic *kms, McxReader id,
    const McxScalar *r, GError **error)
{
  const SenderTables *tables = mcx_lazy_use (&kms->tables, &sender_kind, kms);
  McxAffine id_point;
  McxPoint r_z;
  McxScalar r_b;

  if (!tables) {
    if (!make_id_point (&id_point, kms, id, error))
      return FALSE;
    mcx_point_mul (r_point, &id_point, r, MCX_SAKKE_Q_BITS);
    mcx_pf_power_of_g (power, r);
    return TRUE;
  }

  mcx_scalar_reduce (&r_b, id);
  mcx_scalar_mul (&r_b, &r_b, r);
  mcx_point_comb_mul (r_point, &tables->base, &r_b);
  mcx_point_comb_mul (&r_z, &tables->z, r);
  mcx_point_add (r_point, &r_z);
  mcx_power_comb_raise (power, &tables->g, r);
  /* R is infinity exactly where the public [b]P + Z is. */
  return !mcx_declassify_mask (mcx_point_is_infinity (r_point)) ||
      fail_cancelled (error);
}

G_GNUC_NO_INLINE static gboolean
encapsulate (McxSakkePublic *kms, McxReader id, const McxSecret *ssv,
    guint8 *data, GError **error)
{
  McxAffine r_affine;
  McxPoint r_point;
  McxScalar r;
  McxPf power;
  McxFp w;

  derive_r (&r, ssv, id);
  if (mcx_declassify_mask (mcx_number_is_zero (&r)))
    return mcx_fail (error, MCX_ERROR_SAKKE,
        "SAKKE cannot carry this key to this identifier; make a new key");
  if (!raise_both (&r_point, &power, kms, id, &r, error))
    return FALSE;

  McxFp inverses[] = { r_point.z, power.re };
  mcx_fp_invert_each (inverses, 1, G_N_ELEMENTS (inverses));
  mcx_point_divide (&r_affine, &r_point, &inverses[0]);
  mcx_fp_mul (&w, &power.im, &inverses[1]);
  mcx_affine_write (&r_affine, data);
  apply_mask (data + MCX_SAKKE_POINT_SIZE, ssv->bytes, &w);
  mcx_declassify (data, MCX_SAKKE_DATA_SIZE);
  return TRUE;
}

gboolean
mcx_sakke_encapsulate (McxSakkePublic *kms, McxReader id, const McxSecret *ssv,
    guint8 data[MCX_SAKKE_DATA_SIZE], GError **error)
{
  gboolean ok = encapsulate (kms, id, ssv, data, error);

  mcx_wipe_stack ();
  return ok;
}

/* Takes @rsk if it has order q and <[b]P + Z, RSK> = g. */
G_GNUC_NO_INLINE static gboolean
take_rsk (McxSakkeReceiver *receiver, const guint8 *rsk, GError **error)
{
  McxMask valid = mcx_affine_read (&receiver->rsk, rsk);
  McxFp w, g;

  valid &= mcx_pairing (&w, &receiver->rsk, &receiver->id_point);
  mcx_fp_set_number (&g, &mcx_sakke_g);
  if (!mcx_declassify_mask (valid & mcx_fp_equal (&w, &g)))
    return mcx_fail (error, MCX_ERROR_SAKKE,
        "the RSK is not the one that this KMS issues for this identifier; "
        "get the key set and the certificate again");
  return TRUE;
}

McxSakkeReceiver *
mcx_sakke_receiver_new (McxSakkePublic *kms, McxReader id,
    const guint8 rsk[MCX_SAKKE_POINT_SIZE], GError **error)
{
  g_autoptr (McxSakkeReceiver) receiver = g_new0 (McxSakkeReceiver, 1);

  receiver->id = g_bytes_new (id.data, id.size);
  gboolean ok = make_id_point (&receiver->id_point, kms, id, error) &&
      take_rsk (receiver, rsk, error);
  mcx_wipe_stack ();
  return ok ? g_steal_pointer (&receiver) : NULL;
}

void
mcx_sakke_receiver_free (McxSakkeReceiver *receiver)
{
  if (!receiver)
    return;
  g_bytes_unref (receiver->id);
  mcx_lazy_clear (&receiver->tables, &receiver_kind);
  mcx_wipe (receiver, sizeof *receiver);
  g_free (receiver);
}

/* R needs no test of its order. The pairing ignores a part of order 2 or 4, so
 * that part learns nothing of the RSK; and TEST has order q, so an R that has
 * such a part never equals it. */
G_GNUC_NO_INLINE static gboolean
decapsulate (McxSakkeReceiver *receiver, const guint8 *data, McxSecret *ssv,
    GError **error)
{
  McxAffine r_point;
  McxPoint test;
  McxScalar r;
  McxFp w;

  if (!mcx_affine_read (&r_point, data))
    return mcx_fail (error, MCX_ERROR_SAKKE,
        "the SAKKE data does not hold a point of the curve; "
        "ask the sender for a new message");

  const ReceiverTables *tables =
      mcx_lazy_use (&receiver->tables, &receiver_kind, receiver);
  if (tables)
    mcx_pairing_from_lines (&w, &tables->rsk, &r_point);
  else
    mcx_pairing (&w, &receiver->rsk, &r_point);
  apply_mask (ssv->bytes, data + MCX_SAKKE_POINT_SIZE, &w);
  derive_r (&r, ssv, mcx_reader_from_bytes (receiver->id));
  if (tables)
    mcx_point_comb_mul (&test, &tables->id_point, &r);
  else
    mcx_point_mul (&test, &receiver->id_point, &r, MCX_SAKKE_Q_BITS);
  if (!mcx_declassify_mask (mcx_point_equal (&test, &r_point)))
    return mcx_fail (error, MCX_ERROR_SAKKE,
        "the SAKKE data is damaged, or made for another identifier or KMS key; "
        "ask the sender for a new message");
  return TRUE;
}

gboolean
mcx_sakke_decapsulate (McxSakkeReceiver *receiver,
    const guint8 data[MCX_SAKKE_DATA_SIZE], McxSecret *ssv, GError **error)
{
  gboolean ok = decapsulate (receiver, data, ssv, error);

  mcx_wipe_stack ();
  if (!ok)
    mcx_secret_clear (ssv);
  return ok;
}
