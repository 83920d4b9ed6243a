/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of mcxkeyenc and mcxkeydec: everything about keys. A subclass adds
 * its pads and its packet engine. The base has three files, and each calls only
 * those before it: gstmcxkeys.c, gstmcxproperties.c and gstmcxelement.c. */
#pragma once

#include "gstmcxreport.h"
#include "keyring/folder/key-folder.h"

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
  gboolean started;
  McxWatch *watch; /* on `mikey-location`, while started */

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

/* For a callback that may outlive the element. */
static inline GWeakRef *
gst_mcx_element_new_weak_ref (GstMcxElement *self)
{
  GWeakRef *ref = g_new (GWeakRef, 1);

  g_weak_ref_init (ref, self);
  return ref;
}

static inline void
gst_mcx_element_free_weak_ref (gpointer ref)
{
  g_weak_ref_clear (ref);
  g_free (ref);
}

static inline gboolean
gst_mcx_element_is_started (GstMcxElement *self)
{
  g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&self->lock);

  return self->started;
}

/* gstmcxkeys.c */

/* The keyring that @context owns; NULL where it is of another kind. */
McxKeyring *gst_mcx_context_get_keyring (const GstContext *context);

/* The keyring in use, or the one that a start would choose now. */
McxKeyring *gst_mcx_keys_choose_keyring_locked (GstMcxElement *self);

/* A reference to that keyring. Fills @scope (may be NULL; holds nothing yet)
 * with the element's scope on it. */
McxKeyring *gst_mcx_keys_ref_keyring (GstMcxElement *self, McxScope *scope);

/* The scope on the engine's keyring. It borrows from the settings, so it is
 * good while the lock is held, and is not to be cleared. */
McxScope gst_mcx_keys_peek_scope_locked (GstMcxElement *self);

/* Hands the scope and the options to the engine, if there is one. */
void gst_mcx_keys_configure_locked (GstMcxElement *self);

/* Has the engine follow a change of its keyring. */
void gst_mcx_keys_refresh_locked (GstMcxElement *self);

/* These read `identity`; `mikey-location`; and `key`, `mikey` and
 * `mikey-location` into the keyring. An unset property succeeds. One refusal
 * does not stop the rest of a property, and @error tells of the first. */
MCX_CHECKED gboolean gst_mcx_keys_load_identity (
    GstMcxElement *self, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_load_location (
    GstMcxElement *self, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_load_all (
    GstMcxElement *self, GError **error);

/* The same for a value that `key` or `mikey` has just been given; either may be
 * NULL. Another thread may have set the next one by now, and both must count.
 */
MCX_CHECKED gboolean gst_mcx_keys_add_list (
    GstMcxElement *self, const GPtrArray *keys, GError **error);
MCX_CHECKED gboolean gst_mcx_keys_read_mikey (
    GstMcxElement *self, const gchar *text, GError **error);

/* Reads `mikey` again, if a message in it was refused for its date. */
void gst_mcx_keys_retry_untimely (GstMcxElement *self);

/* Warns once of a `user` that no identity has, or whose key sets run out. */
void gst_mcx_keys_check_user (GstMcxElement *self);

/* What to do, with these settings, about a key that has not come. */
gchar *gst_mcx_keys_advise_locked (GstMcxElement *self);

/* Takes the messages of MIKEY caps. A refusal is a WARNING. */
void gst_mcx_keys_read_caps (GstMcxElement *self, const GstCaps *caps);

/* Whether @event is a key event. If so it is used up; a refusal is a WARNING.
 */
gboolean gst_mcx_keys_consume_event (GstMcxElement *self, GstEvent *event);

/* The actions add-mikey, remove-key and clear-keys. They work in any state. */
gboolean gst_mcx_keys_add_mikey (GstMcxElement *self, const gchar *mikey);
void gst_mcx_keys_remove (GstMcxElement *self, guint id);
void gst_mcx_keys_clear (GstMcxElement *self);

/* gstmcxproperties.c */

/* Installs the shared properties, with the class's set_property and
 * get_property. */
void gst_mcx_properties_install (GObjectClass *klass);

/* Ends a subclass's set_property, and puts the value to work. @fault
 * (may be NULL; taken over) says why the value was not stored: a WARNING while
 * the element runs, and else the ERROR of its next start. */
void gst_mcx_properties_apply (
    GstMcxElement *self, GParamSpec *spec, GError *fault);

/* Calls the subclass's prepare, and again if a property was set meanwhile. */
MCX_CHECKED gboolean gst_mcx_properties_prepare (
    GstMcxElement *self, GError **error);

/* Posts `stats` as mcx-stats. */
void gst_mcx_stats_post (GstMcxElement *self);

/* Starts or stops doing that, by `stats-interval` and the element's state. */
void gst_mcx_stats_schedule_locked (GstMcxElement *self);

/* gstmcxelement.c */

/* For streaming threads, before each packet or list: follows the clock. */
void gst_mcx_element_tick (GstMcxElement *self);

/* Emits request-key for each of @ids that the rate limit lets through, until
 * one arrives. Returns whether the keys changed, so that a second try is
 * worth while. For streaming threads. */
gboolean gst_mcx_element_request_key (
    GstMcxElement *self, const guint32 *ids, guint n_ids);

/* Whether a packet dropped for @verdict is the first since the keys or settings
 * changed. That one earns a WARNING. */
gboolean gst_mcx_element_is_first_drop_locked (
    GstMcxElement *self, McxVerdict verdict);

/* Counts a buffer whose memory cannot be mapped, as malformed. */
void gst_mcx_element_count_unreadable (GstMcxElement *self);

/* Answers a context query with the context that the element was given. */
gboolean gst_mcx_element_answer_context (GstMcxElement *self, GstQuery *query);
