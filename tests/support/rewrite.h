/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages as other senders might write them: parse one of ours, change its
 * header or payloads, and sign it again. */
#pragma once

#include "identity/identity.h"
#include "mikey/codec/message.h"

/* Parses @bytes into @message, which is zeros before. */
void test_parse (GBytes *bytes, McxMessage *message);

/* The first payload of @type with @role, which is 0 for all but IDR. */
McxPayload *test_payload (const McxMessage *message, guint8 type, guint8 role);

/* Removes that payload. */
void test_payload_remove (McxMessage *message, guint8 type, guint8 role);

/* Adds @payload in front of the others. */
void test_payload_add (McxMessage *message, McxPayload payload);

/* @message as it now is, signed with @signer. Its last payload is SIGN. */
GBytes *test_rewrite (const McxMessage *message, const McxKeySet *signer);

/* A view of a string literal, which may hold NULs. */
#define TEST_VIEW(literal) \
  { \
    (const guint8 *) (literal), sizeof (literal) - 1 \
  }
