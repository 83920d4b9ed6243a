/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the plugin and the tools need of McxKeyring beyond its public side.
 *
 * Functions marked "emits" may emit key-changed (McxKey *wiped_key, McxKeyState
 * state) on the calling thread, and are called with no lock held. The others
 * never emit and never wait for a pairing, so the packet engine may call them
 * under its owner's lock.
 *
 * Its properties are trusted-signers and trusted-servers (strings), and
 * max-message-age (uint). */
#pragma once

#include <mcx/mcx-keyring.h>

#include "keyring/rules/choice.h"

#define MCX_DEFAULT_MAX_MESSAGE_AGE 300U

/* Told of each refusal, whose text names the file and line where there is one.
 * No lock is held. */
typedef void (*McxRefusalFunc) (const GError *refusal, gpointer user_data);

/* The identities as the first of many deliveries found them, for the others to
 * share. Without it each looks at every identity file, and a folder that holds
 * both an identity and messages costs the square of its size. Zeros at first.
 */
typedef struct {
  GPtrArray *identities;
  GError *error; /* why there are none */
} McxBatch;

static inline void
mcx_batch_clear (McxBatch *batch)
{
  g_clear_pointer (&batch->identities, g_ptr_array_unref);
  g_clear_error (&batch->error);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxBatch, mcx_batch_clear)

/* What became of some messages; the calls below add to it. */
typedef struct {
  McxRefusalFunc refused; /* in: may be NULL */
  gpointer user_data; /* in */
  McxBatch *batch; /* in: may be NULL */
  /* in, may be NULL: a set that owns GBytes. It gains the digest of each
   * message that is taken, and a message that is in it is passed over as taken.
   */
  GHashTable *taken;
  guint n_taken; /* added, revoked, or known already */
  guint n_refused;
  guint n_early; /* of those: dated ahead of the clock */
  guint n_foreign; /* for other users: counted, and not passed to refused */
  GError *foreign; /* the refusal of the first of those */
} McxDelivery;

static inline void
mcx_delivery_clear (McxDelivery *delivery)
{
  g_clear_error (&delivery->foreign);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxDelivery, mcx_delivery_clear)

/* Takes the messages in @content, in any container, under the trust of @scope.
 * @name (may be NULL) goes in front of refusals. An old message of a key that
 * is revoked is refused with revoked, and one for this user in a key period
 * that the identity lacks with recipient. Emits. */
void mcx_keyring_take_messages (McxKeyring *keyring, const McxScope *scope,
    McxReader content, const gchar *name, McxDelivery *delivery);

/* As mcx_keyring_add_identity(). Gives the only user of @path, or NULL where
 * it has several, and a string for each key set or file that was refused
 * beside the valid ones. A path that is known and unchanged costs no pairing.
 */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_keyring_add_identity_full (
    McxKeyring *keyring, const gchar *path, gchar **user, GStrv *problems,
    GError **error);

/* Text that changes with the identities and their files, after which a message
 * that was refused may open. Reads folders. */
gchar *mcx_keyring_stamp_identities (McxKeyring *keyring);

/* Sets the property @name, and leaves g_object_notify() to the caller. */
MCX_PRIVATE_API void mcx_keyring_store_property (
    McxKeyring *keyring, const gchar *name, const GValue *value);

/* Adds the revocations that are stored in @folder, if there is one. Goes on
 * past a file that it cannot read, and fails with file. Emits. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_keyring_load_revocations (
    McxKeyring *keyring, const gchar *folder, GError **error);

/* Stores there each revocation that counts for @scope, or only those of the key
 * *@id. Fails with file. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_keyring_save_revocations (
    McxKeyring *keyring, const McxScope *scope, const guint32 *id,
    const gchar *folder, GError **error);

/* Makes a PCK from the user of @scope to its peer, with SAKKE-to-self, and adds
 * it. Returns its I_MESSAGE in base64, and its ID. Emits. */
MCX_PRIVATE_API MCX_CHECKED gchar *mcx_keyring_make_offer (McxKeyring *keyring,
    const McxScope *scope, guint32 *key_id, GError **error);

/* Brings the keys in line with the clock, which may have gone back, and returns
 * its time. Cheap where nothing is due: call it before each packet or list.
 * Emits, and may open a message again. */
MCX_PRIVATE_API gint64 mcx_keyring_tick (McxKeyring *keyring);

/* Fails with identity where the keyring has identities, and none has the
 * user of @scope, or that user's last key period ends soon. Reads folders. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_keyring_check_user (
    McxKeyring *keyring, const McxScope *scope, GError **error);

/* Whether the key @id is held, or known to have ended. */
MCX_PRIVATE_API gboolean mcx_keyring_has_id (McxKeyring *keyring, guint32 id);

/* Stops the keyring's clock at @now (Unix seconds) and ticks: for tests, and
 * for judging a capture by its own time. Emits. */
void mcx_keyring_set_time (McxKeyring *keyring, gint64 now);

/* The keyring's clock, in Unix seconds. */
MCX_PRIVATE_API gint64 mcx_keyring_get_time (McxKeyring *keyring);

/* Changes whenever find or choose could answer differently. Takes no lock.
 * Read it before asking, and keep it with the answer. */
MCX_PRIVATE_API guint mcx_keyring_get_generation (McxKeyring *keyring);

/* A new reference to the key @id, if a listener with @scope may use it now for
 * @traffic. @state tells why not: an active or pending key is outside the scope
 * or too early. Allocates nothing. */
MCX_PRIVATE_API McxKey *mcx_keyring_find (McxKeyring *keyring,
    const McxScope *scope, guint32 id, McxTraffic traffic, McxKeyState *state);

/* A new reference to the newest active key that @scope may send under, for the
 * audience of @choice. Fills in the results of @choice.
 *
 * Fails with no-key or ambiguous, and says which key is missing or which
 * property would decide. Its cost grows with the keyring: keep the answer until
 * the generation changes. */
MCX_PRIVATE_API MCX_CHECKED McxKey *mcx_keyring_choose (McxKeyring *keyring,
    const McxScope *scope, McxChoice *choice, GError **error);

/* Notes that @scope has sent, or else heard, a packet under @key. */
MCX_PRIVATE_API void mcx_keyring_note_use (McxKeyring *keyring,
    const McxScope *scope, const McxKey *key, gboolean sent);

/* The max-message-age that holds for @scope. */
MCX_PRIVATE_API gint64 mcx_keyring_get_max_age (
    McxKeyring *keyring, const McxScope *scope);

/* The keys that mcx_keyring_describe() has something to say of. */
MCX_PRIVATE_API GPtrArray *mcx_keyring_list_keys_of (
    McxKeyring *keyring, const McxScope *scope);

/* What @key, from key-changed or a list, is to @scope now: a description and
 * its @state, or NULL where it is of no concern. Fails with untrusted for a CSK
 * that is meant for the user, but is not taken from its signer. */
MCX_PRIVATE_API McxKey *mcx_keyring_describe (McxKeyring *keyring,
    const McxScope *scope, McxKey *key, McxKeyState *state, GError **error);
