/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plain statement of which key an element may use, for rules.c to hold the
 * elements against. It shares no code with them.
 *
 * 1. A signed message is one statement. Statements are never merged.
 * 2. An element uses a statement only if it trusts the signer for that type and
 *    audience.
 * 3. An audience never changes by itself.
 * 4. Time only moves a key forward.
 * 5. Nothing that concerns the user is passed over in silence. */
#pragma once

#include <glib.h>

#define BIT(n) (1U << (n))

/* What the rules answer. "And" is the lesser of two, and "or" the greater. */
typedef enum {
  NO,
  EITHER, /* the rules leave it open */
  YES,
} Truth;

/* The value is the purpose tag (TS 33.179 7.3.3). */
typedef enum {
  GMK,
  PCK,
  CSK,
  MKFC = 4,
  MSCCK,
  MUSIK,
} KeyType;

typedef enum {
  RTP,
  RTCP,
  N_TRAFFICS,
} Traffic;

/* An audience is a group, or the user and one other person. Sets of audiences
 * and of signers are masks of these. */
typedef enum {
  FIRE,
  POLICE,
  RESCUE,
  BEARER, /* of an MSCCK, which names no group */
  USER,
  GMS,
  SECOND_GMS,
  PARTNER_GMS,
  SERVER,
  SECOND_SERVER,
  ALICE,
  PARTNER_USER,
  STRANGER,
  /* The partner's KMS issued these under names that are not its own. */
  FALSE_USER,
  FALSE_GMS,
  FALSE_SECOND_GMS,
  FALSE_SERVER,
  FALSE_ALICE,
  N_NAMES,
} Name;

#define N_GROUPS BEARER
#define GROUPS (BIT (N_GROUPS) - 1)
#define UNSET (-1)

#define MAX_MESSAGES 64
#define MAX_MESSAGE_AGE 300

/* Even elements are encoders and odd ones decoders. */
#define N_ELEMENTS 12
#define IS_ENCODER(element) ((element) % 2 == 0)
#define KEYRING N_ELEMENTS

/* A mask of what is certainly in a set, and one of what may be. */
typedef struct {
  guint sure, possible;
} Set;

typedef struct {
  gint key; /* keys are numbered from 0 */
  KeyType type;
  Name signer;
  guint audiences;
  gboolean hidden, revokes;
  gboolean guessed; /* it has the key's ID and another secret */
  gint64 time, activation, expiry;

  /* The oracle's: the audiences for which the keyring holds it, */
  Set held;
  Set seen; /* was given it, even if the key had ended, */
  guint recorded[N_ELEMENTS]; /* and an encoder has honoured its revocation. */
  Truth was_removed;
} Message;

/* The properties of an element, or the lists of the keyring. */
typedef struct {
  guint signers, servers; /* 0: unset */
  gint group, peer, key, rtcp_key; /* or UNSET */
  gboolean has_role;
} Settings;

/* What an encoder has sent since the application last named an audience. */
typedef struct {
  gint key; /* the last, or UNSET */
  Set audiences;
  gboolean drops; /* its latest packet */
} Sent;

typedef enum {
  STATED,
  IN_TIME,
  TRUSTED,
  CSK_TRUSTED,
  NAMED,
  SAME_AUDIENCE,
  NOT_REVOKED,
  NOT_RECORDED,
  NOT_BARRED,
  NOT_REPLACED,
  NEWEST,
  N_CLAUSES,
} Clause;

typedef struct {
  /* The test sets these, and then calls oracle_update(). */
  gint64 now;
  gboolean checks_age;
  Settings settings[N_ELEMENTS + 1];
  guint limits[N_NAMES]; /* a signer's groups; 0: no limit */
  Message messages[MAX_MESSAGES];
  guint n_messages;

  Sent sent[N_ELEMENTS][N_TRAFFICS];
  guint64 sent_under; /* a mask of keys */
  guint once_trusted[N_ELEMENTS + 1][N_NAMES][MUSIK + 1]; /* for audiences */
} Model;

#define EVERYONE (BIT (N_NAMES) - 1)
#define PAIRS (EVERYONE & ~GROUPS & ~BIT (BEARER))

#define EACH_MESSAGE(m, model) \
  for (const Message *(m) = (model)->messages; \
       (m) < (model)->messages + (model)->n_messages; (m)++)
#define EACH_AUDIENCE(a, mask) \
  for (gint (a) = -1; ((a) = g_bit_nth_lsf (mask, a)) >= 0;)

/* One element's use of one message for one of its audiences. */
typedef struct {
  const Model *model;
  guint element;
  Traffic traffic;
  const Message *message;
  gint audience;
} Use;

static inline Truth
is (gboolean fact)
{
  return fact ? YES : NO;
}

static inline Truth
both (Truth a, Truth b)
{
  return MIN (a, b);
}

static inline Truth
any (Truth a, Truth b)
{
  return MAX (a, b);
}

static inline Truth
unless (Truth a)
{
  return YES - a;
}

static inline Truth
has (Set set, guint mask)
{
  if (set.sure & mask)
    return YES;
  return set.possible & mask ? EITHER : NO;
}

static inline gboolean
is_pair_key (KeyType type)
{
  return type == PCK || type == CSK;
}

static inline gboolean
is_media_key (KeyType type)
{
  return type == GMK || type == PCK;
}

/* Whether @use meets @clause, which is not NEWEST. */
Truth model_holds (Clause clause, Use use);
const gchar *model_describe_clause (Clause clause);

/* The audiences to which the lists let @signer give a key of @type. */
Set model_listed (const Model *model, guint element, Name signer, KeyType type);

/* Whether @revocation, if it is known, ends @use. */
Truth model_counts (Use use, const Message *revocation);

Truth model_outranks (Use later, Use earlier);
KeyType model_get_type (const Model *model, gint key);
gboolean model_has_expired (const Model *model, const Message *message);

/* Whether some message has its key as pending, expired or revoked. */
gboolean model_may_be_out_of_use (const Model *model, const Message *message);
