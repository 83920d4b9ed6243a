/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where the tests find their data, and scratch folders for what they write. */
#pragma once

#include <glib.h>

/* A path below tests/vectors, such as "lab/gmk-rel14.mikey". */
gchar *test_vector_path (const gchar *format, ...) G_GNUC_PRINTF (1, 2);

/* A path below the other vendors' vectors, which the project does not ship:
 * NULL where they are absent, and the test then skips. */
gchar *test_vendor_path (const gchar *format, ...) G_GNUC_PRINTF (1, 2);

/* The bytes of a hex literal; white space is passed over. */
GBytes *test_hex (const gchar *hex);

/* A new empty folder, removed with its contents at the end of the scope:
 * g_autoptr (TestDir) dir = test_dir_new (); */
typedef gchar TestDir;
TestDir *test_dir_new (void);
void test_dir_free (TestDir *dir);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestDir, test_dir_free)

/* A path for a ledger that nothing has used. It is in memory where the system
 * has such a place, so syncs cost nothing, and goes when the process exits. */
gchar *test_state_dir_new (void);
