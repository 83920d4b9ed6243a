/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "backend.h"

#include <libxml/globals.h>
#include <openssl/err.h>

#include "identity/xml.h"

/* All that we need of xmlsec's global state is its table of algorithms.
 * xmlSecInit() and xmlSecOpenSSLInit() would also replace the process's entity
 * loader and xmlsec's error callback, reseed rand(), and empty a table that the
 * application has filled. The table is looked at on each entry, since the
 * application may have shut xmlsec down. A failure here shows as one of the
 * operation that follows. */
static void
register_algorithms (void)
{
  static GMutex lock; /* guards the table against our own threads */
  const xmlSecTransformId needed[] = {
    xmlSecOpenSSLTransformHmacSha256Id,
    xmlSecOpenSSLTransformSha256Id,
    xmlSecOpenSSLTransformSha384Id,
    xmlSecOpenSSLTransformSha512Id,
  };
  xmlSecPtrList *table = xmlSecTransformIdsGet ();

  g_mutex_lock (&lock);
  if (xmlSecPtrListIsValid (table) || xmlSecTransformIdsInit () == 0) {
    for (gsize i = 0; i < G_N_ELEMENTS (needed); i++) {
      if (xmlSecTransformIdListFind (table, needed[i]) != 1)
        xmlSecTransformIdsRegister (needed[i]);
    }
  }
  g_mutex_unlock (&lock);
}

static void
ignore_message (void *user_data, const char *format, ...)
{
}

McxBackend
mcx_backend_enter (void)
{
  mcx_xml_init ();

  /* xmlsec prints through these handlers, and each thread has its own. */
  McxBackend before = { xmlGenericError, xmlGenericErrorContext,
    xmlStructuredError, xmlStructuredErrorContext };
  xmlSetGenericErrorFunc (NULL, ignore_message);
  xmlSetStructuredErrorFunc (NULL, NULL);
  ERR_set_mark ();
  register_algorithms ();
  return before;
}

void
mcx_backend_leave (McxBackend *backend)
{
  ERR_pop_to_mark ();
  xmlSetGenericErrorFunc (backend->generic_data, backend->generic);
  xmlSetStructuredErrorFunc (backend->structured_data, backend->structured);
}
