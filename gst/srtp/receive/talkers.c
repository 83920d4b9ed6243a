/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "talkers.h"

/* Floor Taken (TS 24.380 8.2.9). */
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

static void
report_uri (McxReader value, McxFloorFunc func, gpointer user_data)
{
  gchar uri[G_MAXUINT8 + 1] = "";

  memcpy (uri, value.data, MIN (value.size, sizeof uri - 1));
  if (uri[0] && g_utf8_validate (uri, -1, NULL))
    func (uri, user_data);
}

static void
read_field (guint8 id, McxReader value, McxFloorFunc func, gpointer user_data)
{
  McxReader uri;
  guint8 count;

  switch (id) {
    case FIELD_GRANTED_PARTY:
    case FIELD_USER_ID:
    case FIELD_OTHER_GRANTED_PARTY:
    case FIELD_OTHER_USER_ID:
      report_uri (value, func, user_data);
      break;
    case FIELD_GRANTED_USERS:
      if (!mcx_reader_take_u8 (&value, &count))
        break;
      for (; count > 0 && mcx_reader_take_prefixed (&value, 1, &uri); count--)
        report_uri (uri, func, user_data);
      break;
    default:
      break;
  }
}

/* Each field is ID, length and value, padded to whole words (8.1.3). */
static void
read_fields (McxReader fields, McxFloorFunc func, gpointer user_data)
{
  McxReader value;
  guint8 id;

  while (mcx_reader_take_u8 (&fields, &id) &&
      mcx_reader_take_prefixed (
          &fields, id < FIELD_FIRST_LONG ? 1 : 2, &value) &&
      mcx_reader_take (&fields, fields.size % WORD_SIZE, NULL))
    read_field (id, value, func, user_data);
}

void
mcx_floor_foreach_talker (
    McxReader packets, McxFloorFunc func, gpointer user_data)
{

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
      read_fields (body, func, user_data);
  }
}

/* So many packets in a row, each of another stream than the one before, are
 * people who talk at once rather than in turn. */
#define CROSSTALK_PACKETS 16U

struct McxTalkers {
  GHashTable *by_key_id;
  GStrv listed;
  guint n_listed;
  gchar *granted[MCX_MAX_RECENT_TALKERS]; /* a ring */
  guint64 n_grants;
  guint generation;

  McxStreamId previous; /* the stream of the last RTP packet */
  guint n_switches; /* in a row, up to CROSSTALK_PACKETS */

  /* The last talker who was reported. */
  gboolean has_talker;
  McxStreamId talker;
  gboolean talker_was_named;
};

typedef struct {
  guint32 guk_id;
  gchar *uri; /* NULL for one who was only heard */
} RecentTalker;

struct McxKeyTalkers {
  const McxTalkers *all;
  McxKey *key;
  guint64 key_fingerprint;

  /* Both are made when first needed. */
  guint32 *listed_ids; /* in the list's order */
  GHashTable *listed_uris; /* by GUK-ID */

  RecentTalker recent[MCX_MAX_RECENT_TALKERS]; /* the latest first */
  guint n_recent;
  guint64 n_grants; /* that recent has taken in */
};

static void
forget_list (gpointer key_id, gpointer data, gpointer unused)
{
  McxKeyTalkers *of_key = data;

  g_clear_pointer (&of_key->listed_ids, g_free);
  g_clear_pointer (&of_key->listed_uris, g_hash_table_unref);
}

static void
free_key_talkers (gpointer data)
{
  McxKeyTalkers *of_key = data;

  forget_list (NULL, of_key, NULL);
  for (guint i = 0; i < of_key->n_recent; i++)
    g_free (of_key->recent[i].uri);
  mcx_key_unref (of_key->key);
  g_free (of_key);
}

McxTalkers *
mcx_talkers_new (void)
{
  McxTalkers *talkers = g_new0 (McxTalkers, 1);

  talkers->by_key_id =
      g_hash_table_new_full (NULL, NULL, NULL, free_key_talkers);
  talkers->generation = 1;
  return talkers;
}

void
mcx_talkers_free (McxTalkers *talkers)
{
  g_hash_table_unref (talkers->by_key_id);
  g_strfreev (talkers->listed);
  for (guint i = 0; i < MCX_MAX_RECENT_TALKERS; i++)
    g_free (talkers->granted[i]);
  g_free (talkers);
}

static void
next_generation (McxTalkers *talkers)
{
  talkers->generation = talkers->generation % G_MAXUINT + 1;
}

void
mcx_talkers_set_listed (McxTalkers *talkers, const gchar *const *uris)
{
  g_hash_table_foreach (talkers->by_key_id, forget_list, NULL);
  g_strfreev (talkers->listed);
  talkers->listed = g_strdupv ((GStrv) uris);
  talkers->n_listed = uris ? g_strv_length (talkers->listed) : 0;
  next_generation (talkers);
}

static void
grant_floor (const gchar *uri, gpointer data)
{
  McxTalkers *talkers = data;
  gchar **slot = &talkers->granted[talkers->n_grants % MCX_MAX_RECENT_TALKERS];

  talkers->n_grants++;
  g_free (*slot);
  *slot = g_strdup (uri);
  next_generation (talkers);
}

gboolean
mcx_talkers_follow_floor (McxTalkers *talkers, McxReader packets)
{
  guint64 before = talkers->n_grants;

  mcx_floor_foreach_talker (packets, grant_floor, talkers);
  return talkers->n_grants != before;
}

static gboolean
follow_crosstalk (McxTalkers *talkers, const McxStream *stream)
{
  if (mcx_stream_id_equal (&talkers->previous, &stream->id)) {
    talkers->n_switches = 0;
    return FALSE;
  }
  talkers->previous = stream->id;
  if (talkers->n_switches == CROSSTALK_PACKETS)
    return TRUE;
  talkers->n_switches++;
  return FALSE;
}

gboolean
mcx_talkers_follow_rtp (McxTalkers *talkers, const McxStream *stream)
{
  gboolean is_named = stream->talker != NULL;

  if (follow_crosstalk (talkers, stream) && stream->packets > 1)
    return FALSE;
  if (talkers->has_talker && talkers->talker_was_named == is_named &&
      mcx_stream_id_equal (&talkers->talker, &stream->id))
    return FALSE;
  talkers->has_talker = TRUE;
  talkers->talker = stream->id;
  talkers->talker_was_named = is_named;
  return TRUE;
}

guint
mcx_talkers_get_generation (const McxTalkers *talkers)
{
  return talkers->generation;
}

McxKeyTalkers *
mcx_talkers_get_for_key (McxTalkers *talkers, McxKey *key)
{
  gpointer id = GUINT_TO_POINTER (key->data.id);
  McxKeyTalkers *of_key = g_hash_table_lookup (talkers->by_key_id, id);

  if (of_key && (of_key->key == key || mcx_key_is_same (of_key->key, key)))
    return of_key;

  of_key = g_new0 (McxKeyTalkers, 1);
  of_key->all = talkers;
  of_key->key = mcx_key_ref (key);
  of_key->key_fingerprint = mcx_stream_key_fingerprint (key);
  g_hash_table_insert (talkers->by_key_id, id, of_key);
  return of_key;
}

void
mcx_talkers_prune (
    McxTalkers *talkers, McxKeyring *keyring, const McxScope *scope)
{
  GHashTableIter iter;
  gpointer data;

  g_hash_table_iter_init (&iter, talkers->by_key_id);
  while (g_hash_table_iter_next (&iter, NULL, &data)) {
    const McxKey *key = ((McxKeyTalkers *) data)->key;
    g_autoptr (McxKey) found =
        mcx_stream_find_key (key, keyring, scope, MCX_TRAFFIC_RTP);

    if (!found)
      found = mcx_stream_find_key (key, keyring, scope, MCX_TRAFFIC_RTCP);
    if (!found)
      g_hash_table_iter_remove (&iter);
  }
}

guint64
mcx_key_talkers_get_fingerprint (const McxKeyTalkers *of_key)
{
  return of_key->key_fingerprint;
}

/* The place of @guk_id among the recent talkers, or their count. */
static guint
find_recent (const McxKeyTalkers *of_key, guint32 guk_id)
{
  guint i = 0;

  while (i < of_key->n_recent && of_key->recent[i].guk_id != guk_id)
    i++;
  return i;
}

static void
put_first (McxKeyTalkers *of_key, guint32 guk_id, const gchar *uri)
{
  guint place = find_recent (of_key, guk_id);
  RecentTalker talker = { guk_id };

  if (place < of_key->n_recent)
    talker = of_key->recent[place];
  else if (place < MCX_MAX_RECENT_TALKERS)
    of_key->n_recent++;
  else
    g_free (of_key->recent[--place].uri);

  if (!talker.uri)
    talker.uri = g_strdup (uri);
  memmove (of_key->recent + 1, of_key->recent, place * sizeof talker);
  of_key->recent[0] = talker;
}

/* Takes in the list, and the grants since the last time. */
static void
catch_up (McxKeyTalkers *of_key)
{
  const McxTalkers *all = of_key->all;
  const McxKeyData *key = &of_key->key->data;

  if (!of_key->listed_uris) {
    of_key->listed_uris = g_hash_table_new (NULL, NULL);
    of_key->listed_ids = g_new (guint32, all->n_listed);
    for (guint i = 0; i < all->n_listed; i++) {
      of_key->listed_ids[i] = mcx_key_data_csb_id (key, all->listed[i]);
      g_hash_table_insert (of_key->listed_uris,
          GUINT_TO_POINTER (of_key->listed_ids[i]), all->listed[i]);
    }
  }

  if (all->n_grants - of_key->n_grants > MCX_MAX_RECENT_TALKERS)
    of_key->n_grants = all->n_grants - MCX_MAX_RECENT_TALKERS;
  for (; of_key->n_grants < all->n_grants; of_key->n_grants++) {
    const gchar *uri = all->granted[of_key->n_grants % MCX_MAX_RECENT_TALKERS];

    put_first (of_key, mcx_key_data_csb_id (key, uri), uri);
  }
}

gboolean
mcx_key_talkers_note_heard (McxKeyTalkers *of_key, guint32 guk_id)
{
  catch_up (of_key);

  gboolean is_new = find_recent (of_key, guk_id) == of_key->n_recent;
  put_first (of_key, guk_id, NULL);
  return is_new;
}

const gchar *
mcx_key_talkers_get_uri (McxKeyTalkers *of_key, guint32 guk_id)
{
  catch_up (of_key);

  const gchar *uri =
      g_hash_table_lookup (of_key->listed_uris, GUINT_TO_POINTER (guk_id));
  guint place = find_recent (of_key, guk_id);

  return !uri && place < of_key->n_recent ? of_key->recent[place].uri : uri;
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
mcx_key_talkers_list_csb_ids (McxKeyTalkers *of_key,
    const McxPacketHeader *header, const McxTrailer *trailer,
    const McxStream *latest, guint32 csb_ids[MCX_MAX_CSB_IDS])
{
  guint count = 0;

  if (!mcx_trailer_hides_talker (trailer)) {
    csb_ids[0] =
        trailer->mki_length == MCX_LONG_MKI ? trailer->guk_id : trailer->key_id;
    return 1;
  }

  /* The SSRC's last talker may be back, or have moved to a new key. */
  if (latest && latest->id.key_fingerprint == of_key->key_fingerprint)
    csb_ids[count++] = latest->id.csb_id;
  else if (latest && latest->talker)
    csb_ids[count++] = mcx_key_data_csb_id (&of_key->key->data, latest->talker);

  guint32 serial =
      header->traffic == MCX_TRAFFIC_RTP ? header->seq : trailer->rtcp_index;
  guint n_listed = of_key->all->n_listed;
  guint n_parts = (n_listed + MCX_MAX_LISTED_TRIES - 1) / MCX_MAX_LISTED_TRIES;
  guint first = pick_part (serial, n_parts) * MCX_MAX_LISTED_TRIES;
  guint end = MIN (first + MCX_MAX_LISTED_TRIES, n_listed);

  catch_up (of_key);
  for (guint i = 0; i < of_key->n_recent; i++)
    csb_ids[count++] = of_key->recent[i].guk_id;
  for (guint i = first; i < end; i++) {
    if (find_recent (of_key, of_key->listed_ids[i]) == of_key->n_recent)
      csb_ids[count++] = of_key->listed_ids[i];
  }
  return count;
}
