/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* EVP's AES-GCM looks up parameters by name for each nonce and tag, which costs
 * more than a voice packet's cryptography. So this joins the GCM of modes.h to
 * EVP's bare AES. */
#include "openssl-gcm.h"

#include <openssl/evp.h>
#include <openssl/modes.h>

#include "crypto/libcrypto.h"
#include "packet.h"

#define BLOCK_SIZE 16U
#define NONCE_SIZE 12U
#define SHORT_TAG_SIZE 8
#define BATCH_BLOCKS 32U

typedef struct {
  srtp_cipher_t base;
  EVP_CIPHER_CTX *aes;
  GCM128_CONTEXT *mode; /* NULL until there is a key */
  guint tag_size;
  gboolean is_broken; /* AES has failed, which a callback cannot return */
} Gcm;

typedef struct {
  guint8 nonce[NONCE_SIZE];
  guint32 count; /* big-endian */
} CounterBlock;

static void
run_aes (Gcm *gcm, const void *in, void *out, gsize size)
{
  if (EVP_Cipher (gcm->aes, out, in, (guint) size) <= 0)
    gcm->is_broken = TRUE;
}

static void
encrypt_block (
    const guint8 in[BLOCK_SIZE], guint8 out[BLOCK_SIZE], const void *gcm)
{
  run_aes ((Gcm *) gcm, in, out, BLOCK_SIZE);
}

static void
xor_block (const guint8 *in, const CounterBlock *mask, guint8 *out)
{
  guint64 a[2], b[2];

  memcpy (a, in, BLOCK_SIZE);
  memcpy (b, mask, BLOCK_SIZE);
  a[0] ^= b[0];
  a[1] ^= b[1];
  memcpy (out, a, BLOCK_SIZE);
}

/* GCTR on whole blocks (NIST SP 800-38D, 6.5). */
static void
run_counter (const guint8 *in, guint8 *out, size_t n_blocks, const void *gcm,
    const guint8 first[BLOCK_SIZE])
{
  CounterBlock start, masks[BATCH_BLOCKS];

  memcpy (&start, first, sizeof start);

  guint32 next = GUINT32_FROM_BE (start.count);
  for (gsize done = 0; done < n_blocks; done += BATCH_BLOCKS) {
    gsize count = MIN (n_blocks - done, BATCH_BLOCKS);

    for (gsize i = 0; i < count; i++, next++) {
      masks[i] = start;
      masks[i].count = GUINT32_TO_BE (next);
    }
    run_aes ((Gcm *) gcm, masks, masks, count * BLOCK_SIZE);
    for (gsize i = 0; i < count; i++, in += BLOCK_SIZE, out += BLOCK_SIZE)
      xor_block (in, &masks[i], out);
  }
  mcx_wipe (masks, MIN (n_blocks, BATCH_BLOCKS) * BLOCK_SIZE);
}

static srtp_err_status_t
get_status (const Gcm *gcm, gboolean is_done)
{
  return is_done && !gcm->is_broken ? srtp_err_status_ok
                                    : srtp_err_status_cipher_fail;
}

/* OpenSSL wipes both contexts. */
static srtp_err_status_t
gcm_free (srtp_cipher_t *cipher)
{
  Gcm *gcm = cipher->state;

  CRYPTO_gcm128_release (gcm->mode);
  EVP_CIPHER_CTX_free (gcm->aes);
  g_free (gcm);
  return srtp_err_status_ok;
}

static srtp_err_status_t
gcm_new (srtp_cipher_t **cipher, int key_size, int tag_size)
{
  if (key_size != SRTP_AES_GCM_128_KEY_LEN_WSALT ||
      (tag_size != MCX_TAG_SIZE && tag_size != SHORT_TAG_SIZE))
    return srtp_err_status_bad_param;

  const McxAlgorithms *algorithms = mcx_openssl_get (NULL);
  EVP_CIPHER_CTX *aes = algorithms ? EVP_CIPHER_CTX_new () : NULL;
  if (!aes || !EVP_EncryptInit_ex2 (aes, algorithms->ecb, NULL, NULL, NULL)) {
    EVP_CIPHER_CTX_free (aes);
    return srtp_err_status_alloc_fail;
  }

  Gcm *gcm = g_new (Gcm, 1);
  *gcm = (Gcm){ { &mcx_openssl_gcm, gcm, key_size, SRTP_AES_GCM_128 }, aes,
    .tag_size = (guint) tag_size };
  *cipher = &gcm->base;
  return srtp_err_status_ok;
}

static srtp_err_status_t
gcm_set_key (void *state, const uint8_t *key)
{
  Gcm *gcm = state;

  g_clear_pointer (&gcm->mode, CRYPTO_gcm128_release);
  if (EVP_EncryptInit_ex2 (gcm->aes, NULL, key, NULL, NULL))
    gcm->mode = CRYPTO_gcm128_new (gcm, encrypt_block);
  return get_status (gcm, gcm->mode != NULL);
}

/* libsrtp begins each packet with this, and stops where it fails. */
static srtp_err_status_t
gcm_set_nonce (void *state, uint8_t *nonce, srtp_cipher_direction_t direction)
{
  Gcm *gcm = state;

  if (gcm->mode)
    CRYPTO_gcm128_setiv (gcm->mode, nonce, NONCE_SIZE);
  return get_status (gcm, gcm->mode != NULL);
}

static srtp_err_status_t
gcm_add_associated (void *state, const uint8_t *data, uint32_t size)
{
  Gcm *gcm = state;

  return get_status (gcm, CRYPTO_gcm128_aad (gcm->mode, data, size) == 0);
}

static srtp_err_status_t
gcm_encrypt (void *state, uint8_t *data, unsigned int *size)
{
  Gcm *gcm = state;

  return get_status (gcm,
      CRYPTO_gcm128_encrypt_ctr32 (gcm->mode, data, data, *size, run_counter) ==
          0);
}

static srtp_err_status_t
gcm_get_tag (void *state, uint8_t *tag, uint32_t *size)
{
  Gcm *gcm = state;

  CRYPTO_gcm128_tag (gcm->mode, tag, gcm->tag_size);
  *size = gcm->tag_size;
  return srtp_err_status_ok;
}

/* @data ends with the tag, which OpenSSL compares in constant time. */
static srtp_err_status_t
gcm_decrypt (void *state, uint8_t *data, unsigned int *size)
{
  Gcm *gcm = state;

  if (*size < gcm->tag_size)
    return srtp_err_status_bad_param;

  guint length = *size - gcm->tag_size;
  if (CRYPTO_gcm128_decrypt_ctr32 (
          gcm->mode, data, data, length, run_counter) != 0 ||
      CRYPTO_gcm128_finish (gcm->mode, data + length, gcm->tag_size) != 0) {
    mcx_wipe (data, length);
    return srtp_err_status_auth_fail;
  }
  *size = length;
  return get_status (gcm, TRUE);
}

/* Test case 2 of McGrew and Viega's GCM specification, whose inputs are all
 * zero. Each srtp_init() runs it. Registering also runs the cases of the cipher
 * that is replaced. */
static uint8_t zeros[SRTP_AES_GCM_128_KEY_LEN_WSALT];
static const uint8_t sealed_zeros[] = { 0x03, 0x88, 0xda, 0xce, 0x60, 0xb6,
  0xa3, 0x92, 0xf3, 0x28, 0xc2, 0xb9, 0x71, 0xb2, 0xfe, 0x78, 0xab, 0x6e, 0x47,
  0xd4, 0x2c, 0xec, 0x13, 0xbd, 0xf5, 0x3a, 0x67, 0xb2, 0x12, 0x57, 0xbd,
  0xdf };
static const srtp_cipher_test_case_t known_answer = {
  .key_length_octets = sizeof zeros,
  .key = zeros,
  .idx = zeros,
  .plaintext_length_octets = BLOCK_SIZE,
  .plaintext = zeros,
  .ciphertext_length_octets = sizeof sealed_zeros,
  .ciphertext = sealed_zeros,
  .aad = zeros,
  .tag_length_octets = MCX_TAG_SIZE,
};

const srtp_cipher_type_t mcx_openssl_gcm = {
  .alloc = gcm_new,
  .dealloc = gcm_free,
  .init = gcm_set_key,
  .set_aad = gcm_add_associated,
  .encrypt = gcm_encrypt,
  .decrypt = gcm_decrypt,
  .set_iv = gcm_set_nonce,
  .get_tag = gcm_get_tag,
  .description = "AES-128 GCM using OpenSSL (gst-mcx)",
  .test_data = &known_answer,
  .id = SRTP_AES_GCM_128,
};
