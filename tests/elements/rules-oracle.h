/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a Model up with what happens, and says from its rules what each element
 * must and must not do. */
#pragma once

#include "rules-model.h"

/* The rules' answer for one element and kind of traffic, by key. */
typedef struct {
  Truth may[MAX_MESSAGES]; /* a decoder must open what is YES */
  guint forbidden[MAX_MESSAGES]; /* by these clauses, each as the only NO */
  gboolean must_send; /* under a key that is not NO */
} Answer;

/* Whether @deliverer, an element or the keyring, takes @message. */
Truth oracle_takes (
    const Model *model, guint deliverer, const Message *message);

/* For an encoder, ask about RTP and report what it sent before asking about
 * RTCP. */
Answer oracle_ask (const Model *model, guint element, Traffic traffic);

/* Each statement of @key with the clauses that it does not plainly meet. */
gchar *oracle_explain (
    const Model *model, guint element, Traffic traffic, gint key);

/* Whether an encoder that now sends under @key goes back to it, because the
 * GMK that it sent under has expired. */
gboolean oracle_goes_back (const Model *model, guint element, gint key);

/* What happened */

void oracle_deliver (
    Model *model, guint deliverer, Message *message, gboolean taken);
void oracle_remove (Model *model, gint key);
/* @key is UNSET where the packet was dropped. */
void oracle_send (Model *model, guint element, Traffic traffic, gint key);

/* The application named another audience for @traffic. */
void oracle_rename (Model *model, guint element, Traffic traffic);

/* A new keyring and new elements; also for the first start. */
void oracle_restart (Model *model);

/* After each change. */
void oracle_update (Model *model);
