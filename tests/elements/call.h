/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A group call from Alice to Bob in a lab, on keyrings whose clocks stand. */
#pragma once

#include "keyring/keyring-private.h"
#include "rig.h"

typedef struct {
  TestLab *lab;
  McxKeyring *keyrings[TEST_N_SIDES];
  TestRig *rigs[TEST_N_SIDES];
} TestCall;

/* Playing at TEST_TIME, with no key. Both also hold the key set for @later. */
TestCall *test_call_new (const gchar *encoder_properties, gint64 later);
void test_call_free (TestCall *call);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (TestCall, test_call_free)

void test_call_set_time (TestCall *call, gint64 now);

/* A random GMK of TEST_GROUP in @key, which holds nothing yet. */
void test_gmk_init (McxKeyData *key, gint64 activation);

/* The GMS's base64 message with @key for @side, made at that side's time. */
gchar *test_call_seal (TestCall *call, TestSide side, const McxKeyData *key);

/* Whether add-mikey took @mikey. */
gboolean test_call_add (TestCall *call, TestSide side, const gchar *mikey);

/* Gives @key to both sides. */
void test_call_give (TestCall *call, const McxKeyData *key);

/* How many streams @side holds session keys for. */
guint test_call_count_streams (TestCall *call, TestSide side);
