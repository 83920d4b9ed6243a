/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "hold.h"

typedef struct {
  guint64 id;
  GQueue items;
  gsize bytes;
  guint64 heard_at; /* the hold's bytes_added after its last packet */
  gboolean is_quiet;
  GList in_active; /* unless it is quiet */
} HeldStream;

typedef struct {
  gpointer packet;
  McxPacketHeader header;
  gsize bytes;
  McxVerdict cause;
  gint64 arrival;
  HeldStream *stream;
  GList in_hold, in_stream;
  guint stream_retries, talker_retries;
} HeldPacket;

struct McxHold {
  const McxHoldFuncs *funcs;
  gpointer user_data;
  GTree *streams; /* no hash table: a forger chooses the SSRCs */
  GTree *victims; /* the same streams, the first to give way first */
  GQueue items; /* oldest first */
  GQueue active; /* the streams that are not quiet, by heard_at */
  gsize bytes;
  guint64 bytes_added; /* all bytes ever added */
};

static guint64
stream_id (const McxPacketHeader *header)
{
  return (guint64) header->traffic << 32 | header->ssrc;
}

static gint
compare (guint64 a, guint64 b)
{
  return (a > b) - (a < b);
}

static gint
compare_ids (gconstpointer a, gconstpointer b)
{
  return compare (*(const guint64 *) a, *(const guint64 *) b);
}

/* A stream must be out of the tree while what is compared here changes. */
static gint
compare_victims (gconstpointer first, gconstpointer second)
{
  const HeldStream *a = first, *b = second;

  if (a->is_quiet != b->is_quiet)
    return a->is_quiet ? -1 : 1;

  gint order = a->is_quiet ? compare (a->items.length, b->items.length)
                           : compare (b->bytes, a->bytes);
  return order != 0 ? order : compare (a->heard_at, b->heard_at);
}

McxHold *
mcx_hold_new (const McxHoldFuncs *funcs, gpointer user_data)
{
  McxHold *hold = g_new (McxHold, 1);

  *hold = (McxHold){ funcs, user_data, g_tree_new (compare_ids),
    g_tree_new (compare_victims) };
  return hold;
}

void
mcx_hold_free (McxHold *hold)
{
  mcx_hold_expire (hold, G_MAXINT64);
  g_tree_unref (hold->victims);
  g_tree_unref (hold->streams);
  g_free (hold);
}

guint
mcx_hold_get_length (const McxHold *hold)
{
  return hold->items.length;
}

gint64
mcx_hold_get_first_arrival (const McxHold *hold)
{
  const GList *first = hold->items.head;

  return first ? ((const HeldPacket *) first->data)->arrival : G_MAXINT64;
}

static HeldStream *
find_stream (McxHold *hold, const McxPacketHeader *header)
{
  guint64 id = stream_id (header);

  return g_tree_lookup (hold->streams, &id);
}

static void
unlist_active (McxHold *hold, HeldStream *stream)
{
  if (!stream->is_quiet)
    g_queue_unlink (&hold->active, &stream->in_active);
}

/* Hands the packet back under its latest verdict. */
static void
finish (McxHold *hold, HeldPacket *item)
{
  HeldStream *stream = item->stream;

  g_tree_remove (hold->victims, stream);
  g_queue_unlink (&hold->items, &item->in_hold);
  g_queue_unlink (&stream->items, &item->in_stream);
  hold->bytes -= item->bytes;
  stream->bytes -= item->bytes;
  if (stream->items.length > 0) {
    g_tree_insert (hold->victims, stream, stream);
  } else {
    unlist_active (hold, stream);
    g_tree_remove (hold->streams, &stream->id);
    g_free (stream);
  }
  hold->funcs->finish (item->packet, item->cause, hold->user_data);
  g_free (item);
}

/* The stream of @header, made if need be, and out of `victims` and `active`. */
static HeldStream *
take_stream (McxHold *hold, const McxPacketHeader *header)
{
  HeldStream *stream = find_stream (hold, header);

  if (stream) {
    g_tree_remove (hold->victims, stream);
    unlist_active (hold, stream);
    return stream;
  }
  stream = g_new (HeldStream, 1);
  *stream = (HeldStream){ stream_id (header), .in_active.data = stream };
  g_tree_insert (hold->streams, &stream->id, stream);
  return stream;
}

static void
mark_quiet_streams (McxHold *hold)
{
  HeldStream *stream;

  while ((stream = g_queue_peek_head (&hold->active)) &&
      hold->bytes_added - stream->heard_at > MCX_HOLD_BYTES / 2) {
    g_tree_remove (hold->victims, stream);
    unlist_active (hold, stream);
    stream->is_quiet = TRUE;
    g_tree_insert (hold->victims, stream, stream);
  }
}

/* The stream that must give up a packet after one with @header, or NULL. */
static HeldStream *
choose_victim (McxHold *hold, const McxPacketHeader *header)
{
  HeldStream *grown = find_stream (hold, header);

  if (grown && grown->bytes > MCX_HOLD_BYTES / 2)
    return grown;
  return hold->bytes > MCX_HOLD_BYTES
      ? g_tree_node_value (g_tree_node_first (hold->victims))
      : NULL;
}

void
mcx_hold_add (McxHold *hold, gpointer packet, const McxPacketHeader *header,
    gsize bytes, McxVerdict cause, gint64 now)
{
  HeldStream *stream = take_stream (hold, header);
  HeldPacket *item = g_new (HeldPacket, 1);

  *item = (HeldPacket){ packet, *header, bytes + MCX_HOLD_OVERHEAD, cause, now,
    stream, { item }, { item } };
  g_queue_push_tail_link (&hold->items, &item->in_hold);
  g_queue_push_tail_link (&stream->items, &item->in_stream);
  hold->bytes += item->bytes;
  hold->bytes_added += item->bytes;
  stream->bytes += item->bytes;
  stream->heard_at = hold->bytes_added;
  stream->is_quiet = FALSE;
  g_queue_push_tail_link (&hold->active, &stream->in_active);
  g_tree_insert (hold->victims, stream, stream);

  mark_quiet_streams (hold);
  while ((stream = choose_victim (hold, header)))
    finish (hold, g_queue_peek_head (&stream->items));
}

void
mcx_hold_expire (McxHold *hold, gint64 time)
{
  HeldPacket *item;

  while ((item = g_queue_peek_head (&hold->items)) && item->arrival <= time)
    finish (hold, item);
}

static gboolean
spend_retry (guint *retries)
{
  if (*retries == MCX_HOLD_MAX_RETRIES)
    return FALSE;
  ++*retries;
  return TRUE;
}

/* Returns whether @item is done with waiting. */
static gboolean
try_item (McxHold *hold, HeldPacket *item, gboolean *learnt)
{
  item->cause = hold->funcs->open (item->packet, learnt, hold->user_data);
  return !mcx_verdict_may_wait (item->cause);
}

static gboolean
precedes (const McxPacketHeader *a, const McxPacketHeader *b)
{
  return a->traffic == MCX_TRAFFIC_RTP && (guint16) (a->seq - b->seq) >= 0x8000;
}

/* Opens or gives up what came before the open packet @header, which is @end if
 * held. */
static void
make_way (McxHold *hold, const McxPacketHeader *header, gboolean learnt,
    const GList *end)
{
  HeldStream *stream = find_stream (hold, header);

  for (GList *link = stream ? stream->items.head : NULL; link && link != end;) {
    HeldPacket *item = link->data;
    gboolean ignored;

    link = link->next;
    if ((learnt && spend_retry (&item->stream_retries) &&
            try_item (hold, item, &ignored)) ||
        precedes (&item->header, header))
      finish (hold, item);
    else if (!learnt)
      break;
  }
}

void
mcx_hold_make_way (
    McxHold *hold, const McxPacketHeader *header, gboolean learnt)
{
  make_way (hold, header, learnt, NULL);
}

void
mcx_hold_retry (McxHold *hold, guint causes)
{
  /* Keys and settings change by the application's hand, but talkers come with
   * packets, and each would multiply the cost of the forged ones that wait. */
  gboolean limited = causes == MCX_CAUSE (MCX_DROP_UNKNOWN_TALKER);
  guint length = hold->items.length;
  guint first = limited ? length - MIN (length, MCX_HOLD_TALKER_REACH) : 0;

  for (GList *link = g_queue_peek_nth_link (&hold->items, first); link;) {
    HeldPacket *item = link->data;
    gboolean learnt;

    link = link->next;
    if (!(causes & MCX_CAUSE (item->cause)) ||
        (limited && !spend_retry (&item->talker_retries)) ||
        !try_item (hold, item, &learnt))
      continue;
    if (item->cause == MCX_PASSED)
      make_way (hold, &item->header, learnt, &item->in_stream);
    finish (hold, item);
  }
}
