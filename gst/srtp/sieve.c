/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sieve.h"

#include <openssl/evp.h>

#define BLOCK_SIZE 16
#define NONCE_SIZE 12U
#define SCRATCH_SIZE 1024U

/* RFC 3711, 4.3.1 and 4.3.2. */
#define LABEL_OFFSET 7U
static const guint8 labels[MCX_N_TRAFFIC][2] = {
  [MCX_TRAFFIC_RTP] = { 0, 2 },
  [MCX_TRAFFIC_RTCP] = { 3, 5 },
};

typedef struct {
  McxStreamId id; /* with SSRC 0: session keys do not depend on it */
  McxMasterKey session; /* a key and salt of the same sizes */
} Entry;

struct McxSieve {
  EVP_CIPHER *ecb, *gcm;
  EVP_CIPHER_CTX *kdf, *check; /* each holds the last key that it used */
  GHashTable *entries;
};

static void
free_entry (gpointer data)
{
  Entry *entry = data;

  mcx_master_key_clear (&entry->session);
  g_free (entry);
}

McxSieve *
mcx_sieve_new (GError **error)
{
  g_autoptr (McxSieve) sieve = g_new (McxSieve, 1);

  *sieve = (McxSieve){
    .ecb = EVP_CIPHER_fetch (NULL, "AES-128-ECB", NULL),
    .gcm = EVP_CIPHER_fetch (NULL, "AES-128-GCM", NULL),
    .kdf = EVP_CIPHER_CTX_new (),
    .check = EVP_CIPHER_CTX_new (),
    .entries = g_hash_table_new_full ((GHashFunc) mcx_stream_id_hash,
        (GEqualFunc) mcx_stream_id_equal, NULL, free_entry),
  };
  if (sieve->ecb && sieve->gcm && sieve->kdf && sieve->check)
    return g_steal_pointer (&sieve);
  mcx_set_error (error, MCX_ERROR_FAILED,
      "OpenSSL cannot do AES-GCM; check its configuration");
  return NULL;
}

void
mcx_sieve_free (McxSieve *sieve)
{
  g_hash_table_unref (sieve->entries);
  EVP_CIPHER_CTX_free (sieve->check);
  EVP_CIPHER_CTX_free (sieve->kdf);
  EVP_CIPHER_free (sieve->gcm);
  EVP_CIPHER_free (sieve->ecb);
  g_free (sieve);
}

void
mcx_sieve_forget (McxSieve *sieve)
{
  g_hash_table_remove_all (sieve->entries);
  EVP_CIPHER_CTX_reset (sieve->kdf);
  EVP_CIPHER_CTX_reset (sieve->check);
}

/* Naming the cipher again would have OpenSSL allocate again. */
static const EVP_CIPHER *
unless_set (const EVP_CIPHER_CTX *context, const EVP_CIPHER *cipher)
{
  return EVP_CIPHER_CTX_get0_cipher (context) ? NULL : cipher;
}

/* The first @size bytes of the AES-CM PRF, which fit its first block. */
static gboolean
run_prf (McxSieve *sieve, const McxMasterKey *master, guint8 label, guint8 *out,
    gsize size)
{
  guint8 block[BLOCK_SIZE] = { 0 };
  int written;

  memcpy (block, master->salt, sizeof master->salt);
  block[LABEL_OFFSET] ^= label;

  gboolean done =
      EVP_EncryptUpdate (sieve->kdf, block, &written, block, BLOCK_SIZE);
  memcpy (out, block, size);
  mcx_wipe (block, sizeof block);
  return done;
}

static gboolean
derive (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    McxMasterKey *session)
{
  const guint8 *label = labels[id->traffic];
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&key->data, id->cs_id, id->csb_id, &master);
  return EVP_EncryptInit_ex2 (sieve->kdf, unless_set (sieve->kdf, sieve->ecb),
             master.key, NULL, NULL) &&
      run_prf (sieve, &master, label[0], session->key, sizeof session->key) &&
      run_prf (sieve, &master, label[1], session->salt, sizeof session->salt);
}

static gboolean
recall_or_derive (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    McxMasterKey *session)
{
  McxStreamId talker = *id;

  talker.ssrc = 0;

  Entry *entry = g_hash_table_lookup (sieve->entries, &talker);
  if (entry) {
    *session = entry->session;
    return TRUE;
  }
  if (!derive (sieve, key, id, session))
    return FALSE;
  if (g_hash_table_size (sieve->entries) < MCX_SIEVE_MAX_KEYS) {
    entry = g_new (Entry, 1);
    entry->id = talker;
    entry->session = *session;
    g_hash_table_insert (sieve->entries, &entry->id, entry);
  }
  return TRUE;
}

/* RFC 7714, 8.1 and 9.1: two zeros, the SSRC and 48 bits of index. */
static gboolean
start_check (
    McxSieve *sieve, const McxMasterKey *session, guint32 ssrc, guint64 index)
{
  const guint32 words[] = { GUINT32_TO_BE (ssrc >> 16),
    GUINT32_TO_BE (ssrc << 16 | (guint32) (index >> 32)),
    GUINT32_TO_BE ((guint32) index) };
  guint8 nonce[NONCE_SIZE];

  memcpy (nonce, words, sizeof nonce);
  for (guint i = 0; i < NONCE_SIZE; i++)
    nonce[i] ^= session->salt[i];

  gboolean done = EVP_DecryptInit_ex2 (sieve->check,
      unless_set (sieve->check, sieve->gcm), session->key, nonce, NULL);
  mcx_wipe (nonce, sizeof nonce);
  return done;
}

static gboolean
add_associated (McxSieve *sieve, const guint8 *data, gsize size)
{
  int written;

  return size == 0 ||
      EVP_DecryptUpdate (sieve->check, NULL, &written, data, (int) size);
}

/* OpenSSL gives no tag without the clear text, which is thrown away. */
static gboolean
add_ciphertext (McxSieve *sieve, const guint8 *data, gsize size)
{
  guint8 scratch[SCRATCH_SIZE];
  gboolean done = TRUE;
  int written;

  for (gsize at = 0; done && at < size; at += SCRATCH_SIZE)
    done = EVP_DecryptUpdate (sieve->check, scratch, &written, data + at,
        (int) MIN (size - at, SCRATCH_SIZE));
  mcx_wipe (scratch, MIN (size, SCRATCH_SIZE));
  return done;
}

/* RFC 7714, 8.2 and 9.2. SRTCP's index follows the tag, and is covered. */
static gboolean
tag_fits (McxSieve *sieve, const McxSuspect *packet)
{
  const guint8 *data = packet->data;
  gsize start = packet->header->size;
  gsize after =
      packet->header->traffic == MCX_TRAFFIC_RTCP ? sizeof (guint32) : 0;
  gsize end = packet->trailer->offset - after - MCX_TAG_SIZE;
  guint8 tag[MCX_TAG_SIZE];
  int written;

  memcpy (tag, data + end, sizeof tag);
  return add_associated (sieve, data, start) &&
      add_associated (sieve, data + end + MCX_TAG_SIZE, after) &&
      add_ciphertext (sieve, data + start, end - start) &&
      EVP_CIPHER_CTX_ctrl (
          sieve->check, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) > 0 &&
      EVP_DecryptFinal_ex (sieve->check, tag, &written) > 0;
}

gboolean
mcx_sieve_passes (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    const McxSuspect *packet, McxGuesses *guesses)
{
  g_auto (McxMasterKey) session = { 0 };

  /* A forger chooses the GUK-ID of a long MKI, so its keys are not kept. */
  if (packet->trailer->mki_length == MCX_LONG_MKI
          ? !derive (sieve, key, id, &session)
          : !recall_or_derive (sieve, key, id, &session))
    return FALSE;

  for (guint i = 0; i < guesses->count; i++) {
    guint64 index = guesses->indexes[i];

    if (start_check (sieve, &session, id->ssrc, index) &&
        tag_fits (sieve, packet)) {
      *guesses = (McxGuesses){ { index }, 1 };
      return TRUE;
    }
  }
  return FALSE;
}
