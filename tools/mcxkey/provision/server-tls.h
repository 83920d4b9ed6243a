/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What libmicrohttpd leaves to its user of GnuTLS. */
#pragma once

#include <microhttpd.h>

#include "base/secret.h"
#include "server.h"

#define MCX_SERVER_TLS_PRIORITIES "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

/* The PEM of McxServerSettings as strings; NULL where there is none. */
typedef struct {
  McxSecretText *certificate;
  McxSecretText *key;
  McxSecretText *client_ca;
} McxServerPem;

/* Fills @pem, and says what is wrong with it, which libmicrohttpd would not. */
MCX_CHECKED gboolean mcx_server_pem_load (
    McxServerPem *pem, const McxServerSettings *settings, GError **error);
void mcx_server_pem_clear (McxServerPem *pem);

/* NULL where the client has proved a certificate of the client CA's, and else
 * the reason. libmicrohttpd asks for one, but does not judge it. */
const gchar *mcx_server_judge_client (struct MHD_Connection *connection);
