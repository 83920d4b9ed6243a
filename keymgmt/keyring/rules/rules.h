/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which key: the rules of docs/keys.md. Everything that decides whether a key
 * may be sent or opened under is in rules.c, and changes no state. */
#pragma once

#include <mcx/mcx-keyring.h>

#include "keyring/scope.h"

/* In a list of signers or servers, for labs: every user of a known KMS. */
#define MCX_ANY_SIGNER "any"

/* How long before its activation a listener accepts a key: clocks differ. */
#define MCX_ACTIVATION_GRACE 300

#define MCX_NEVER G_MAXINT64

/* Rule 1. What one message says: this signer gives this key to this audience
 * for this time, or revokes it. Times are Unix seconds. */
typedef struct {
  McxKey *key; /* wiped unless pending or active */
  McxKeyState state; /* for all elements; for one it may have ended sooner */
  gboolean served; /* see mcx_rules_note_use() */
  gboolean is_answer; /* a PCK, given to an element whose role makes it one */

  /* Its place among the keys of its audience. A revocation may not tell. */
  gboolean is_ranked;
  gint64 first_created; /* of the signer's first such message; microseconds */
  gint64 arrival;
  guint64 serial; /* order of arrival */

  gint64 revoked_at; /* by that revocation's timestamp, or MCX_NEVER */
  gint64 replaced_at; /* of a CSK, by one from its other party, or MCX_NEVER */

  /* For the store. */
  GBytes *digest; /* of its message, or NULL */
  gint64 fresh_until; /* that message passes max-message-age until then */
  guint slots; /* of the room for PCKs and CSKs */
  GList link; /* in pairs */
} McxStatement;

typedef struct {
  GHashTable *by_id; /* key ID -> GPtrArray of McxStatement, oldest first */
  GQueue pairs; /* those about a PCK or CSK, oldest first */
  GHashTable *csk_owners; /* mcx_rules_name_csk_owner() -> how many */
} McxStatements;

/* Whom one element, keyring or tool believes. Each pointer may be NULL. */
typedef struct {
  const gchar *const *signers;
  const gchar *const *servers;
  const gchar *peer;
  GHashTable *limits; /* a signer's URI -> GStrv: the only groups it may key */
  GHashTable
      *home_signers; /* URIs that have signed with a key of our own KMS */

  /* For messages as they arrive. */
  gint64 max_age; /* seconds, for a PCK or CSK; 0: no limit */
  gint64 now;
  const gchar *fault; /* why a list was refused, or NULL */
} McxTrust;

/* The statements as one element sees them, during one query. */
typedef struct {
  const McxStatements *statements;
  const McxScope *scope;
  McxTrust trust;

  /* Zeros at first: what is held for the peer, looked up when needed. */
  gboolean knows_peer, has_peer_pck, has_peer_csk;
} McxView;

/* Statements */

/* Whether two parties are one user, also across key periods where either URI is
 * known. */
MCX_CHECKED gboolean mcx_rules_same_party (
    const McxParty *a, const McxParty *b);

/* Whether both are between the same two users, whichever of them signed. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_rules_same_pair (
    const McxKey *a, const McxKey *b);

/* Whether both are one signer's word about one key: given, or else revoked. */
MCX_CHECKED gboolean mcx_rules_same_source (const McxKey *a, const McxKey *b);

/* The user who holds @key: the account, where a pseudonym received it. */
const gchar *mcx_rules_name_holder (const McxKey *key);

/* The user whose own CSK @key would be; "" for the application's; or NULL. */
const gchar *mcx_rules_name_csk_owner (const McxKey *key);

/* Above 0 where @a replaces @b; both have a message, or neither has. */
gint mcx_rules_compare (const McxStatement *a, const McxStatement *b);

/* When @statement takes effect, as far as its signer can say so. */
gint64 mcx_rules_get_start (const McxStatement *statement);

/* Trust */

/* Whether a list of @trust has the name of @signer; "any" names nobody. */
MCX_CHECKED gboolean mcx_rules_is_listed (
    const McxTrust *trust, const McxParty *signer);

/* Whether the signer of @key may issue it to @group. With a NULL @group, to any
 * group at all. For a PCK or CSK the element has yet to have its say. */
MCX_CHECKED gboolean mcx_rules_may_issue (
    const McxTrust *trust, const McxKeyData *key, const gchar *group);

/* The same for at least one group of @key. */
MCX_CHECKED gboolean mcx_rules_trusts (
    const McxTrust *trust, const McxKey *key);

/* Whether @csk is signed by @user, or by a member of a list. */
MCX_CHECKED gboolean mcx_rules_knows_csk_signer (
    const McxTrust *trust, const McxKeyData *csk, const gchar *user);

/* Whether @revocation ends @key for @group. */
MCX_CHECKED gboolean mcx_rules_revokes (const McxTrust *trust,
    const McxKey *revocation, const McxKey *key, const gchar *group);

/* Whether @new is a CSK that the other party of the earlier CSK @old sent. */
MCX_CHECKED gboolean mcx_rules_is_download (
    const McxStatement *new, const McxStatement *old);

/* Whether such a CSK has ended @statement by now, under @trust. */
MCX_CHECKED gboolean mcx_rules_is_replaced (
    const McxTrust *trust, const McxStatement *statement);

/* The state of @statement for @group, under @trust. */
McxKeyState mcx_rules_get_state (const McxStatements *statements,
    const McxTrust *trust, const McxStatement *statement, const gchar *group);

/* Use */

/* Whether a key's own message is here, which says more about its audience and
 * times than @statement: the application's, or a revocation. */
MCX_CHECKED gboolean mcx_rules_is_told_better (
    const McxView *view, const McxStatement *statement);

/* Whether @statement may protect @traffic for @group here, in some state. */
MCX_CHECKED gboolean mcx_rules_covers (McxView *view,
    const McxStatement *statement, McxTraffic traffic, const gchar *group);

/* Whether @statement is a CSK that should be of use here, but for its signer.
 */
MCX_CHECKED gboolean mcx_rules_distrusts_csk (
    McxView *view, const McxStatement *statement);

/* Where several keys could serve a sender, only the highest class counts. One
 * of class 0 is not sent under. */
guint mcx_rules_get_class (McxView *view, const McxStatement *statement);

/* Whether @key reaches, for @group, those whom a sender reached before. */
MCX_CHECKED gboolean mcx_rules_may_follow (McxView *view, McxTraffic traffic,
    const McxKey *audience, const McxKey *key, const gchar *group);

/* Whether @revoked, which is revoked for @group, had been in force by then. */
MCX_CHECKED gboolean mcx_rules_was_in_force (
    McxView *view, const McxStatement *revoked, const gchar *group);

/* Whether it had thereby replaced @statement. */
MCX_CHECKED gboolean mcx_rules_had_replaced (McxView *view,
    const McxStatement *revoked, const McxStatement *statement,
    const gchar *group);

/* Whether a packet that @scope has sent, or else heard, shows that @key is in
 * use as its message has it: a GMK has replaced the earlier ones, and the
 * signer of a PCK is the caller. */
MCX_CHECKED gboolean mcx_rules_note_use (
    const McxScope *scope, const McxKey *key, gboolean sent);
