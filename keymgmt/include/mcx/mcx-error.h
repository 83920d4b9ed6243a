/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <glib-object.h>

G_BEGIN_DECLS

/* Marks what the library exports; of no use to an application. */
#define MCX_API __attribute__ ((visibility ("default")))

/**
 * McxError:
 * @MCX_ERROR_MALFORMED: the input breaks its format
 * @MCX_ERROR_NOT_SAKKE: a MIKEY message of another mode than MIKEY-SAKKE
 * @MCX_ERROR_KMS: no usable certificate of a KMS that the message names
 * @MCX_ERROR_RECIPIENT: the message is for another user or key period, or for a
 *   group that was removed
 * @MCX_ERROR_SIGNATURE: the signature does not verify
 * @MCX_ERROR_UNTRUSTED: the signer may not issue this type of key
 * @MCX_ERROR_STALE: the message is too old, dated too far ahead, or that of a
 *   call that has ended
 * @MCX_ERROR_SAKKE: the key does not come out of the SAKKE payload
 * @MCX_ERROR_PARAMETERS: the key parameters do not decrypt or parse
 * @MCX_ERROR_POLICY: the message asks for protection that is not supported
 * @MCX_ERROR_REVOKED: the key has been revoked
 * @MCX_ERROR_DUPLICATE: a different key is known under the same ID
 * @MCX_ERROR_IDENTITY: an identity has no usable key set
 * @MCX_ERROR_LIMIT: the input is past a stated limit
 * @MCX_ERROR_FILE: a file cannot be read or written
 * @MCX_ERROR_NO_KEY: no key fits
 * @MCX_ERROR_AMBIGUOUS: keys of several groups or calls fit
 * @MCX_ERROR_KEYSTREAM: sending could use a keystream twice
 * @MCX_ERROR_NETWORK: a server cannot be reached, or does not answer in time
 * @MCX_ERROR_TLS: a connection would not be secure
 * @MCX_ERROR_SERVER: a server answered with an error
 * @MCX_ERROR_TOKEN: a token is missing, expired or refused
 * @MCX_ERROR_DECRYPT: protected XML does not open under the key
 * @MCX_ERROR_FAILED: any other failure
 *
 * Why something was refused. Later releases may add values at the end. The
 * message of the #GError is for people: it holds no secret and no control
 * character, and its words may change.
 */
typedef enum {
  MCX_ERROR_MALFORMED,
  MCX_ERROR_NOT_SAKKE,
  MCX_ERROR_KMS,
  MCX_ERROR_RECIPIENT,
  MCX_ERROR_SIGNATURE,
  MCX_ERROR_UNTRUSTED,
  MCX_ERROR_STALE,
  MCX_ERROR_SAKKE,
  MCX_ERROR_PARAMETERS,
  MCX_ERROR_POLICY,
  MCX_ERROR_REVOKED,
  MCX_ERROR_DUPLICATE,
  MCX_ERROR_IDENTITY,
  MCX_ERROR_LIMIT,
  MCX_ERROR_FILE,
  MCX_ERROR_NO_KEY,
  MCX_ERROR_AMBIGUOUS,
  MCX_ERROR_KEYSTREAM,
  MCX_ERROR_NETWORK,
  MCX_ERROR_TLS,
  MCX_ERROR_SERVER,
  MCX_ERROR_TOKEN,
  MCX_ERROR_DECRYPT,
  MCX_ERROR_FAILED,
} McxError;

/**
 * MCX_TYPE_ERROR:
 *
 * The #GType of #McxError.
 */
#define MCX_TYPE_ERROR (mcx_error_get_type ())
MCX_API GType mcx_error_get_type (void);

/**
 * MCX_ERROR:
 *
 * The #GError domain whose codes are #McxError.
 */
#define MCX_ERROR (mcx_error_quark ())

/**
 * mcx_error_quark:
 *
 * Any thread may call it.
 *
 * Returns: the #GError domain of #McxError
 */
MCX_API GQuark mcx_error_quark (void);

G_END_DECLS
