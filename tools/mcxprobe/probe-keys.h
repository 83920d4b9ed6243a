/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The options that give keys, named as the elements' properties, and the keys
 * that a command works with, on the clock of its capture. */
#pragma once

#include "base/input-limits.h"
#include "cli/command.h"
#include "identity/identity.h"
#include "keyring/rules/signer-trust.h"
#include "srtp/receive/receiver.h"

typedef struct {
  GStrv identity;
  gchar *mikey;
  GStrv mikey_location;
  GStrv trusted_signers;
  GStrv trusted_servers;
  gchar *key;
  gint64 max_message_age;
  gchar *user;
  gchar *group;
  gchar *peer;
  gchar *key_id;
  gint64 service;
  gint64 role;
  gchar *rtcp_key_id;
  gint64 rtcp_cs_id;
  GStrv talkers;
} McxKeyOptions;

/* The choices of --role, by McxRole. */
const gchar *mcxprobe_role_choice (guint index);

/* Reads the 8 hex digits of @option into *@id, unless @text is NULL. */
MCX_CHECKED gboolean mcxprobe_parse_id (
    const gchar *option, const gchar *text, gint64 *id, GError **error);

#define MCXPROBE_KEY_FIELD(at, name) ((at) + offsetof (McxKeyOptions, name))

/* Rows for a command's table. @at is the offset of its McxKeyOptions. */
/* clang-format off */
#define MCXPROBE_KEY_OPTIONS(at) \
  { "identity", "PATH", MCX_OPTION_PATHS, MCXPROBE_KEY_FIELD (at, identity), \
      "the KMS XML file, or folder of them, that opens messages" }, \
  { "mikey", "BASE64", MCX_OPTION_TEXT, MCXPROBE_KEY_FIELD (at, mikey), \
      "I_MESSAGEs, parted by commas" }, \
  { "mikey-location", "PATH", MCX_OPTION_PATHS, \
      MCXPROBE_KEY_FIELD (at, mikey_location), \
      "a file of I_MESSAGEs, a folder of such files, or -" }, \
  { "trusted-signers", "URIS", MCX_OPTION_URIS, \
      MCXPROBE_KEY_FIELD (at, trusted_signers), \
      "who may issue a GMK, MKFC, MuSiK or MSCCK, parted by commas; any " \
      "allows everyone", .max = MCX_MAX_SIGNERS }, \
  { "trusted-servers", "URIS", MCX_OPTION_URIS, \
      MCXPROBE_KEY_FIELD (at, trusted_servers), \
      "who may send a CSK, MKFC, MuSiK or MSCCK but no GMK, parted by commas", \
      .max = MCX_MAX_SIGNERS }, \
  { "key", "ID:KEY:RAND", MCX_OPTION_TEXT, MCXPROBE_KEY_FIELD (at, key), \
      "keys in hex, parted by commas; - reads them from standard input" }, \
  { "max-message-age", "SECONDS", MCX_OPTION_NUMBER, \
      MCXPROBE_KEY_FIELD (at, max_message_age), \
      "the age or skew allowed to a PCK or CSK message; 0 allows any", \
      .fallback = "300", .max = G_MAXUINT }, \
  { "user", "URI", MCX_OPTION_URI, MCXPROBE_KEY_FIELD (at, user), \
      "own MC service ID, if not the identity's" }, \
  { "group", "URI", MCX_OPTION_URI, MCXPROBE_KEY_FIELD (at, group), \
      "use only this group's keys" }, \
  { "peer", "URI", MCX_OPTION_URI, MCXPROBE_KEY_FIELD (at, peer), \
      "use only the keys of private calls with this user" }, \
  { "key-id", "ID", MCX_OPTION_TEXT, MCXPROBE_KEY_FIELD (at, key_id), \
      "use only this media key: 8 hex digits" }, \
  { "service", "NAME", MCX_OPTION_CHOICE, MCXPROBE_KEY_FIELD (at, service), \
      "the service, which picks the CS-ID", .fallback = "mcptt", \
      .choice = mcx_service_choice }, \
  { "role", "NAME", MCX_OPTION_CHOICE, MCXPROBE_KEY_FIELD (at, role), \
      "own side of a private call; without it a listener hears both", \
      .choice = mcxprobe_role_choice }, \
  { "rtcp-key-id", "ID", MCX_OPTION_TEXT, \
      MCXPROBE_KEY_FIELD (at, rtcp_key_id), \
      "use only this key for RTCP: 8 hex digits" }, \
  { "rtcp-cs-id", "N", MCX_OPTION_NUMBER, MCXPROBE_KEY_FIELD (at, rtcp_cs_id), \
      "the CS-ID for RTCP, if not that of the key's type", \
      .max = G_MAXUINT8 }, \
  { "talkers", "URIS", MCX_OPTION_URIS, MCXPROBE_KEY_FIELD (at, talkers), \
      "who may talk, parted by commas: names talkers, and opens a group's " \
      "4-byte MKI" }
/* clang-format on */

typedef enum {
  MCXPROBE_LISTEN, /* without --role, hears both sides of a private call */
  MCXPROBE_SEND,
} McxProbeUse;

typedef struct {
  McxKeyring *keyring; /* has no identity; empty until the time is first set */
  McxScope scope;
  McxReceiverOptions receiver; /* the defaults, with --talkers */

  /* Private. */
  McxIdentity *identity; /* or NULL */
  McxTrust trust;
  guint n_refused; /* messages and keys; the first few got a warning */
  GArray *plan; /* PlannedKey; once started, the next that is due comes last */
  gboolean started;
  GHashTable *seen; /* digests of messages that were taken: SIP repeats them */
  GError *foreign; /* why the first planned message for another user failed */
  gboolean has_own; /* a planned message was for this user */
  gboolean warned_of_sip;
} McxProbeKeys;

/* Reads and opens what @options name; they must outlive the result. Fails on a
 * bad option or file. A message that is refused only gets a warning. */
MCX_CHECKED McxProbeKeys *mcxprobe_keys_new (
    const McxKeyOptions *options, McxProbeUse use, GError **error);
void mcxprobe_keys_free (McxProbeKeys *keys);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxProbeKeys, mcxprobe_keys_free)

/* Sets the keyring's clock to @now, in Unix seconds. Call it before each
 * packet, and before the keyring is first used; it is cheap.
 *
 * The options' messages arrive as they would have at a radio: a group's key at
 * once, a PCK or CSK as soon as its age allows, and a revocation or a key's
 * further message at its own timestamp. */
void mcxprobe_keys_set_time (McxProbeKeys *keys, gint64 now);

/* Takes the I_MESSAGEs of the UDP payload @datagram, if that is SIP, at the
 * time last set. Cheap for any other. */
void mcxprobe_keys_take_sip (McxProbeKeys *keys, McxReader datagram);

/* A fresh receiver with the keyring and the scope. */
MCX_CHECKED McxReceiver *mcxprobe_keys_new_receiver (const McxProbeKeys *keys,
    const McxReceiverOptions *options, GError **error);
