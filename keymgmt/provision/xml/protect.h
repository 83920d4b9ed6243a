/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receiving functions of mcx-xml.h, which here also say which key fitted.
 */
#pragma once

#include <mcx/provision/mcx-xml.h>

#include "base/error.h"

/* How many parts opened, or signatures verified, under each key. */
typedef struct {
  guint derived; /* that of F.1.4 */
  guint direct; /* the CSK or SPK itself */
} McxXmlKeyCounts;

MCX_CHECKED GBytes *mcx_xml_decrypt_counted (GBytes *document,
    const McxKey *key, const gchar *user, McxXmlKeyCounts *counts,
    GError **error);

MCX_CHECKED gboolean mcx_xml_verify_counted (GBytes *document,
    const gchar *content_id, GBytes *signatures, const McxKey *key,
    const gchar *user, McxXmlKeyCounts *counts, GError **error);
