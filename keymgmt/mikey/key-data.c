/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "key-data.h"

#define KEY_ID_RANDOM_BITS 0x0fffffffU

/* The SPK, MKFC and MSCCK have no CS-ID in table E.1.3-1. The first takes the
 * CSK's, and the two that are multicast take the MuSiK's. */
static const McxKeyTypeInfo key_types[MCX_N_KEY_TYPES] = {
  [MCX_KEY_TYPE_GMK] = { "gmk", "GMK", .media = TRUE, .per_user = TRUE,
      .has_groups = TRUE, .cs_id = { 4, 5 }, .roc_rate = 1,
      .always_parameters = TRUE },
  [MCX_KEY_TYPE_PCK] = { "pck", "PCK", .media = TRUE, .any_signer = TRUE,
      .cs_id = { 0, 2 } },
  [MCX_KEY_TYPE_CSK] = { "csk", "CSK", .any_signer = TRUE, .cs_id = { 6, 8 } },
  [MCX_KEY_TYPE_SPK] = { "spk", "SPK", .cs_id = { 6, 8 } },
  [MCX_KEY_TYPE_MKFC] = { "mkfc", "MKFC", .has_groups = TRUE, .cs_id = { 7, 9 },
      .always_parameters = TRUE },
  [MCX_KEY_TYPE_MSCCK] = { "mscck", "MSCCK", .cs_id = { 7, 9 } },
  [MCX_KEY_TYPE_MUSIK] = { "musik", "MuSiK", .has_groups = TRUE,
      .cs_id = { 7, 9 } },
};

const McxKeyTypeInfo *
mcx_key_type_info (guint32 key_id)
{
  guint tag = MCX_KEY_ID_TYPE (key_id);

  return tag < G_N_ELEMENTS (key_types) ? &key_types[tag] : NULL;
}

void
mcx_key_data_init (McxKeyData *key, guint32 id)
{
  const McxKeyTypeInfo *info = mcx_key_type_info (id);

  *key = (McxKeyData){
    .id = id,
    .roc_rate = info ? info->roc_rate : 0,
    .text = g_strdup (""),
    .groups = g_new0 (gchar *, 1),
  };
}

gboolean
mcx_key_data_init_random (McxKeyData *key, McxKeyType type, GError **error)
{
  guint32 bits;

  if (!mcx_random (&bits, sizeof bits, error))
    return FALSE;
  mcx_key_data_init (
      key, MCX_KEY_TYPE_FIRST_ID (type) | (bits & KEY_ID_RANDOM_BITS));
  key->rand_size = MCX_MIN_RAND_SIZE;
  return mcx_random (key->secret.bytes, sizeof key->secret.bytes, error) &&
      mcx_random (key->rand, key->rand_size, error);
}

static void
copy_party (const McxParty *party, McxParty *copy)
{
  copy->uri = g_strdup (party->uri);
  copy->kms_uri = g_strdup (party->kms_uri);
  copy->domains = g_strdupv (party->domains);
  copy->home_domains = g_strdupv (party->home_domains);
}

void
mcx_key_data_copy (const McxKeyData *key, McxKeyData *copy)
{
  *copy = *key;
  copy_party (&key->initiator, &copy->initiator);
  copy_party (&key->responder, &copy->responder);
  copy->owner = g_strdup (key->owner);
  copy->account = g_strdup (key->account);
  copy->text = g_strdup (key->text);
  copy->groups = g_strdupv (key->groups);
}

void
mcx_key_data_clear (McxKeyData *key)
{
  mcx_party_clear (&key->initiator);
  mcx_party_clear (&key->responder);
  g_free (key->owner);
  g_free (key->account);
  g_free (key->text);
  g_strfreev (key->groups);
  mcx_wipe (key, sizeof *key);
}

guint32
mcx_key_data_csb_id (const McxKeyData *key, const gchar *user)
{
  if (!mcx_key_type_info (key->id)->per_user)
    return key->id;
  return mcx_kdf_guk_id (&key->secret, key->id, user);
}

void
mcx_key_data_derive (
    const McxKeyData *key, guint8 cs_id, guint32 csb_id, McxMasterKey *master)
{
  mcx_kdf_master_key (&key->secret, cs_id, csb_id,
      (McxReader){ key->rand, key->rand_size }, master);
}
