/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the bytes of an I_MESSAGE to its key. */
#pragma once

#include "mikey/key-data.h"

/* Judges a message whose signature holds, before a pairing is spent on it.
 * Of @key, only the tag of id, created, both parties and owner are set; it may
 * fill in the URI of a hidden party that it has proved. It is asked again
 * where the message may be for another key set. */
typedef gboolean (*McxAdmitFunc) (
    McxKeyData *key, gpointer user_data, GError **error);

/* Parses @bytes, finds the key set that it is for (as responder, or through
 * SAKKE-to-self), verifies its signature, asks @admit (may be NULL), and only
 * then decapsulates the key and decrypts its parameters.
 *
 * @key is zeros before, and is to be cleared after, whatever the result. Each
 * departure from the standard that was accepted adds a string to @notes, which
 * may be NULL. A message for someone else fails with recipient, and cheaply.
 *
 * So does one for a user of @identity who lacks the key set of its period, and
 * only that sets lacks_key_set in @key. The tag of id and created then say what
 * the message says; nothing has verified them. */
MCX_CHECKED gboolean mcx_message_open (GBytes *bytes,
    const McxIdentity *identity, McxAdmitFunc admit, gpointer user_data,
    McxKeyData *key, GPtrArray *notes, GError **error);
