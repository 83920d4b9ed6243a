/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The fields of a parsed message, from its payloads in any order. Nothing in
 * them has been verified. */
#pragma once

#include "mikey/codec/message.h"
#include "mikey/key-data.h"

/* Pointers and views are into the McxMessage, which must outlive them. */
typedef struct {
  guint32 csb_id; /* its purpose tag is a defined one */
  gint64 time; /* Unix microseconds */
  gint64 seconds; /* the same in seconds */
  McxReader rand;
  /* Each has a uri or else a uid, and may lack a kms_uri. Of its period only
   * kms_nul is set: whether that URI came with a NUL. */
  McxParty initiator;
  McxParty responder;
  gboolean private_roles; /* roles that senders may have the other way round */
  gboolean shared_kms_role; /* role 3 alone, which does not say whose KMS */
  const guint8 *sakke; /* R | H */
  const guint8 *sakke_to_self; /* or NULL */
  const McxPayload *parameters; /* or NULL */
  const McxPayload *signature; /* ECCSI, of the right size */
} McxMessageFields;

/* Fails with malformed where a payload is missing, repeated or senseless, with
 * policy on another algorithm, or with limit. @fields is zeros before, and is
 * to be cleared after. */
MCX_CHECKED gboolean mcx_message_fields_read (const McxMessage *message,
    McxMessageFields *fields, GPtrArray *notes, GError **error);

void mcx_message_fields_clear (McxMessageFields *fields);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxMessageFields, mcx_message_fields_clear)
