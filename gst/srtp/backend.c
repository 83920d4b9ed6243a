/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "backend.h"

#include <dlfcn.h>

#include "cipher.h"
#include "crypto/libcrypto.h"
#include "openssl-gcm.h"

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
start (const gchar *choice, GError **error)
{
  gboolean wants_openssl = g_str_equal (choice, "openssl");

  if (!wants_openssl && *choice && !g_str_equal (choice, "libsrtp")) {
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

/* Returns the error, or NULL. */
static gpointer
start_once (gpointer unused)
{
  const gchar *choice = g_getenv (MCX_CIPHER_VARIABLE);
  GError *error = NULL;

  return start (choice ? choice : "", &error) ? NULL : error;
}

gboolean
mcx_backend_start (GError **error)
{
  static GOnce once = G_ONCE_INIT;

  if (!mcx_openssl_get (error))
    return FALSE;
  const GError *failure = g_once (&once, start_once, NULL);

  if (failure)
    g_propagate_error (error, g_error_copy (failure));
  return !failure;
}
