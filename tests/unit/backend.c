/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* MCX_SRTP_CIPHER, as another user of libsrtp in the process meets it. The
 * choice is made once, so each case has a process of its own. */
#include "srtp/cipher.h"

#include <openssl/modes.h>
#include <srtp2/srtp.h>

#include "support/call.h"

#define MAX_PAYLOAD 1100U /* more than two batches of counter blocks */

static guint n_nonces; /* that our cipher was given */

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void __real_CRYPTO_gcm128_setiv (
    GCM128_CONTEXT *context, const guint8 *nonce, size_t size);
void __wrap_CRYPTO_gcm128_setiv (
    GCM128_CONTEXT *context, const guint8 *nonce, size_t size);

void
__wrap_CRYPTO_gcm128_setiv (
    GCM128_CONTEXT *context, const guint8 *nonce, size_t size)
{
  n_nonces++;
  __real_CRYPTO_gcm128_setiv (context, nonce, size);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

typedef srtp_err_status_t (*Transform) (srtp_t, void *, int *);

typedef struct {
  void (*set_policy) (srtp_crypto_policy_t *policy);
  Transform protect, open;
} Form;

static const Form forms[] = {
  { srtp_crypto_policy_set_aes_gcm_128_16_auth, srtp_protect, srtp_unprotect },
  { srtp_crypto_policy_set_aes_gcm_128_8_auth, srtp_protect, srtp_unprotect },
  { srtp_crypto_policy_set_aes_gcm_128_16_auth, srtp_protect_rtcp,
      srtp_unprotect_rtcp },
  { srtp_crypto_policy_set_aes_gcm_128_8_only_auth, srtp_protect_rtcp,
      srtp_unprotect_rtcp },
};

typedef struct {
  guint32 words[(MAX_PAYLOAD + 2 * SRTP_MAX_TRAILER_LEN) / sizeof (guint32)];
  int size;
} Packet;

/* Returns TRUE in the child, which is to do the work. */
static gboolean
enter_process (const gchar *choice)
{
  if (g_test_subprocess ())
    return g_setenv (MCX_CIPHER_VARIABLE, choice, TRUE);
  g_test_trap_subprocess (NULL, 0, G_TEST_SUBPROCESS_INHERIT_STDERR);
  g_test_trap_assert_passed ();
  return FALSE;
}

static srtp_t
session_new (const Form *form)
{
  guint8 key[SRTP_AES_ICM_128_KEY_LEN_WSALT] = "a master key, and its salt";
  srtp_policy_t policy = { { ssrc_specific, TEST_SSRC }, .key = key };
  srtp_t session;

  form->set_policy (&policy.rtp);
  form->set_policy (&policy.rtcp);
  g_assert_cmpint (srtp_create (&session, &policy), ==, srtp_err_status_ok);
  return session;
}

/* It has the SSRC where RTP has it, and where RTCP does. */
static Packet
make_packet (guint payload_size)
{
  Packet packet = { { GUINT32_TO_BE (0x80600001 + payload_size),
                        GUINT32_TO_BE (TEST_SSRC), GUINT32_TO_BE (TEST_SSRC) },
    (int) (3 * sizeof (guint32) + payload_size) };

  for (guint i = 0; i <= payload_size / sizeof (guint32); i++)
    packet.words[3 + i] = (guint32) g_test_rand_int ();
  return packet;
}

static Packet
run (Transform transform, srtp_t session, Packet packet, gboolean by_us)
{
  n_nonces = 0;
  g_assert_cmpint (
      transform (session, packet.words, &packet.size), ==, srtp_err_status_ok);
  g_assert_cmpuint (n_nonces, ==, by_us ? 1 : 0);
  return packet;
}

static void
compare (const Form *form, srtp_t packaged)
{
  srtp_t sender = session_new (form), receiver = session_new (form);

  for (guint size = 0; size <= MAX_PAYLOAD; size++) {
    Packet clear = make_packet (size);
    Packet theirs = run (form->protect, packaged, clear, FALSE);
    Packet ours = run (form->protect, sender, clear, TRUE);
    Packet forged = ours;

    g_assert_cmpmem (ours.words, ours.size, theirs.words, theirs.size);
    /* In the payload or the tag. */
    ((guint8 *) forged.words)[g_test_rand_int_range (12, clear.size + 8)] ^= 1;
    g_assert_cmpint (form->open (receiver, forged.words, &forged.size), ==,
        srtp_err_status_auth_fail);

    Packet heard = run (form->open, receiver, theirs, TRUE);
    g_assert_cmpmem (heard.words, heard.size, clear.words, clear.size);
  }
  srtp_dealloc (sender);
  srtp_dealloc (receiver);
}

static void
test_same_bytes (void)
{
  srtp_t earlier[G_N_ELEMENTS (forms)];

  if (!enter_process ("openssl"))
    return;
  g_assert_cmpint (srtp_init (), ==, srtp_err_status_ok);
  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++)
    earlier[i] = session_new (&forms[i]);
  g_assert_true (mcx_cipher_init (NULL));
  for (gsize i = 0; i < G_N_ELEMENTS (forms); i++) {
    compare (&forms[i], earlier[i]);
    srtp_dealloc (earlier[i]);
  }
}

static void
test_choice (gconstpointer choice)
{
  if (!enter_process (choice))
    return;
  g_assert_true (mcx_cipher_init (NULL));
  /* As srtpenc does. It runs the self-tests again, and exits if one fails. */
  srtp_init ();

  srtp_t session = session_new (forms);
  run (srtp_protect, session, make_packet (0), g_str_equal (choice, "openssl"));
  srtp_dealloc (session);
}

static void
test_unknown_choice (void)
{
  if (!enter_process ("wolf\033ssl"))
    return;

  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (GError) first = NULL;
  g_autoptr (GError) second = NULL;

  g_assert_null (mcx_sender_new (keyring, &first));
  g_assert_null (mcx_receiver_new (keyring, &second));
  g_assert_true (g_pattern_match_simple (
      "MCX_SRTP_CIPHER is \"wolf*ssl\"; set it to openssl*", first->message));
  g_assert_null (strchr (first->message, '\033'));
  g_assert_cmpstr (first->message, ==, second->message);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func (
      "/backend/openssl-gives-the-bytes-of-earlier-sessions", test_same_bytes);
  g_test_add_data_func (
      "/backend/openssl-outlasts-a-later-srtp-init", "openssl", test_choice);
  g_test_add_data_func (
      "/backend/libsrtp-keeps-its-cipher", "libsrtp", test_choice);
  g_test_add_data_func ("/backend/empty-value-is-no-choice", "", test_choice);
  g_test_add_func (
      "/backend/unknown-value-fails-each-start", test_unknown_choice);
  return g_test_run ();
}
