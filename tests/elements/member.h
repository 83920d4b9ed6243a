/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Bob as a group's member, and the messages that tests/vectors/lab has for
 * him. Another implementation made them. */
#pragma once

#include "rig.h"

/* The key in gmk-rel14. */
#define TEST_LAB_KEY_ID 0x0d874f30U
#define TEST_LAB_KEY \
  "0d874f30:b8f96fc53406e89ace73fbd858efec24:490f8a7b32b50f479c6f65b2d5c51de4"
#define TEST_LAB_GROUP "sip:fire-1@example.org"

/* A stopped element with Bob's identity, which trusts the GMS. */
TestRig *test_member_new_stopped (TestSide side);

/* The same, playing. */
TestRig *test_member_new (TestSide side);

/* The base64 message in tests/vectors/lab/@name.mikey. */
gchar *test_member_read_mikey (const gchar *name);

/* Sets the property `mikey` to that message. */
void test_member_set_mikey (TestRig *rig, const gchar *name);

/* Sends the element's usual caps, with @mikey in @field. */
void test_rig_send_caps (TestRig *rig, const gchar *field, const gchar *mikey);

/* Takes @structure, and sends it the way that @type goes: downstream if it
 * can. */
void test_rig_send_event (
    TestRig *rig, GstEventType type, GstStructure *structure);

/* The structure of a key event. */
GstStructure *test_key_event_new (const gchar *mikey);
