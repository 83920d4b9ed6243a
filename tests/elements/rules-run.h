/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One seed of rules.c: real elements on one keyring, beside the model. Where
 * they differ, the run has failed, and the last of its steps says how. */
#pragma once

#include <mcx/mcx-keyring.h>

#include "rig.h"
#include "rules-oracle.h"

/* What must be said, or not happen, besides the model's clauses. */
typedef enum {
  TAKEN,
  REFUSED,
  UNOPENED,
  FELL_SILENT,
  WENT_BACK,
  REPLAYED,
  HAD_TO_SEND,
  HAD_TO_OPEN,
  N_EVENTS,
} Event;

extern const gchar *const event_texts[N_EVENTS];

typedef struct {
  TestLab *labs[2]; /* ours, and the partner's */
  guint events[N_EVENTS];
  guint both_ways[N_CLAUSES]; /* keys that it alone forbade, and that flowed */
} Totals;

typedef struct {
  TestRig *rig;
  GstHarness *rtcp; /* a decoder's */
  gboolean warned; /* in this step */
} Element;

typedef struct {
  guint32 id, secret;
  TestRig *talkers[2]; /* a PCK has one for each direction */
  GBytes *heard; /* a packet of a private call that a decoder opened */
  GBytes *recorded; /* the same, before the latest restart */
  gboolean flowed;
  guint forbidden;
} Key;

typedef struct {
  Totals *totals;
  GRand *rand;
  GString *steps;
  gboolean failed;
  guint group_share; /* of new keys, in percent */
  gchar *state_dir;
  guint n_starts; /* part of each SSRC: the ledger has spent the old ones */
  guint16 seq;
  Model model;
  McxKeyring *keyring;
  Element elements[N_ELEMENTS];
  Key keys[MAX_MESSAGES];
  gint n_keys;
  gchar *mikeys[MAX_MESSAGES];
} Run;

#define note(run, ...) g_string_append_printf ((run)->steps, __VA_ARGS__)

/* The user lacks the next period's key set, which the signers have. */
void totals_make_labs (Totals *totals);

/* Makes the keyring and the elements as the model has them. */
void run_start (Run *run);
void run_stop (Run *run);

/* Stops the run, and frees what it holds. */
void run_clear (Run *run);

/* Each passes a change of the model on to the keyring or an element. */
void run_apply_settings (Run *run, guint e);
void run_apply_limit (Run *run, Name signer);

void run_set_clock (Run *run, gint64 now);

/* Each returns the number of what it made. */
gint run_add_key (Run *run, KeyType type);
guint run_add_message (Run *run, Message message);

/* @deliverer is an element or KEYRING. */
void run_deliver (Run *run, guint deliverer, guint number);

/* A revocation that the user lacks the key set for. The call must go on. */
void run_deliver_unopenable (Run *run, guint e, gint key, gboolean hidden);

/* RTP and RTCP through each encoder, and under each key to each decoder. */
void run_check_packets (Run *run);

/* No decoder may open @packet of an earlier private call (RFC 3830, 5.4). */
void run_replay_call (Run *run, gint key, GBytes *packet);
