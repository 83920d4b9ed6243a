/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A key and everything that an I_MESSAGE says about it. */
#pragma once

#include <mcx/mcx-key.h>

#include "party.h"

#define MCX_N_KEY_TYPES (MCX_KEY_TYPE_MUSIK + 1)
#define MCX_MIN_RAND_SIZE 16U

typedef enum {
  MCX_SERVICE_MCPTT,
  MCX_SERVICE_MCVIDEO,
  MCX_N_SERVICES,
} McxService;

/* What sets one type of key apart from the others. */
typedef struct {
  const gchar *nick; /* "gmk" */
  const gchar *name; /* "GMK" */
  gboolean media; /* may protect RTP */
  gboolean per_user; /* its CSB-ID is a GUK-ID */
  gboolean has_groups; /* its key parameters list groups */
  gboolean any_signer; /* any user may sign one, so its age is limited */
  /* TS 33.180 table E.1.3-1; for a PCK, the responder's is one more. */
  guint8 cs_id[MCX_N_SERVICES];
  guint16 roc_rate; /* of its default profile */
  gboolean always_parameters; /* sent even where they say nothing (E.2) */
} McxKeyTypeInfo;

/* The row for the purpose tag of @key_id, or NULL for an undefined tag. */
MCX_PRIVATE_API const McxKeyTypeInfo *mcx_key_type_info (guint32 key_id);

#define MCX_KEY_ID_TYPE(id) ((McxKeyType) ((guint32) (id) >> 28))
#define MCX_KEY_TYPE_FIRST_ID(type) ((guint32) (type) << 28)

typedef struct {
  guint32 id; /* for a GMK the GMK-ID; its tag is a defined one */
  McxSecret secret;
  guint8 rand[G_MAXUINT8];
  gsize rand_size;
  gint64 created; /* the message's timestamp, in Unix microseconds */
  /* When the key period after that of the signer's key ends, in Unix seconds.
   * Unlike the timestamp, the signer cannot choose it. 0 without a message. */
  gint64 signing_end;
  McxParty initiator;
  McxParty responder;
  gchar *owner; /* the user whose key set opened or made the message */
  gchar *account; /* the default user of the identity that opened it, or NULL */
  guint16 roc_rate; /* RCCm3's R; 0 where the policy carries no ROC */
  gboolean gateway; /* gateway_status, or the other party's KMS is a gateway */
  gboolean lacks_key_set; /* only after a refusal; see mcx_message_open() */

  /* The key parameters (TS 33.179 E.6). Strings are valid UTF-8. */
  gboolean clear_parameters; /* their signer need not have known the key */
  gboolean revoked;
  gboolean
      gateway_status; /* shared with a security gateway (TS 33.180 E.6.9) */
  gint64 activation; /* Unix seconds; 0: the message's timestamp */
  gint64 expiry; /* Unix seconds; 0: never */
  gchar *text; /* never NULL */
  GStrv groups; /* never NULL */
} McxKeyData;

/* An empty key with @id and the default policy of its type. */
void mcx_key_data_init (McxKeyData *key, guint32 id);

/* The same with a random ID of @type, a random secret and a random RAND. */
MCX_CHECKED gboolean mcx_key_data_init_random (
    McxKeyData *key, McxKeyType type, GError **error);

/* A deep copy into @copy, which holds nothing yet. */
void mcx_key_data_copy (const McxKeyData *key, McxKeyData *copy);

/* Wipes and frees; harmless on a struct of zeros. */
void mcx_key_data_clear (McxKeyData *key);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxKeyData, mcx_key_data_clear)

/* The CSB-ID that @user sends and is sent: the GUK-ID for a GMK (7.3.1), and
 * else the key's own ID, for which @user may be NULL. */
MCX_PRIVATE_API guint32 mcx_key_data_csb_id (
    const McxKeyData *key, const gchar *user);

/* The SRTP master key and salt of one crypto session (7.3.6, 7.4.4, 9.4.5). */
MCX_PRIVATE_API void mcx_key_data_derive (
    const McxKeyData *key, guint8 cs_id, guint32 csb_id, McxMasterKey *master);
