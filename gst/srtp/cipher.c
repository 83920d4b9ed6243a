/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cipher.h"

#include <dlfcn.h>
#include <srtp2/srtp.h>

#include "crypto/libcrypto.h"
#include "openssl-gcm.h"

/* The most that libsrtp adds without an MKI: the tag and the SRTCP index. */
#define GROWTH (MCX_TAG_SIZE + sizeof (guint32))

/* Packets up to this size, which is above a usual MTU, are copied without an
 * allocation. */
#define STACK_COPY_SIZE 2048U

struct McxCipher {
  srtp_t session; /* of one stream, since libsrtp keeps streams in a list */
  McxTraffic traffic;
  guint32 ssrc;
  guint window;
  guint64 highest; /* libsrtp's own highest RTP index */
};

/* srtp_protect() and its three siblings. */
typedef srtp_err_status_t (*Transform) (srtp_t, void *, int *);

/* With a null cipher in the policy libsrtp reads a salt of 14 bytes. Two zeros
 * make ours that long (RFC 7714, erratum 4938). */
typedef struct {
  McxMasterKey master;
  guint8 zeros[SRTP_SALT_LEN - SRTP_AEAD_SALT_LEN];
} PaddedKey;

static void
padded_key_clear (PaddedKey *key)
{
  mcx_master_key_clear (&key->master);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (PaddedKey, padded_key_clear)

static srtp_policy_t
make_policy (PaddedKey *key, const McxCipher *cipher)
{
  srtp_policy_t policy = {
    .ssrc = { ssrc_specific, cipher->ssrc },
    .key = (unsigned char *) key,
    .window_size = cipher->window,
  };

  /* libsrtp picks its AEAD code by the RTP cipher, for SRTCP too. A session for
   * RTP does without the other, which is half of its memory. */
  srtp_crypto_policy_set_aes_gcm_128_16_auth (&policy.rtp);
  if (cipher->traffic == MCX_TRAFFIC_RTCP)
    srtp_crypto_policy_set_aes_gcm_128_16_auth (&policy.rtcp);
  else
    srtp_crypto_policy_set_null_cipher_hmac_null (&policy.rtcp);
  return policy;
}

static McxCipher *
create_session (const McxCipher *settings, const srtp_policy_t *policy)
{
  srtp_t session;

  if (srtp_create (&session, policy) != srtp_err_status_ok)
    return NULL;

  McxCipher *cipher = g_memdup2 (settings, sizeof *settings);
  cipher->session = session;
  return cipher;
}

McxCipher *
mcx_cipher_new (
    const McxMasterKey *master, McxTraffic traffic, guint32 ssrc, guint window)
{
  McxCipher settings = { .traffic = traffic, .ssrc = ssrc, .window = window };
  g_auto (PaddedKey) key = { *master };
  srtp_policy_t policy = make_policy (&key, &settings);

  return create_session (&settings, &policy);
}

/* libsrtp has no call that sets the SRTCP index. But it keeps one counter for
 * both directions, and keeps it when a stream gets a new policy. So a stream
 * with no key and no protection receives one made-up packet, which moves the
 * counter, and only then is given the key. */
McxCipher *
mcx_cipher_new_rtcp_at (const McxMasterKey *master, guint32 ssrc, guint32 index)
{
  PaddedKey no_key = { 0 };
  McxCipher settings = { .traffic = MCX_TRAFFIC_RTCP, .ssrc = ssrc };
  g_auto (PaddedKey) key = { *master };
  srtp_policy_t policy = make_policy (&key, &settings);
  srtp_policy_t unprotected = { policy.ssrc, .key = (unsigned char *) &no_key };

  /* The counter is the low end of the replay window, and rises before use. */
  guint32 received = index - 1 + (MCX_RTCP_WINDOW - 1);
  guint32 packet[] = { GUINT32_TO_BE (0x80c90001), GUINT32_TO_BE (ssrc),
    GUINT32_TO_BE (received) };
  int size = sizeof packet;

  if (index < MCX_FIRST_RTCP_INDEX || index > MCX_MAX_RTCP_INDEX ||
      received > MCX_MAX_RTCP_INDEX)
    return NULL;
  srtp_crypto_policy_set_null_cipher_hmac_null (&unprotected.rtp);
  srtp_crypto_policy_set_null_cipher_hmac_null (&unprotected.rtcp);

  g_autoptr (McxCipher) cipher = create_session (&settings, &unprotected);
  if (!cipher ||
      srtp_unprotect_rtcp (cipher->session, packet, &size) !=
          srtp_err_status_ok ||
      srtp_update_stream (cipher->session, &policy) != srtp_err_status_ok)
    return NULL;
  return g_steal_pointer (&cipher);
}

void
mcx_cipher_free (McxCipher *cipher)
{
  srtp_dealloc (cipher->session);
  g_free (cipher);
}

/* Runs @transform on a copy, and takes the result only on success: libsrtp
 * needs aligned words, and decrypts before it checks the tag. */
static gboolean
run_on_copy (McxCipher *cipher, Transform transform, guint8 *data, gsize *size)
{
  guint32 small[(STACK_COPY_SIZE + GROWTH) / sizeof (guint32)];
  g_autofree void *large =
      *size > STACK_COPY_SIZE ? g_malloc (*size + GROWTH) : NULL;
  void *copy = large ? large : small;
  int length = (int) *size;

  memcpy (copy, data, *size);
  if (transform (cipher->session, copy, &length) != srtp_err_status_ok)
    return FALSE;
  *size = (gsize) length;
  memcpy (data, copy, *size);
  return TRUE;
}

static gboolean
run_in_place (McxCipher *cipher, Transform transform, guint8 *data, gsize *size)
{
  int length = (int) *size;

  if ((guintptr) data % sizeof (guint32) != 0)
    return run_on_copy (cipher, transform, data, size);
  if (transform (cipher->session, data, &length) != srtp_err_status_ok)
    return FALSE;
  *size = (gsize) length;
  return TRUE;
}

/* Makes libsrtp take the next RTP packet as @index. A ROC that was set outlasts
 * its packet, so each packet sets its own. A ROC of 0 means "guess", and the
 * guess is right unless @index is 2^15 or more behind: no window is so long. */
static gboolean
set_index (McxCipher *cipher, guint64 index)
{
  return index + cipher->window > cipher->highest &&
      srtp_set_stream_roc (cipher->session, cipher->ssrc,
          MCX_INDEX_ROC (index)) == srtp_err_status_ok;
}

/* Whether libsrtp stands where protecting at @index must have left it. */
static gboolean
check_index (McxCipher *cipher, guint64 index)
{
  guint32 roc;

  cipher->highest = MAX (cipher->highest, index);
  return srtp_get_stream_roc (cipher->session, cipher->ssrc, &roc) ==
      srtp_err_status_ok &&
      roc == MCX_INDEX_ROC (cipher->highest);
}

static gboolean
ends_with_rtcp_index (const guint8 *data, gsize size, guint64 index)
{
  guint32 word;

  memcpy (&word, data + size - sizeof word, sizeof word);
  return (GUINT32_FROM_BE (word) & MCX_MAX_RTCP_INDEX) == index;
}

gboolean
mcx_cipher_protect (McxCipher *cipher, guint64 index, guint8 *data, gsize *size)
{
  if (cipher->traffic == MCX_TRAFFIC_RTCP) {
    return run_in_place (cipher, srtp_protect_rtcp, data, size) &&
        ends_with_rtcp_index (data, *size, index);
  }
  return set_index (cipher, index) &&
      run_in_place (cipher, srtp_protect, data, size) &&
      check_index (cipher, index);
}

gboolean
mcx_cipher_open (McxCipher *cipher, guint64 index, guint8 *data, gsize *size)
{
  if (cipher->traffic == MCX_TRAFFIC_RTCP) {
    return ends_with_rtcp_index (data, *size, index) &&
        run_on_copy (cipher, srtp_unprotect_rtcp, data, size);
  }
  if (!set_index (cipher, index) ||
      !run_on_copy (cipher, srtp_unprotect, data, size))
    return FALSE;
  cipher->highest = MAX (cipher->highest, index);
  return TRUE;
}

/* NSS_InitContext(), and its flags READONLY, NOCERTDB, NOMODDB and FORCEOPEN.
 */
typedef gpointer (*NssInitContext) (const char *folder, const char *cert_prefix,
    const char *key_prefix, const char *modules, gpointer parameters,
    guint32 flags);
#define NSS_WITHOUT_FILES 0x0fU

/* On NSS each of libsrtp's ciphers opens a context, so its self-tests would
 * start and stop NSS a dozen times. And the first context sizes NSS's hash
 * tables, which libsrtp asks to be tiny. So we come first, with its flags but
 * for that one, and stay. NSS is looked for only among what libsrtp links. */
static void
hold_nss (void)
{
  Dl_info libsrtp;

  if (!dladdr (srtp_get_version_string (), &libsrtp))
    return;

  gpointer handle = dlopen (libsrtp.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  if (!handle)
    return;

  NssInitContext init = (NssInitContext) dlsym (handle, "NSS_InitContext");
  if (init)
    init ("", "", "", "", NULL, NSS_WITHOUT_FILES);
  dlclose (handle);
}

static gboolean
can_make_cipher (void)
{
  static const McxMasterKey no_key;
  g_autoptr (McxCipher) cipher =
      mcx_cipher_new (&no_key, MCX_TRAFFIC_RTP, 0, 0);

  return cipher != NULL;
}

static gboolean
start_libsrtp (GError **error)
{
  const gchar *choice = g_getenv (MCX_CIPHER_VARIABLE);
  gboolean wants_openssl = g_strcmp0 (choice, "openssl") == 0;

  if (!wants_openssl && choice && *choice && !g_str_equal (choice, "libsrtp")) {
    return mcx_fail (error, MCX_ERROR_FAILED,
        MCX_CIPHER_VARIABLE " is \"%s\"; set it to openssl or libsrtp, or "
                            "unset it",
        choice);
  }

  hold_nss ();
  /* srtp_init() reports a failure where another user of libsrtp has called it
   * first, so what counts is whether a cipher can be made. */
  if (!can_make_cipher ())
    srtp_init ();
  if (wants_openssl &&
      srtp_replace_cipher_type (&mcx_openssl_gcm, SRTP_AES_GCM_128) !=
          srtp_err_status_ok) {
    return mcx_fail (error, MCX_ERROR_FAILED,
        "OpenSSL's AES-GCM fails libsrtp's self-test; check OpenSSL's "
        "configuration, or unset " MCX_CIPHER_VARIABLE);
  }
  return can_make_cipher () ||
      mcx_fail (error, MCX_ERROR_FAILED,
          "%s cannot do AES-GCM; install one built with OpenSSL or NSS",
          srtp_get_version_string ());
}

gboolean
mcx_cipher_init (GError **error)
{
  static gsize started;
  static GError *failure;

  if (!mcx_openssl_get (error))
    return FALSE;
  if (g_once_init_enter (&started)) {
    start_libsrtp (&failure);
    g_once_init_leave (&started, TRUE);
  }
  if (failure)
    g_propagate_error (error, g_error_copy (failure));
  return !failure;
}
