/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "talkers.h"

#include "srtp/streams.h"

#define WORD_SIZE 4U
#define RTCP_APP 204U
#define NAME_MCPT 0x4d435054U

/* Version 2 and subtype 2, with or without padding and a wish for an
 * acknowledgement (table 8.2.2.1-1). */
#define FLOOR_TAKEN_MASK 0xcfU
#define FLOOR_TAKEN 0x82U

enum {
  FIELD_GRANTED_PARTY = 4,
  FIELD_USER_ID = 6, /* names the talker off-network */
  FIELD_GRANTED_USERS = 15,
  /* The first two as some equipment numbers them. */
  FIELD_OTHER_GRANTED_PARTY = 106,
  FIELD_OTHER_USER_ID = 109,
  FIELD_FIRST_LONG = 192, /* from here on a length takes two bytes */
};

typedef struct {
  McxFloorFunc func;
  gpointer user_data;
} Listener;

static void
report (McxReader value, const Listener *listener)
{
  gchar uri[G_MAXUINT8 + 1] = "";

  memcpy (uri, value.data, MIN (value.size, sizeof uri - 1));
  if (uri[0] && g_utf8_validate (uri, -1, NULL))
    listener->func (uri, listener->user_data);
}

static void
read_field (guint8 id, McxReader value, const Listener *listener)
{
  McxReader uri;
  guint8 count;

  switch (id) {
    case FIELD_GRANTED_PARTY:
    case FIELD_USER_ID:
    case FIELD_OTHER_GRANTED_PARTY:
    case FIELD_OTHER_USER_ID:
      report (value, listener);
      break;
    case FIELD_GRANTED_USERS:
      if (!mcx_reader_take_u8 (&value, &count))
        break;
      for (; count > 0 && mcx_reader_take_prefixed (&value, 1, &uri); count--)
        report (uri, listener);
      break;
    default:
      break;
  }
}

/* Each field is ID, length and value, padded to whole words (8.1.3). */
static void
read_fields (McxReader fields, const Listener *listener)
{
  McxReader value;
  guint8 id;

  while (mcx_reader_take_u8 (&fields, &id) &&
      mcx_reader_take_prefixed (
          &fields, id < FIELD_FIRST_LONG ? 1 : 2, &value) &&
      mcx_reader_take (&fields, fields.size % WORD_SIZE, NULL))
    read_field (id, value, listener);
}

void
mcx_floor_foreach_talker (
    McxReader packets, McxFloorFunc func, gpointer user_data)
{
  const Listener listener = { func, user_data };
  McxReader body;
  guint8 flags, type;
  guint16 words;
  guint32 name;

  while (mcx_reader_take_u8 (&packets, &flags) &&
      mcx_reader_take_u8 (&packets, &type) &&
      mcx_reader_take_u16 (&packets, &words) &&
      mcx_reader_take (&packets, words * WORD_SIZE, &body)) {
    if (type == RTCP_APP && (flags & FLOOR_TAKEN_MASK) == FLOOR_TAKEN &&
        mcx_reader_take (&body, WORD_SIZE, NULL) &&
        mcx_reader_take_u32 (&body, &name) && name == NAME_MCPT)
      read_fields (body, &listener);
  }
}

struct McxRosters {
  GHashTable *by_key_id;
  GStrv listed;
  guint n_listed;
  gchar *granted[MCX_MAX_RECENT_TALKERS]; /* a ring */
  guint64 n_grants;
  guint edition;
};

typedef struct {
  guint32 guk_id;
  gchar *uri; /* NULL for one who was only heard */
} Talker;

struct McxRoster {
  const McxRosters *all;
  McxKey *key;
  guint64 key_print;

  /* Both are made when first needed. */
  guint32 *listed_ids; /* in the list's order */
  GHashTable *listed_uris; /* by GUK-ID */

  Talker recent[MCX_MAX_RECENT_TALKERS]; /* the latest first */
  guint n_recent;
  guint64 n_grants; /* that recent has taken in */
};

static void
forget_list (gpointer key_id, gpointer data, gpointer unused)
{
  McxRoster *roster = data;

  g_clear_pointer (&roster->listed_ids, g_free);
  g_clear_pointer (&roster->listed_uris, g_hash_table_unref);
}

static void
free_roster (gpointer data)
{
  McxRoster *roster = data;

  forget_list (NULL, roster, NULL);
  for (guint i = 0; i < roster->n_recent; i++)
    g_free (roster->recent[i].uri);
  mcx_key_unref (roster->key);
  g_free (roster);
}

McxRosters *
mcx_rosters_new (void)
{
  McxRosters *rosters = g_new0 (McxRosters, 1);

  rosters->by_key_id = g_hash_table_new_full (NULL, NULL, NULL, free_roster);
  rosters->edition = 1;
  return rosters;
}

void
mcx_rosters_free (McxRosters *rosters)
{
  g_hash_table_unref (rosters->by_key_id);
  g_strfreev (rosters->listed);
  for (guint i = 0; i < MCX_MAX_RECENT_TALKERS; i++)
    g_free (rosters->granted[i]);
  g_free (rosters);
}

static void
next_edition (McxRosters *rosters)
{
  rosters->edition = rosters->edition % G_MAXUINT + 1;
}

void
mcx_rosters_set_listed (McxRosters *rosters, const gchar *const *uris)
{
  g_hash_table_foreach (rosters->by_key_id, forget_list, NULL);
  g_strfreev (rosters->listed);
  rosters->listed = g_strdupv ((GStrv) uris);
  rosters->n_listed = uris ? g_strv_length (rosters->listed) : 0;
  next_edition (rosters);
}

void
mcx_rosters_grant (McxRosters *rosters, const gchar *uri)
{
  gchar **slot = &rosters->granted[rosters->n_grants % MCX_MAX_RECENT_TALKERS];

  rosters->n_grants++;
  g_free (*slot);
  *slot = g_strdup (uri);
  next_edition (rosters);
}

guint
mcx_rosters_get_edition (const McxRosters *rosters)
{
  return rosters->edition;
}

McxRoster *
mcx_rosters_get (McxRosters *rosters, McxKey *key)
{
  gpointer id = GUINT_TO_POINTER (key->data.id);
  McxRoster *roster = g_hash_table_lookup (rosters->by_key_id, id);

  if (roster && (roster->key == key || mcx_key_is_same (roster->key, key)))
    return roster;

  roster = g_new0 (McxRoster, 1);
  roster->all = rosters;
  roster->key = mcx_key_ref (key);
  roster->key_print = mcx_stream_key_print (key);
  g_hash_table_insert (rosters->by_key_id, id, roster);
  return roster;
}

static gboolean
is_given (const McxKey *key, McxKeyring *keyring, const McxScope *scope,
    McxTraffic traffic)
{
  McxKeyState state;
  g_autoptr (McxKey) found =
      mcx_keyring_find (keyring, scope, key->data.id, traffic, &state);

  return found && (found == key || mcx_key_is_same (found, key));
}

void
mcx_rosters_prune (
    McxRosters *rosters, McxKeyring *keyring, const McxScope *scope)
{
  GHashTableIter iter;
  gpointer data;

  g_hash_table_iter_init (&iter, rosters->by_key_id);
  while (g_hash_table_iter_next (&iter, NULL, &data)) {
    const McxRoster *roster = data;

    if (!is_given (roster->key, keyring, scope, MCX_TRAFFIC_RTP) &&
        !is_given (roster->key, keyring, scope, MCX_TRAFFIC_RTCP))
      g_hash_table_iter_remove (&iter);
  }
}

guint64
mcx_roster_get_key_print (const McxRoster *roster)
{
  return roster->key_print;
}

/* The place of @guk_id among the recent talkers, or their count. */
static guint
find_recent (const McxRoster *roster, guint32 guk_id)
{
  guint i = 0;

  while (i < roster->n_recent && roster->recent[i].guk_id != guk_id)
    i++;
  return i;
}

static void
put_first (McxRoster *roster, guint32 guk_id, const gchar *uri)
{
  guint place = find_recent (roster, guk_id);
  Talker talker = { guk_id };

  if (place < roster->n_recent)
    talker = roster->recent[place];
  else if (place < MCX_MAX_RECENT_TALKERS)
    roster->n_recent++;
  else
    g_free (roster->recent[--place].uri);

  if (!talker.uri)
    talker.uri = g_strdup (uri);
  memmove (roster->recent + 1, roster->recent, place * sizeof talker);
  roster->recent[0] = talker;
}

/* Takes in the list, and the grants since the last time. */
static void
catch_up (McxRoster *roster)
{
  const McxRosters *all = roster->all;
  const McxKeyData *key = &roster->key->data;

  if (!roster->listed_uris) {
    roster->listed_uris = g_hash_table_new (NULL, NULL);
    roster->listed_ids = g_new (guint32, all->n_listed);
    for (guint i = 0; i < all->n_listed; i++) {
      roster->listed_ids[i] = mcx_key_data_csb_id (key, all->listed[i]);
      g_hash_table_insert (roster->listed_uris,
          GUINT_TO_POINTER (roster->listed_ids[i]), all->listed[i]);
    }
  }

  if (all->n_grants - roster->n_grants > MCX_MAX_RECENT_TALKERS)
    roster->n_grants = all->n_grants - MCX_MAX_RECENT_TALKERS;
  for (; roster->n_grants < all->n_grants; roster->n_grants++) {
    const gchar *uri = all->granted[roster->n_grants % MCX_MAX_RECENT_TALKERS];

    put_first (roster, mcx_key_data_csb_id (key, uri), uri);
  }
}

gboolean
mcx_roster_hear (McxRoster *roster, guint32 guk_id)
{
  catch_up (roster);

  gboolean is_new = find_recent (roster, guk_id) == roster->n_recent;
  put_first (roster, guk_id, NULL);
  return is_new;
}

const gchar *
mcx_roster_name (McxRoster *roster, guint32 guk_id)
{
  catch_up (roster);

  const gchar *uri =
      g_hash_table_lookup (roster->listed_uris, GUINT_TO_POINTER (guk_id));
  guint place = find_recent (roster, guk_id);

  return !uri && place < roster->n_recent ? roster->recent[place].uri : uri;
}

/* The digit sum of @serial in base @n_parts. Like a plain remainder it goes
 * through all parts as @serial counts up. It also does so where only every
 * R-th packet can open, because the others carry no ROC. */
static guint
pick_part (guint32 serial, guint n_parts)
{
  guint sum = 0;

  if (n_parts < 2)
    return 0;
  for (; serial > 0; serial /= n_parts)
    sum += serial % n_parts;
  return sum % n_parts;
}

guint
mcx_roster_suggest (
    McxRoster *roster, guint32 serial, guint32 guk_ids[MCX_MAX_SUGGESTIONS])
{
  guint n_listed = roster->all->n_listed;
  guint n_parts = (n_listed + MCX_MAX_LISTED_TRIES - 1) / MCX_MAX_LISTED_TRIES;
  guint first = pick_part (serial, n_parts) * MCX_MAX_LISTED_TRIES;
  guint end = MIN (first + MCX_MAX_LISTED_TRIES, n_listed);
  guint count = 0;

  catch_up (roster);
  for (guint i = 0; i < roster->n_recent; i++)
    guk_ids[count++] = roster->recent[i].guk_id;
  for (guint i = first; i < end; i++) {
    if (find_recent (roster, roster->listed_ids[i]) == roster->n_recent)
      guk_ids[count++] = roster->listed_ids[i];
  }
  return count;
}
