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
} SessionKeys;

struct McxTagChecker {
  EVP_CIPHER *ecb, *gcm;
  EVP_CIPHER_CTX *block, *check; /* each holds the last key that it used */
  GHashTable *entries;
};

static void
free_entry (gpointer data)
{
  SessionKeys *entry = data;

  mcx_master_key_clear (&entry->session);
  g_free (entry);
}

McxTagChecker *
mcx_tag_checker_new (GError **error)
{
  g_autoptr (McxTagChecker) checker = g_new (McxTagChecker, 1);

  *checker = (McxTagChecker){
    .ecb = EVP_CIPHER_fetch (NULL, "AES-128-ECB", NULL),
    .gcm = EVP_CIPHER_fetch (NULL, "AES-128-GCM", NULL),
    .block = EVP_CIPHER_CTX_new (),
    .check = EVP_CIPHER_CTX_new (),
    .entries = g_hash_table_new_full ((GHashFunc) mcx_stream_id_hash,
        (GEqualFunc) mcx_stream_id_equal, NULL, free_entry),
  };
  if (checker->ecb && checker->gcm && checker->block && checker->check)
    return g_steal_pointer (&checker);
  mcx_set_error (error, MCX_ERROR_FAILED,
      "OpenSSL cannot do AES-GCM; check its configuration");
  return NULL;
}

void
mcx_tag_checker_free (McxTagChecker *checker)
{
  g_hash_table_unref (checker->entries);
  EVP_CIPHER_CTX_free (checker->check);
  EVP_CIPHER_CTX_free (checker->block);
  EVP_CIPHER_free (checker->gcm);
  EVP_CIPHER_free (checker->ecb);
  g_free (checker);
}

void
mcx_tag_checker_forget (McxTagChecker *checker)
{
  g_hash_table_remove_all (checker->entries);
  EVP_CIPHER_CTX_reset (checker->block);
  EVP_CIPHER_CTX_reset (checker->check);
}

/* Naming the cipher again would have OpenSSL allocate again. */
static const EVP_CIPHER *
unless_set (const EVP_CIPHER_CTX *context, const EVP_CIPHER *cipher)
{
  return EVP_CIPHER_CTX_get0_cipher (context) ? NULL : cipher;
}

/* The first @size bytes of the AES-CM PRF, which fit its first block. */
static gboolean
run_prf (McxTagChecker *checker, const McxMasterKey *master, guint8 label,
    guint8 *out, gsize size)
{
  guint8 block[BLOCK_SIZE] = { 0 };
  int written;

  memcpy (block, master->salt, sizeof master->salt);
  block[LABEL_OFFSET] ^= label;

  gboolean done =
      EVP_EncryptUpdate (checker->block, block, &written, block, BLOCK_SIZE);
  memcpy (out, block, size);
  mcx_wipe (block, sizeof block);
  return done;
}

static gboolean
derive (McxTagChecker *checker, const McxKey *key, const McxStreamId *id,
    McxMasterKey *session)
{
  const guint8 *label = labels[id->traffic];
  g_auto (McxMasterKey) master = { 0 };

  mcx_key_data_derive (&key->data, id->cs_id, id->csb_id, &master);
  return EVP_EncryptInit_ex2 (checker->block,
             unless_set (checker->block, checker->ecb), master.key, NULL,
             NULL) &&
      run_prf (checker, &master, label[0], session->key, sizeof session->key) &&
      run_prf (checker, &master, label[1], session->salt, sizeof session->salt);
}

static gboolean
recall_or_derive (McxTagChecker *checker, const McxKey *key,
    const McxStreamId *id, McxMasterKey *session)
{
  McxStreamId talker = *id;

  talker.ssrc = 0;

  SessionKeys *entry = g_hash_table_lookup (checker->entries, &talker);
  if (entry) {
    *session = entry->session;
    return TRUE;
  }
  if (!derive (checker, key, id, session))
    return FALSE;
  if (g_hash_table_size (checker->entries) < MCX_TAG_CHECKER_MAX_KEYS) {
    entry = g_new (SessionKeys, 1);
    entry->id = talker;
    entry->session = *session;
    g_hash_table_insert (checker->entries, &entry->id, entry);
  }
  return TRUE;
}

/* A forger chooses the GUK-ID of a long MKI, so its keys are not kept. */
static gboolean
get_session (McxTagChecker *checker, const McxKey *key, const McxStreamId *id,
    const McxProtectedPacket *packet, McxMasterKey *session)
{
  return packet->trailer->mki_length == MCX_LONG_MKI
      ? derive (checker, key, id, session)
      : recall_or_derive (checker, key, id, session);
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
add_associated (McxTagChecker *checker, const guint8 *data, gsize size)
{
  int written;

  return size == 0 ||
      EVP_CipherUpdate (checker->check, NULL, &written, data, (int) size);
}

static gboolean
add_text (McxTagChecker *checker, const guint8 *text, gsize size, guint8 *out)
{
  int written;

  return size == 0 ||
      EVP_CipherUpdate (checker->check, out, &written, text, (int) size);
}

static gboolean
start_decrypting (
    McxTagChecker *checker, const McxMasterKey *session, const guint8 *nonce)
{
  return EVP_DecryptInit_ex2 (checker->check,
      unless_set (checker->check, checker->gcm), session->key, nonce, NULL);
}

/* RFC 7714, 8.2 and 9.2. SRTCP's index follows the tag, and is covered. OpenSSL
 * checks no tag without making the clear text, which is thrown away. */
static gboolean
tag_fits (McxTagChecker *checker, const McxMasterKey *session,
    const McxProtectedPacket *packet, guint64 index)
{
  const guint8 *data = packet->data;
  gsize start = packet->header->size;
  gsize after =
      packet->header->traffic == MCX_TRAFFIC_RTCP ? sizeof (guint32) : 0;
  gsize end = packet->trailer->offset - after - MCX_TAG_SIZE;
  g_autofree guint8 *clear = g_malloc (end - start);
  guint8 counter[BLOCK_SIZE], tag[MCX_TAG_SIZE];
  int written;

  make_counter (session, packet->header->ssrc, index, counter);
  memcpy (tag, data + end, sizeof tag);

  gboolean fits = start_decrypting (checker, session, counter) &&
      add_associated (checker, data, start) &&
      add_associated (checker, data + end + MCX_TAG_SIZE, after) &&
      add_text (checker, data + start, end - start, clear) &&
      EVP_CIPHER_CTX_ctrl (
          checker->check, EVP_CTRL_AEAD_SET_TAG, sizeof tag, tag) > 0 &&
      EVP_DecryptFinal_ex (checker->check, tag, &written) > 0;
  mcx_wipe (clear, end - start);
  mcx_wipe (counter, sizeof counter);
  return fits;
}

gboolean
mcx_tag_checker_check (McxTagChecker *checker, const McxKey *key,
    const McxStreamId *id, const McxProtectedPacket *packet,
    McxIndexes *guesses)
{
  g_auto (McxMasterKey) session = { 0 };

  if (!get_session (checker, key, id, packet, &session))
    return FALSE;
  for (guint i = 0; i < guesses->count; i++) {
    if (tag_fits (checker, &session, packet, guesses->indexes[i])) {
      *guesses = (McxIndexes){ { guesses->indexes[i] }, 1 };
      return TRUE;
    }
  }
  return FALSE;
}

/* Ends an encryption, and adds its tag to @sum. */
static gboolean
add_tag (McxTagChecker *checker, guint8 sum[BLOCK_SIZE])
{
  guint8 tag[MCX_TAG_SIZE] = { 0 };
  int written;
  gboolean done = EVP_EncryptFinal_ex (checker->check, tag, &written) &&
      EVP_CIPHER_CTX_ctrl (
          checker->check, EVP_CTRL_AEAD_GET_TAG, sizeof tag, tag) > 0;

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
recover_counter (McxTagChecker *checker, const McxMasterKey *session,
    const McxProtectedPacket *packet, const guint8 *nonce,
    guint8 counter[BLOCK_SIZE])
{
  gsize start = packet->header->size;
  gsize size = packet->trailer->offset - MCX_TAG_SIZE - start;
  g_autofree guint8 *text = g_malloc (size);

  memcpy (counter, packet->data + start + size, BLOCK_SIZE);

  /* OpenSSL gives a tag only when it encrypts, hence there and back. */
  gboolean done = start_decrypting (checker, session, nonce) &&
      add_text (checker, packet->data + start, size, text) &&
      EVP_EncryptInit_ex2 (checker->check, NULL, NULL, nonce, NULL) &&
      add_associated (checker, packet->data, start) &&
      add_text (checker, text, size, text) && add_tag (checker, counter) &&
      EVP_EncryptInit_ex2 (checker->check, NULL, NULL, nonce, NULL) &&
      add_tag (checker, counter) &&
      EVP_DecryptInit_ex2 (checker->block,
          unless_set (checker->block, checker->ecb), session->key, NULL,
          NULL) &&
      EVP_Cipher (checker->block, counter, counter, BLOCK_SIZE) > 0;
  mcx_wipe (text, size);
  return done;
}

gboolean
mcx_tag_checker_find_index (McxTagChecker *checker, const McxKey *key,
    const McxStreamId *id, const McxProtectedPacket *packet, guint64 *index)
{
  g_auto (McxMasterKey) session = { 0 };
  guint8 at_zero[BLOCK_SIZE], counter[BLOCK_SIZE];
  guint32 roc = 0;

  if (packet->header->traffic == MCX_TRAFFIC_RTCP || packet->trailer->has_roc) {
    McxIndexes carried =
        mcx_roc_guess (packet->header, packet->trailer, NULL, NULL);

    *index = carried.indexes[0];
    return mcx_tag_checker_check (checker, key, id, packet, &carried);
  }
  if (!get_session (checker, key, id, packet, &session))
    return FALSE;
  make_counter (&session, id->ssrc, packet->header->seq, at_zero);

  /* The two may differ in the ROC, and in none of the other 96 bits. */
  gboolean found =
      recover_counter (checker, &session, packet, at_zero, counter);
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
