/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "server-tls.h"

#include <gnutls/gnutls.h>
#include <gnutls/x509.h>
#include <string.h>

#include "base/text.h"

typedef gnutls_certificate_credentials_t Credentials;
G_DEFINE_AUTO_CLEANUP_FREE_FUNC (
    Credentials, gnutls_certificate_free_credentials, NULL)

static McxSecretText *
to_text (GBytes *pem)
{
  if (!pem)
    return NULL;
  g_autoptr (GBytes) narrow = mcx_text_to_utf8 (mcx_reader_from_bytes (pem));
  McxReader text = mcx_reader_from_bytes (narrow);
  return g_strndup (text.size ? (const gchar *) text.data : "", text.size);
}

static gnutls_datum_t
to_datum (gchar *text)
{
  return (gnutls_datum_t){ (guchar *) text, (guint) strlen (text) };
}

static gboolean
check_pair (Credentials trial, const McxServerPem *pem, GError **error)
{
  const gnutls_datum_t certificate = to_datum (pem->certificate);
  const gnutls_datum_t key = to_datum (pem->key);
  int code = gnutls_certificate_set_x509_key_mem (
      trial, &certificate, &key, GNUTLS_X509_FMT_PEM);

  if (code == GNUTLS_E_CERTIFICATE_KEY_MISMATCH)
    return mcx_fail (error, MCX_ERROR_TLS,
        "the server's key is not the one of its certificate");
  if (code < 0)
    return mcx_fail (error, MCX_ERROR_TLS,
        "the server's certificate and key must be in PEM, and the key without "
        "a password (%s)",
        gnutls_strerror (code));
  return TRUE;
}

static gboolean
check_client_ca (Credentials trial, const McxServerPem *pem, GError **error)
{
  const gnutls_datum_t ca = to_datum (pem->client_ca);

  return gnutls_certificate_set_x509_trust_mem (
             trial, &ca, GNUTLS_X509_FMT_PEM) > 0 ||
      mcx_fail (
          error, MCX_ERROR_TLS, "the clients' CA holds no certificate in PEM");
}

gboolean
mcx_server_pem_load (
    McxServerPem *pem, const McxServerSettings *settings, GError **error)
{
  g_auto (Credentials) trial = NULL;

  pem->certificate = to_text (settings->certificate);
  pem->key = to_text (settings->key);
  pem->client_ca = to_text (settings->client_ca);
  if (!pem->certificate && !pem->key && !pem->client_ca)
    return TRUE;
  if (!pem->certificate || !pem->key)
    return mcx_fail (
        error, MCX_ERROR_TLS, "TLS needs both a certificate and its key");
  if (gnutls_certificate_allocate_credentials (&trial) < 0)
    return mcx_fail (error, MCX_ERROR_TLS, "GnuTLS does not start");
  return check_pair (trial, pem, error) &&
      (!pem->client_ca || check_client_ca (trial, pem, error));
}

void
mcx_server_pem_clear (McxServerPem *pem)
{
  g_clear_pointer (&pem->certificate, mcx_secret_text_free);
  g_clear_pointer (&pem->key, mcx_secret_text_free);
  g_clear_pointer (&pem->client_ca, mcx_secret_text_free);
}

const gchar *
mcx_server_judge_client (struct MHD_Connection *connection)
{
  const union MHD_ConnectionInfo *info =
      MHD_get_connection_info (connection, MHD_CONNECTION_INFO_GNUTLS_SESSION);
  gnutls_typed_vdata_st purpose = { GNUTLS_DT_KEY_PURPOSE_OID,
    (guchar *) GNUTLS_KP_TLS_WWW_CLIENT };
  guint faults = 0;

  if (!info ||
      gnutls_certificate_verify_peers (
          info->tls_session, &purpose, 1, &faults) < 0)
    return "this server needs a client certificate from its CA";
  if (faults & (GNUTLS_CERT_EXPIRED | GNUTLS_CERT_NOT_ACTIVATED))
    return "the client certificate has expired, or is not yet valid";
  if (faults)
    return "the client certificate is not one that this server's CA has made "
           "for a client";
  return NULL;
}
