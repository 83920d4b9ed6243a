/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "heap.h"

#include <malloc.h>
#include <string.h>
#include <unistd.h>

#define EXPORTED __attribute__ ((visibility ("default")))

void glibc_free (void *block) __asm__("__libc_free");
EXPORTED void search_and_free (void *block) __asm__("free");
EXPORTED void *move_block (void *block, size_t size) __asm__("realloc");

static const TestSecrets *watched;
static gint freed[TEST_MAX_SECRETS]; /* atomic */

static gboolean
is_in (const TestSecret *secret, const void *block, gsize size)
{
  return memmem (block, size, secret->bytes, secret->size) != NULL;
}

void
search_and_free (void *block)
{
  const TestSecrets *secrets = g_atomic_pointer_get (&watched);
  gsize size = malloc_usable_size (block);

  if (!block)
    return;
  for (guint i = 0; secrets && i < secrets->count; i++)
    if (is_in (&secrets->each[i], block, size))
      g_atomic_int_set (&freed[i], TRUE);
  explicit_bzero (block, size);
  glibc_free (block);
}

/* Always moves, as any realloc() may. */
void *
move_block (void *block, size_t size)
{
  void *moved = malloc (size);

  if (moved && block) {
    memcpy (moved, block, MIN (size, malloc_usable_size (block)));
    search_and_free (block);
  }
  return moved;
}

void
test_heap_init (void)
{
  g_assert_true (mallopt (M_ARENA_MAX, 1) && mallopt (M_MMAP_MAX, 0));
}

void
test_heap_watch (const TestSecrets *secrets)
{
  g_atomic_pointer_set (&watched, secrets);
}

const gchar *
test_heap_find_freed (TestSecretKind kinds)
{
  for (guint i = 0; i < watched->count; i++)
    if ((watched->each[i].kind & kinds) && g_atomic_int_get (&freed[i]))
      return watched->each[i].name;
  return NULL;
}

const gchar *
test_heap_find_held (TestSecretKind kinds)
{
  gsize size = mallinfo2 ().arena;
  const guint8 *start = (const guint8 *) sbrk (0) - size;

  for (guint i = 0; i < watched->count; i++)
    if ((watched->each[i].kind & kinds) &&
        is_in (&watched->each[i], start, size))
      return watched->each[i].name;
  return NULL;
}
