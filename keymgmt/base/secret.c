/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "secret.h"

#include <string.h>

void
mcx_wipe (gpointer data, gsize size)
{
  if (size > 0)
    explicit_bzero (data, size);
}

void
mcx_secret_clear (McxSecret *secret)
{
  mcx_wipe (secret, sizeof *secret);
}

gboolean
mcx_secret_equal (gconstpointer a, gconstpointer b, gsize size)
{
  const volatile guint8 *left = a, *right = b;
  guint8 difference = 0;

  for (gsize i = 0; i < size; i++)
    difference |= left[i] ^ right[i];
  return difference == 0;
}

typedef struct {
  gpointer data;
  gsize size;
} SecretBlock;

static void
block_free (gpointer user_data)
{
  SecretBlock *block = user_data;

  mcx_wipe (block->data, block->size);
  g_free (block->data);
  g_free (block);
}

GBytes *
mcx_secret_bytes_take (gpointer data, gsize size)
{
  SecretBlock *block = g_new (SecretBlock, 1);

  *block = (SecretBlock){ data, size };
  return g_bytes_new_with_free_func (data, size, block_free, block);
}

void
mcx_secret_text_free (McxSecretText *text)
{
  if (text)
    mcx_wipe (text, strlen (text));
  g_free (text);
}
