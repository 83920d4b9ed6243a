/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include <mcx/mcx-key.h>

G_BEGIN_DECLS

/**
 * McxKeyState:
 * @MCX_KEY_STATE_REMOVED: the keyring does not know the key, or no longer
 * @MCX_KEY_STATE_PENDING: held, and its activation time is still to come
 * @MCX_KEY_STATE_ACTIVE: in use
 * @MCX_KEY_STATE_EXPIRED: past its expiry time, or a CSK that its server has
 *   replaced; wiped
 * @MCX_KEY_STATE_REVOKED: withdrawn by its issuer, and wiped
 *
 * Where a key stands in a keyring.
 */
typedef enum {
  MCX_KEY_STATE_REMOVED,
  MCX_KEY_STATE_PENDING,
  MCX_KEY_STATE_ACTIVE,
  MCX_KEY_STATE_EXPIRED,
  MCX_KEY_STATE_REVOKED,
} McxKeyState;

/**
 * MCX_TYPE_KEY_STATE:
 *
 * The #GType of #McxKeyState.
 */
#define MCX_TYPE_KEY_STATE (mcx_key_state_get_type ())
MCX_API GType mcx_key_state_get_type (void);

/**
 * MCX_KEYRING_CONTEXT_TYPE:
 *
 * The type of the GstContext through which elements find a shared keyring, in
 * its field `keyring`.
 */
#define MCX_KEYRING_CONTEXT_TYPE "mcx.keyring"

/**
 * MCX_TYPE_KEYRING:
 *
 * The #GType of #McxKeyring.
 */
#define MCX_TYPE_KEYRING (mcx_keyring_get_type ())

/**
 * McxKeyring:
 *
 * Opens MIKEY-SAKKE messages with its identities, and holds their keys for any
 * number of elements. Every function may be called from any thread, also from
 * a handler of #McxKeyring::key-changed. It has no thread of its own.
 *
 * A call that changes a key, or notices its activation or expiry, emits
 * #McxKeyring::key-changed before it returns: hold no lock that a handler
 * takes. Strings are copied.
 */
MCX_API
G_DECLARE_FINAL_TYPE (McxKeyring, mcx_keyring, MCX, KEYRING, GObject)

/**
 * mcx_keyring_new:
 *
 * Returns: (transfer full): an empty keyring that trusts no signer
 */
MCX_API McxKeyring *mcx_keyring_new (void);

/**
 * mcx_keyring_add_identity:
 * @keyring: a keyring
 * @path: (type filename): a KMS XML file, or a folder of them
 * @error: return location for an error
 *
 * Reads and validates an identity, beside those added before. When its files
 * change, the keyring reads them again before it next opens or makes a message.
 * This reads files and computes pairings, so keep it off a streaming thread.
 *
 * Returns: %TRUE if @path holds a valid key set
 */
MCX_API gboolean mcx_keyring_add_identity (McxKeyring *keyring,
    const gchar *path, GError **error) G_GNUC_WARN_UNUSED_RESULT;

/**
 * mcx_keyring_add_mikey:
 * @keyring: a keyring
 * @mikey: base64 I_MESSAGEs, comma-separated; a `mikey ` prefix is optional.
 *   The text of an SDP, SIP or GKTP document that carries some will do too.
 * @error: return location for an error
 *
 * Opens each message, and adds or revokes its key. A message that is refused
 * does not stop the others, and those for other users are passed over if any
 * is for an identity of @keyring. One that is for this user, in a key period
 * that the identity lacks, is refused with %MCX_ERROR_RECIPIENT. This takes
 * milliseconds for each message, and holds up no packet meanwhile.
 *
 * Returns: %TRUE if none was refused; else @error tells of the first
 */
MCX_API gboolean mcx_keyring_add_mikey (McxKeyring *keyring, const gchar *mikey,
    GError **error) G_GNUC_WARN_UNUSED_RESULT;

/**
 * mcx_keyring_add_key:
 * @keyring: a keyring
 * @key: (transfer none): a key
 * @error: return location for an error
 *
 * Adds a key on the caller's word: no signer is checked. Adding it again
 * changes nothing. @keyring takes a reference of its own.
 *
 * Returns: %FALSE if the key is revoked, wiped or only for removed groups, or
 *   another has its ID
 */
MCX_API gboolean mcx_keyring_add_key (
    McxKeyring *keyring, McxKey *key, GError **error) G_GNUC_WARN_UNUSED_RESULT;

/**
 * mcx_keyring_remove_key:
 * @keyring: a keyring
 * @id: a key's ID
 *
 * Wipes a key. Its message can add it again, unless it is revoked. For a PCK
 * this ends the call, and that message is refused as a replay (RFC 3830 5.4)
 * where #McxKeyring:max-message-age is not 0.
 *
 * Returns: %TRUE if there was such a key
 */
MCX_API gboolean mcx_keyring_remove_key (McxKeyring *keyring, guint32 id);

/**
 * mcx_keyring_remove_group:
 * @keyring: a keyring
 * @group: a group's URI
 *
 * For a user who has left @group (TS 33.179 7.3.7): wipes its keys. A key that
 * other groups share stays, for those alone.
 *
 * Until mcx_keyring_allow_group(), no key comes in for @group, old or new and
 * by whatever way: its messages count as those of another user. Revocations are
 * still taken. The keyring remembers this in memory only.
 */
MCX_API void mcx_keyring_remove_group (McxKeyring *keyring, const gchar *group);

/**
 * mcx_keyring_allow_group:
 * @keyring: a keyring
 * @group: a group's URI
 *
 * For a user who joins @group again: ends mcx_keyring_remove_group(), and does
 * nothing for a group that was not removed. It brings no key back, so add the
 * group's messages afterwards, or set an element's `mikey-location` anew.
 */
MCX_API void mcx_keyring_allow_group (McxKeyring *keyring, const gchar *group);

/**
 * mcx_keyring_limit_signer:
 * @keyring: a keyring
 * @signer: a URI in `trusted-signers`, of the keyring or of an element
 * @groups: (array zero-terminated=1) (nullable): URIs of groups, or %NULL to
 *   lift the limit
 *
 * Lets @signer issue and revoke keys for @groups alone (TS 33.180 5.7.2), and
 * no key without a group. That holds for every element on @keyring, and for the
 * keys that are held already. It gives no trust to a signer who has none.
 *
 * Since: 1.1
 */
MCX_API void mcx_keyring_limit_signer (
    McxKeyring *keyring, const gchar *signer, const gchar *const *groups);

/**
 * mcx_keyring_clear:
 * @keyring: a keyring
 *
 * Wipes every key. Identities and revocations stay, and removed groups stay
 * out.
 */
MCX_API void mcx_keyring_clear (McxKeyring *keyring);

/**
 * mcx_keyring_get_state:
 * @keyring: a keyring
 * @id: a key's ID
 *
 * Returns: where that key stands now
 */
MCX_API McxKeyState mcx_keyring_get_state (McxKeyring *keyring, guint32 id);

/**
 * mcx_keyring_list_keys:
 * @keyring: a keyring
 *
 * Lists the pending and active keys, oldest first: once for each signer who has
 * given the key, whoever trusts that signer. A key's secret lasts as long
 * as a reference to it, so let go of the list soon. The array holds a reference
 * to each key, and g_ptr_array_unref() gives up all of them.
 *
 * Returns: (transfer container) (element-type McxKey): the keys
 */
MCX_API GPtrArray *mcx_keyring_list_keys (McxKeyring *keyring);

G_END_DECLS
