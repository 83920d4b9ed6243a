/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The secrets of a call from Alice to Bob, for tests that search for them. */
#pragma once

#include "support/lab.h"

#define TEST_MAX_SECRETS 24U

typedef enum {
  TEST_SECRET_KEY = 1U << 0, /* the GMK or PCK, and its master key */
  TEST_SECRET_SESSION = 1U << 1, /* what libsrtp derives from that */
  TEST_SECRET_IDENTITY = 1U << 2, /* an SSK or RSK */
  TEST_SECRET_SALT = 1U << 3, /* the master salt */
  TEST_SECRET_XML = 1U << 4, /* the RSK as its file spells it */
} TestSecretKind;

typedef struct {
  const gchar *name;
  TestSecretKind kind;
  guint8 bytes[MCX_SECRET_SIZE]; /* of a longer secret, the last ones */
  gsize size;
} TestSecret;

/* It points to nothing on the heap, so a search of the heap does not find it.
 */
typedef struct {
  TestSecret each[TEST_MAX_SECRETS];
  guint count;
} TestSecrets;

/* Adds @key, and the keys under which Alice sends RTP with it. */
void test_secrets_add_key (TestSecrets *secrets, const McxKeyData *key);

/* Adds the SSK and RSK of each key set of @user; the RSK also as it is held. */
void test_secrets_add_user (
    TestSecrets *secrets, TestLab *lab, const gchar *user);

/* @key as ID:KEY:RAND. */
McxSecretText *test_key_to_text (const McxKeyData *key);
