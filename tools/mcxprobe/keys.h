/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The keys that a command works with, on the clock of its capture. */
#pragma once

#include "key-options.h"
#include "srtp/receive/receiver.h"

typedef enum {
  MCXPROBE_LISTEN, /* without --role, hears both sides of a private call */
  MCXPROBE_SEND,
} McxProbeUse;

typedef struct {
  McxKeyring *keyring; /* has no identity; empty until the time is first set */
  McxScope scope;
  McxReceiverOptions receiver; /* the defaults, with --talkers */
  guint n_refused; /* messages and keys; the first few got a warning */

  /* Private. */
  struct McxKeySupply *supply;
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
 * further message at its own timestamp. Returns whether any arrived. */
gboolean mcxprobe_keys_set_time (McxProbeKeys *keys, gint64 now);

/* Takes the I_MESSAGEs of the UDP payload @datagram, if that is SIP, at the
 * time last set. Cheap for any other. Returns whether a new one was taken. */
gboolean mcxprobe_keys_take_sip (McxProbeKeys *keys, McxReader datagram);

/* A fresh receiver with the keyring, the scope and the receiver options. */
MCX_CHECKED McxReceiver *mcxprobe_keys_new_receiver (
    const McxProbeKeys *keys, GError **error);
