/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Bob's keyring in a lab, with its clock stopped at TEST_TIME. It trusts the
 * GMS. For g_test_add(). */
#pragma once

#include "keyring/keyring-private.h"
#include "lab.h"

typedef struct {
  TestLab *lab;
  McxKeyring *ring;
  GString *changes; /* the state of each key-changed, each with a space after */
  gint64 clock; /* the last message's timestamp; each is later than that */
} TestRing;

void test_ring_add_case (
    const gchar *path, void (*test) (TestRing *fixture, gconstpointer unused));

/* A random key of @type for @group, which may be NULL. */
void test_ring_make_key (McxKeyData *key, McxKeyType type, const gchar *group);

/* The message that carries @key from @signer to Bob, in base64. */
gchar *test_ring_seal (
    TestRing *fixture, const McxKeyData *key, const gchar *signer);

/* Seals @key, and has the keyring take it. */
void test_ring_deliver (
    TestRing *fixture, const McxKeyData *key, const gchar *signer);

/* Delivers a new key, and returns its ID. */
guint32 test_ring_deliver_new (TestRing *fixture, McxKeyType type,
    const gchar *signer, const gchar *group);

/* Asserts that the keyring refuses @mikey with @code, and says @words. */
void test_ring_assert_refused (
    TestRing *fixture, const gchar *mikey, McxError code, const gchar *words);
