/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A KmsKeySet of a response, with its keys wrapped or clear. */
#pragma once

#include "extension.h"

/* Reads @element into a new @claim, and validates it against @roots, the
 * McxCertificates that may have issued it. Wrapped keys are unwrapped in the
 * tree. On failure @claim keeps what was read, as far as the keys. */
MCX_CHECKED McxKeySet *mcx_key_set_read (McxRawKeySet *claim, xmlNode *element,
    const McxResponse *response, McxExtension *extension,
    const GPtrArray *roots, GError **error);
