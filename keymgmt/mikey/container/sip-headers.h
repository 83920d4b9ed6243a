/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The headers of a SIP message or MIME part that describe its body. */
#pragma once

#include "base/span.h"

typedef enum {
  MCX_SIP_TYPE,
  MCX_SIP_LENGTH,
  MCX_SIP_TRANSFER,
  MCX_SIP_ENCODING,
  MCX_SIP_OTHER
} McxSipField;

/* Each field's value, with its folds; empty where it is absent. */
typedef struct {
  McxSpan values[MCX_SIP_OTHER + 1];
} McxSipHeaders;

/* Whether the trimmed @line begins a request or a response. */
gboolean mcx_sip_is_start_line (McxSpan line);

/* Takes the headers that @text begins with, and the blank lines after them. */
McxSipHeaders mcx_sip_take_headers (McxSpan *text);

/* The boundary among the @parameters of a Content-Type, from their first
 * semicolon; empty where there is none. */
McxSpan mcx_sip_find_boundary (McxSpan parameters);
