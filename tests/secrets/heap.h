/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Looking for secrets in the heap. To link this replaces free() and realloc()
 * for the whole process, libraries included, so it needs glibc and a build
 * without sanitizers. Each block is searched as it is freed, and then zeroed.
 */
#pragma once

#include "known.h"

/* Call it first in main(): it keeps every block in the one heap. */
void test_heap_init (void);

/* Searches each block that is freed from now on; @secrets is not on the heap.
 */
void test_heap_watch (const TestSecrets *secrets);

/* The name of a secret of @kinds that was in a block as it was freed, or NULL.
 */
const gchar *test_heap_find_freed (TestSecretKind kinds);

/* The same for the blocks that are in use. */
const gchar *test_heap_find_held (TestSecretKind kinds);
