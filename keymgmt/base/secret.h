/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Secrets that wipe themselves. */
#pragma once

#include "error.h"

/* A 128-bit key: the SSV of SAKKE, and so every key that MIKEY carries. */
#define MCX_SECRET_SIZE 16U
typedef struct {
  guint8 bytes[MCX_SECRET_SIZE];
} McxSecret;

/* g_auto (McxSecret) ssv = MCX_SECRET_INIT; */
#define MCX_SECRET_INIT ((McxSecret){ { 0 } })

void mcx_secret_clear (McxSecret *secret);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxSecret, mcx_secret_clear)

/* Zeroes memory in a way that the compiler keeps. */
void mcx_wipe (gpointer data, gsize size);

/* Compares in a time that does not depend on the contents. */
MCX_CHECKED gboolean mcx_secret_equal (
    gconstpointer a, gconstpointer b, gsize size);

/* Takes @data from g_malloc(); it is wiped when the last reference goes. */
GBytes *mcx_secret_bytes_take (gpointer data, gsize size);

/* A string that is wiped when freed: g_autoptr (McxSecretText) hex = ...; */
typedef gchar McxSecretText;
void mcx_secret_text_free (McxSecretText *text);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxSecretText, mcx_secret_text_free)
