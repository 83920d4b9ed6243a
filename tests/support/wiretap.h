/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads key, SSRC and index from protected packets, as an eavesdropper would,
 * with none of the engine's code. They have the long MKI, and RTP the ROC. */
#pragma once

#include <glib.h>

typedef GHashTable TestWiretap;

TestWiretap *test_wiretap_new (void);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestWiretap, g_hash_table_unref)

/* The index of @wire. Fails the test if its keystream was seen before. */
guint64 test_wiretap_note (TestWiretap *tap, GBytes *wire);
