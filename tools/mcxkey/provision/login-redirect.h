/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes a user through a login: shows its URL, and waits for the redirect. */
#pragma once

#include <mcx/provision/mcx-login.h>

#include "base/error.h"

typedef struct {
  /* http on loopback is listened on, and port 0 there is any that is free. For
   * any other the user pastes the redirect's URL on standard input. */
  const gchar *uri;
  gint64 wait; /* seconds */
  gboolean open_browser;
} McxRedirect;

MCX_CHECKED gboolean mcx_redirect_log_in (
    const McxRedirect *redirect, McxLogin *login, GError **error);
