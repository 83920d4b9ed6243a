/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The statements of a keyring, and their life cycle. It has no lock and no
 * clock: each change is appended to a list, for the owner to announce once
 * unlocked. */
#pragma once

#include "keyring/rules/rules.h"

typedef struct {
  McxKey *key; /* wiped */
  McxKeyState state;
} McxChange;

typedef struct {
  McxStatements statements;
  /* The keyring's own lists and the time, which the owner keeps up to date.
   * What ends a statement under these ends it for all, and wipes its key. */
  McxTrust trust;

  GHashTable *messages; /* digest -> McxStatement */
  GHashTable *removed_groups; /* a set of URIs, which no live key names */
  guint n_slots; /* that PCKs and CSKs take up */
  guint64 serial;
  gint64 last_event, next_event; /* no state changes by the clock in between */
  GArray *changes; /* McxChange, its state still to be filled in; or NULL */
} McxStore;

void mcx_store_init (McxStore *store);
void mcx_store_clear (McxStore *store);

/* Each McxStatement about the key @id, or NULL. */
GPtrArray *mcx_store_lookup (const McxStore *store, guint32 id);

/* The best state that a statement about the key @id has. */
McxKeyState mcx_store_get_state (const McxStore *store, guint32 id);

/* The key of each pending or active statement, oldest first. One signer's
 * statements about one key appear as one, with all their groups. */
GPtrArray *mcx_store_list (const McxStore *store);

/* Fails with revoked if @statement is, for all its groups, under @trust. */
MCX_CHECKED gboolean mcx_store_check_not_revoked (const McxStore *store,
    const McxTrust *trust, const McxStatement *statement, GError **error);

/* Forgets a key, but not its revocation. */
gboolean mcx_store_remove (McxStore *store, guint32 id);

/* Takes @group from every key, now and later, and forgets those that have no
 * other. With no @group, forgets all that are held. Revocations stay. */
void mcx_store_remove_group (McxStore *store, const gchar *group);

/* Activates and ends what is due, by the time and the lists in its trust. */
void mcx_store_advance (McxStore *store);

/* The wiped keys that are valid again, because the clock has gone back. Each
 * has its message. */
GPtrArray *mcx_store_list_unexpired (const McxStore *store);

/* Gives the secret of @opened, from its message, back to the statement of
 * @expired. Without @opened, gives that statement up. */
void mcx_store_revive (
    McxStore *store, const McxKey *expired, const McxKey *opened);

/* The steps that admission.c takes. */

/* Every statement, or those about the key *@id, in a list of the caller's. */
GPtrArray *mcx_store_list_statements (const McxStore *store, const guint32 *id);

/* How much of the room for PCKs and CSKs @key would take. */
guint mcx_store_count_slots (const McxKey *key);

/* Adds a copy of @draft, which mcx_store_begin() then gives its first state. */
McxStatement *mcx_store_insert (
    McxStore *store, const McxStatement *draft, GBytes *digest);
void mcx_store_begin (
    McxStore *store, McxStatement *statement, gboolean announce);

/* Takes over @key. */
void mcx_store_set_key (McxStore *store, McxStatement *statement, McxKey *key);

void mcx_store_remember_message (
    McxStore *store, McxStatement *statement, GBytes *digest);

/* Brings the state up to date, and returns whether that changed it. */
gboolean mcx_store_update (McxStore *store, McxStatement *statement);

void mcx_store_note_change (McxStore *store, const McxStatement *statement);

/* Removes @statement as the application would; FALSE where it had ended so. */
gboolean mcx_store_retire (McxStore *store, McxStatement *statement);

/* Frees @statement, without a word. */
void mcx_store_drop (McxStore *store, McxStatement *statement);
