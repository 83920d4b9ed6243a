/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tag-check.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>

#define BLOCK_SIZE 16
#define NONCE_SIZE 12U
#define ROC_OFFSET 6U /* in the nonce */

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
  EVP_CIPHER_CTX *block, *check; /* each holds the last key that it used */
  GHashTable *entries;
  guint8 *scratch; /* room for a packet's clear text, wiped after each use */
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
    .block = EVP_CIPHER_CTX_new (),
    .check = EVP_CIPHER_CTX_new (),
    .entries = g_hash_table_new_full ((GHashFunc) mcx_stream_id_hash,
        (GEqualFunc) mcx_stream_id_equal, NULL, free_entry),
    .scratch = g_malloc (MCX_MAX_PACKET_SIZE),
  };
  if (sieve->ecb && sieve->gcm && sieve->block && sieve->check)
    return g_steal_pointer (&sieve);
  mcx_set_error (error, MCX_ERROR_FAILED,
      "OpenSSL cannot do AES-GCM; check its configuration");
  return NULL;
}

void
mcx_sieve_free (McxSieve *sieve)
{
  g_free (sieve->scratch);
  g_hash_table_unref (sieve->entries);
  EVP_CIPHER_CTX_free (sieve->check);
  EVP_CIPHER_CTX_free (sieve->block);
  EVP_CIPHER_free (sieve->gcm);
  EVP_CIPHER_free (sieve->ecb);
  g_free (sieve);
}

void
mcx_sieve_forget (McxSieve *sieve)
{
  g_hash_table_remove_all (sieve->entries);
  EVP_CIPHER_CTX_reset (sieve->block);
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
      EVP_EncryptUpdate (sieve->block, block, &written, block, BLOCK_SIZE);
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
  return EVP_EncryptInit_ex2 (sieve->block,
             unless_set (sieve->block, sieve->ecb), master.key, NULL, NULL) &&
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

/* A forger chooses the GUK-ID of a long MKI, so its keys are not kept. */
static gboolean
get_session (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    const McxSuspect *packet, McxMasterKey *session)
{
  return packet->trailer->mki_length == MCX_LONG_MKI
      ? derive (sieve, key, id, session)
      : recall_or_derive (sieve, key, id, session);
}

/* GCM's first counter block, J0: the nonce and then 1 (SP 800-38D, 7.1). The
 * nonce is two zeros, the SSRC and the index, salted (RFC 7714, 8.1 and 9.1).
 */
static void
make_counter (const McxMasterKey *session, guint32 ssrc, guint64 index,
    guint8 counter[BLOCK_SIZE])
{
  const guint32 words[] = { GUINT32_TO_BE (ssrc >> 16),
    GUINT32_TO_BE (ssrc << 16 | (guint32) (index >> 32)),
    GUINT32_TO_BE ((guint32) index), GUINT32_TO_BE (1) };

  memcpy (counter, words, BLOCK_SIZE);
  for (guint i = 0; i < NONCE_SIZE; i++)
    counter[i] ^= session->salt[i];
}

static gboolean
add_associated (McxSieve *sieve, const guint8 *data, gsize size)
{
  int written;

  return size == 0 ||
      EVP_CipherUpdate (sieve->check, NULL, &written, data, (int) size);
}

/* Runs @text through GCM into the scratch room. */
static gboolean
add_text (McxSieve *sieve, const guint8 *text, gsize size)
{
  int written;

  return size == 0 ||
      EVP_CipherUpdate (
          sieve->check, sieve->scratch, &written, text, (int) size);
}

static gboolean
start_decrypting (
    McxSieve *sieve, const McxMasterKey *session, const guint8 *nonce)
{
  return EVP_DecryptInit_ex2 (sieve->check,
      unless_set (sieve->check, sieve->gcm), session->key, nonce, NULL);
}

/* RFC 7714, 8.2 and 9.2. SRTCP's index follows the tag, and is covered. OpenSSL
 * checks no tag without making the clear text, which is thrown away. */
static gboolean
tag_fits (McxSieve *sieve, const McxMasterKey *session,
    const McxSuspect *packet, guint64 index)
{
  const guint8 *data = packet->data;
  gsize start = packet->header->size;
  gsize after =
      packet->header->traffic == MCX_TRAFFIC_RTCP ? sizeof (guint32) : 0;
  gsize end = packet->trailer->offset - after - MCX_TAG_SIZE;
  guint8 counter[BLOCK_SIZE], tag[MCX_TAG_SIZE];
  int written;

  make_counter (session, packet->header->ssrc, index, counter);
  memcpy (tag, data + end, sizeof tag);

  gboolean fits = start_decrypting (sieve, session, counter) &&
      add_associated (sieve, data, start) &&
      add_associated (sieve, data + end + MCX_TAG_SIZE, after) &&
      add_text (sieve, data + start, end - start) &&
      EVP_CIPHER_CTX_ctrl (
          sieve->check, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) > 0 &&
      EVP_DecryptFinal_ex (sieve->check, tag, &written) > 0;
  mcx_wipe (sieve->scratch, end - start);
  mcx_wipe (counter, sizeof counter);
  return fits;
}

gboolean
mcx_sieve_passes (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    const McxSuspect *packet, McxIndexes *guesses)
{
  g_auto (McxMasterKey) session = { 0 };

  if (!get_session (sieve, key, id, packet, &session))
    return FALSE;
  for (guint i = 0; i < guesses->count; i++) {
    if (tag_fits (sieve, &session, packet, guesses->indexes[i])) {
      *guesses = (McxIndexes){ { guesses->indexes[i] }, 1 };
      return TRUE;
    }
  }
  return FALSE;
}

/* Ends an encryption, and adds its tag to @sum. */
static gboolean
add_tag (McxSieve *sieve, guint8 sum[BLOCK_SIZE])
{
  guint8 tag[MCX_TAG_SIZE] = { 0 };
  int written;
  gboolean done = EVP_EncryptFinal_ex (sieve->check, tag, &written) &&
      EVP_CIPHER_CTX_ctrl (
          sieve->check, EVP_CTRL_AEAD_GET_TAG, sizeof tag, tag) > 0;

  for (guint i = 0; i < BLOCK_SIZE; i++)
    sum[i] ^= tag[i];
  mcx_wipe (tag, sizeof tag);
  return done;
}

/* The J0 under which the tag of the RTP @packet would be right. A tag is
 * GHASH (header, ciphertext) xor AES (J0), and only J0 depends on the nonce
 * (SP 800-38D, 7.1). So under any @nonce, the tags of the same ciphertext and
 * of an empty message add up to GHASH. Neither leaves this function. */
static gboolean
recover_counter (McxSieve *sieve, const McxMasterKey *session,
    const McxSuspect *packet, const guint8 *nonce, guint8 counter[BLOCK_SIZE])
{
  gsize start = packet->header->size;
  gsize size = packet->trailer->offset - MCX_TAG_SIZE - start;

  memcpy (counter, packet->data + start + size, BLOCK_SIZE);

  /* OpenSSL gives a tag only when it encrypts, hence there and back. */
  gboolean done = start_decrypting (sieve, session, nonce) &&
      add_text (sieve, packet->data + start, size) &&
      EVP_EncryptInit_ex2 (sieve->check, NULL, NULL, nonce, NULL) &&
      add_associated (sieve, packet->data, start) &&
      add_text (sieve, sieve->scratch, size) && add_tag (sieve, counter) &&
      EVP_EncryptInit_ex2 (sieve->check, NULL, NULL, nonce, NULL) &&
      add_tag (sieve, counter) &&
      EVP_DecryptInit_ex2 (sieve->block, unless_set (sieve->block, sieve->ecb),
          session->key, NULL, NULL) &&
      EVP_Cipher (sieve->block, counter, counter, BLOCK_SIZE) > 0;
  mcx_wipe (sieve->scratch, size);
  return done;
}

gboolean
mcx_sieve_find_index (McxSieve *sieve, const McxKey *key, const McxStreamId *id,
    const McxSuspect *packet, guint64 *index)
{
  g_auto (McxMasterKey) session = { 0 };
  guint8 at_zero[BLOCK_SIZE], counter[BLOCK_SIZE];
  guint32 roc = 0;

  if (!get_session (sieve, key, id, packet, &session))
    return FALSE;
  make_counter (&session, id->ssrc, packet->header->seq, at_zero);

  /* The two may differ in the ROC, and in none of the other 96 bits. */
  gboolean found = recover_counter (sieve, &session, packet, at_zero, counter);
  for (guint i = ROC_OFFSET; i < ROC_OFFSET + sizeof roc; i++) {
    roc = roc << 8 | (counter[i] ^ at_zero[i]);
    counter[i] = at_zero[i];
  }
  found = found && CRYPTO_memcmp (counter, at_zero, BLOCK_SIZE) == 0;
  if (found)
    *index = MCX_INDEX (roc, packet->header->seq);
  mcx_wipe (counter, sizeof counter);
  mcx_wipe (at_zero, sizeof at_zero);
  return found;
}
