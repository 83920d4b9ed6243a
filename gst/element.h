/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of mcxkeyenc and mcxkeydec: everything about keys. A subclass adds
 * its pads and its packet engine. */
#pragma once

#include <gst/gst.h>

#include "base/error.h"
#include "keyring/keyring-private.h"
#include "srtp/packet.h"
#include "throttle.h"
#include "watch.h"

GST_DEBUG_CATEGORY_EXTERN (gst_mcx_debug);
GST_DEBUG_CATEGORY_EXTERN (gst_mcx_key_enc_debug);
GST_DEBUG_CATEGORY_EXTERN (gst_mcx_key_dec_debug);
#define GST_CAT_DEFAULT gst_mcx_debug

/* The flags of a property that may be set at any time. */
#define GST_MCX_PARAM_LIVE \
  (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING)

/* A property that gives messages. */
typedef struct {
  gchar *value;
  gboolean accepted; /* this value has been read without a refusal */
  gboolean has_own; /* it has had a message for this user */
  /* The messages that it has given, while an untimely one is left; or NULL. */
  GHashTable *taken;
} GstMcxSource;

/* The properties, as the user set them. */
typedef struct {
  McxScope scope;
  /* What the digits of key-id and rtcp-key-id would be in decimal, or -1. */
  gint64 decimal_ids[2];
  guint stats_interval;
  gchar *identity;
  GstMcxSource mikey;
  GstMcxSource location;
  GPtrArray *keys; /* those of `key`, until a keyring has them */
  McxKeyring *keyring;
  GHashTable *faults; /* GParamSpec to GError: the values that stop a start */
} GstMcxSettings;

typedef struct {
  GstElement parent;

  McxKeyring *own_keyring; /* never changes */

  /* Guards the fields below, and a subclass's engine and options. Only the
   * keyring's and the watcher's locks are taken under it. No signal is emitted,
   * no message posted, no pad used and no pairing computed under it, so any
   * handler may call back into the element. */
  GMutex lock;

  GstMcxSettings settings;
  GstContext *context; /* the last one that held a keyring */
  gchar *identity_user; /* the default user of `identity`, or NULL */
  guint n_settings; /* how many properties have been set; may wrap */
  GHashTable *pad_names; /* of request pads, from before they are added */
  gboolean started;
  GstMcxWatch *watch; /* on `mikey-location`, while started */

  /* The engine's keyring; NULL before the first start. It changes only while
   * the pads are inactive, so streaming threads read it without the lock. */
  McxKeyring *keyring;
  gulong key_changed_id;

  GstClockID stats_timer; /* while started, with `stats-interval` */
  _Atomic gint64 reviewed_at; /* see gst_mcx_element_tick(); needs no lock */
  gchar *identity_warning; /* the last one that was posted, or NULL */

  guint64 counts[MCX_N_VERDICTS];
  guint warned; /* a bit for each verdict told of since the keys changed */
  GstMcxThrottle requests;
} GstMcxElement;

typedef struct {
  GstElementClass parent_class;

  /* The bytes that a packet may grow by. */
  gsize padding;

  /* With the lock held. The others are called only once attach has succeeded.
   * attach replaces the engine by one on @keyring, or fails and keeps it. */
  gboolean (*attach) (GstMcxElement *self, McxKeyring *keyring, GError **error);
  void (*configure) (GstMcxElement *self, const McxScope *scope);
  void (*refresh) (GstMcxElement *self);
  void (*foreach_stream) (
      GstMcxElement *self, McxStreamFunc func, gpointer user_data);
  /* Optional, also before attach: updates the counts and adds to @stats. */
  void (*add_stats) (GstMcxElement *self, GstStructure *stats);
  /* Optional: the user has cleared the keys. */
  void (*cleared) (GstMcxElement *self);

  /* Without the lock, and optional. restore comes in a start, ahead of the
   * keys. prepare ends a start, and follows each property that is set
   * afterwards. key_changed follows refresh. finish_caps may add to a src pad's
   * caps. */
  void (*restore) (GstMcxElement *self);
  void (*key_changed) (GstMcxElement *self, guint32 id);
  gboolean (*prepare) (GstMcxElement *self, GError **error);
  void (*finish_caps) (GstMcxElement *self, GstCaps *caps);
} GstMcxElementClass;

GType gst_mcx_element_get_type (void);
#define GST_TYPE_MCX_ELEMENT (gst_mcx_element_get_type ())
#define GST_MCX_ELEMENT(object) ((GstMcxElement *) (object))
#define GST_MCX_ELEMENT_GET_CLASS(object) \
  ((GstMcxElementClass *) G_OBJECT_GET_CLASS (object))
G_DEFINE_AUTOPTR_CLEANUP_FUNC (GstMcxElement, gst_object_unref)

/* Functions whose names end in _locked need the lock. All others, here and in
 * the headers that build on this one, are called without it. */

/* The keyring in use, or the one that a start would choose now. Fills @scope
 * (may be NULL; holds nothing yet) with the element's scope on that keyring. */
McxKeyring *gst_mcx_element_ref_keyring (GstMcxElement *self, McxScope *scope);

/* The scope on the engine's keyring. It borrows from the settings, so it is
 * good while the lock is held, and is not to be cleared. */
McxScope gst_mcx_element_peek_scope_locked (GstMcxElement *self);

/* Hands the scope and the options to the engine, if there is one. */
void gst_mcx_element_configure_locked (GstMcxElement *self);

/* Calls the subclass's prepare, and again if a property was set meanwhile. */
MCX_CHECKED gboolean gst_mcx_element_prepare (
    GstMcxElement *self, GError **error);

/* For a callback that may outlive the element. */
GWeakRef *gst_mcx_element_new_weak_ref (GstMcxElement *self);
void gst_mcx_element_free_weak_ref (gpointer ref);

/* For streaming threads, before each packet or list: follows the clock. */
void gst_mcx_element_tick (GstMcxElement *self);

gboolean gst_mcx_element_is_started (GstMcxElement *self);

/* Emits request-key for each of @ids that the rate limit lets through, until
 * one arrives. Returns whether the keys changed, so that a second try is
 * worth while. For streaming threads. */
gboolean gst_mcx_element_request_key (
    GstMcxElement *self, const guint32 *ids, guint n_ids);
