/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KMS documents at an identity's path, told apart from the many messages
 * that may lie beside them. Not thread-safe. */
#pragma once

#include <glib.h>

typedef struct McxDocuments McxDocuments;

McxDocuments *mcx_documents_new (const gchar *path);
void mcx_documents_free (McxDocuments *documents);

/* Text that changes when a document comes, goes or changes; empty where the
 * path has no regular file. Its cost does not grow with the other files, while
 * the folder is unchanged. */
gchar *mcx_documents_stamp (McxDocuments *documents);
