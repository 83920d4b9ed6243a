/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one way into xmlsec, which the rest of the process may use as well. */
#pragma once

#include <libxml/xmlerror.h>
#include <xmlsec/xmlsec.h>

#include <xmlsec/keys.h>
#include <xmlsec/openssl/crypto.h>
#include <xmlsec/transforms.h>

#include <glib.h>

/* While one is in scope, xmlsec is ready and this thread's calls print nothing.
 * Its end puts back the thread's libxml2 handlers and OpenSSL error queue:
 *   g_auto (McxBackend) backend = mcx_backend_enter (); */
typedef struct {
  xmlGenericErrorFunc generic;
  void *generic_data;
  xmlStructuredErrorFunc structured;
  void *structured_data;
} McxBackend;

McxBackend mcx_backend_enter (void);
void mcx_backend_leave (McxBackend *backend);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxBackend, mcx_backend_leave)

/* xmlsec wipes its copy of a key. */
G_DEFINE_AUTOPTR_CLEANUP_FUNC (xmlSecKey, xmlSecKeyDestroy)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (xmlSecNodeSet, xmlSecNodeSetDestroy)
G_DEFINE_AUTOPTR_CLEANUP_FUNC (xmlSecTransformCtx, xmlSecTransformCtxDestroy)
