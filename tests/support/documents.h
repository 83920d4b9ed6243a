/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* KMS documents as text, for tests that vary them. */
#pragma once

#include "identity/identity.h"

/* The text of tests/vectors/lab/identities/@name.xml. */
gchar *test_document (const gchar *name);

/* The text of @bytes, which are taken. */
gchar *test_document_take (GBytes *bytes);

/* @text with each match of the regular expression @pattern, of which there must
 * be one, replaced. A dot matches a line end too. */
gchar *test_document_edit (
    const gchar *text, const gchar *pattern, const gchar *replacement);

/* mcx_identity_parse() of the texts up to a NULL. */
McxIdentity *test_documents_parse (
    GError **error, const gchar *first, ...) G_GNUC_NULL_TERMINATED;

/* Asserts that @text matches the glob @pattern, and shows both if not. */
void test_assert_matches (const gchar *text, const gchar *pattern);
