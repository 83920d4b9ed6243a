/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Applies the rules to a keyring's statements: finds a listener's key, chooses
 * a sender's, and says why there is none. Results are borrowed. */
#pragma once

#include "rules.h"

/* One choice of a sender's key. */
typedef struct {
  McxTraffic traffic;
  const McxKey *audience; /* the next_audience last sent to, or NULL */
  McxKey *media; /* the RTP key, for RTCP without a signalling key; or NULL */

  /* Results, for the caller to free. */
  McxKey *next_audience; /* a wiped key, which describes whom the key reaches */
  gboolean lacks_all; /* it failed with no key to tell of: none has come */
  GError *warning; /* where the key may not be the one that others use */
} McxChoice;

static inline void
mcx_choice_clear (McxChoice *choice)
{
  g_clear_pointer (&choice->next_audience, mcx_key_unref);
  g_clear_error (&choice->warning);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxChoice, mcx_choice_clear)

/* How much more a key in @state is worth telling of than one in another. */
guint mcx_key_state_rank (McxKeyState state);

/* The best statement about the key @id that covers @traffic, in whatever state,
 * and that state; or NULL. */
const McxStatement *mcx_view_find (
    McxView *view, guint32 id, McxTraffic traffic, McxKeyState *state);

/* As mcx_keyring_describe(), with a new reference. */
McxKey *mcx_view_describe (
    McxView *view, McxKey *key, McxKeyState *state, GError **error);

/* As mcx_keyring_choose(). */
MCX_CHECKED McxKey *mcx_view_choose (
    McxView *view, McxChoice *choice, GError **error);
