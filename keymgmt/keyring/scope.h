/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One user of a keyring, such as an element: who it is, whom it trusts, and
 * which keys it may use. */
#pragma once

#include "key-private.h"

typedef enum {
  MCX_ROLE_AUTO,
  MCX_ROLE_INITIATOR,
  MCX_ROLE_RESPONDER,
  MCX_ROLE_MONITOR,
} McxRole;

/* The fields are the element properties of the same names. */
typedef struct {
  gchar *user; /* NULL: that of the identity which opened each key */
  gboolean user_implied; /* by an identity, whose pseudonyms count too */
  gchar *group;
  gchar *peer;
  GStrv trusted_signers; /* NULL: the keyring's */
  GStrv trusted_servers; /* likewise */
  gint64 max_message_age; /* -1: the keyring's */
  gint64 key_id; /* -1: any */
  gint64 rtcp_key_id; /* -1: any */
  gint rtcp_cs_id; /* -1: by the key's type */
  McxService service;
  McxRole role;
  gboolean first_to_answer;
} McxScope;

#define MCX_SCOPE_INIT \
  ((McxScope){ .max_message_age = -1, \
      .key_id = -1, \
      .rtcp_key_id = -1, \
      .rtcp_cs_id = -1 })

/* A deep copy into @copy, which holds nothing yet. */
MCX_PRIVATE_API void mcx_scope_copy (const McxScope *scope, McxScope *copy);
MCX_PRIVATE_API void mcx_scope_clear (McxScope *scope);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxScope, mcx_scope_clear)

typedef enum {
  MCX_TRAFFIC_RTP,
  MCX_TRAFFIC_RTCP,
} McxTraffic;

/* Whether its role names one side of a private call. */
static inline gboolean
mcx_scope_has_side (const McxScope *scope)
{
  return scope->role == MCX_ROLE_INITIATOR || scope->role == MCX_ROLE_RESPONDER;
}

/* Who sends under @key here; NULL where nothing says. */
MCX_PRIVATE_API const gchar *mcx_scope_get_user (
    const McxScope *scope, const McxKey *key);

/* Whether, by the role, the called user signed the PCK @key: in a
 * first-to-answer call (TS 33.180 7.2.4.2). */
MCX_CHECKED gboolean mcx_scope_is_from_callee (
    const McxScope *scope, const McxKey *key);

/* The CS-ID to send under. Fails where a PCK's direction is not known, and for
 * a monitor. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_scope_get_send_cs_id (
    const McxScope *scope, const McxKey *key, guint8 *cs_id, GError **error);

/* A crypto session that may be heard. */
typedef struct {
  guint8 cs_id;
  const gchar *talker; /* a PCK's party, if known; lives as long as the key */
} McxDirection;

/* Fills @directions and counts them: the far side's alone in a private call,
 * so that one's own packets are refused; both for a monitor, and where nothing
 * says which side this is. */
MCX_PRIVATE_API guint mcx_scope_get_directions (
    const McxScope *scope, const McxKey *key, McxDirection directions[2]);
