/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "hold.h"

/* The bookkeeping of a packet that is alone in its stream, rounded up. */
#define OVERHEAD 256U

typedef struct {
  guint64 id;
  GQueue items;
  gsize bytes;
  gboolean is_lone; /* it has never had a second packet */
  GList in_lone;
} Stream;

typedef struct {
  gpointer packet;
  McxHeader header;
  gsize bytes;
  McxVerdict cause;
  gint64 arrival;
  Stream *stream;
  GList in_hold, in_stream;
} Item;

struct McxHold {
  const McxHoldFuncs *funcs;
  gpointer user_data;
  GTree *streams; /* no hash table: a forger chooses the SSRCs */
  GQueue items, lone; /* oldest first */
  gsize bytes;
};

static guint64
stream_id (const McxHeader *header)
{
  return (guint64) header->traffic << 32 | header->ssrc;
}

static gint
compare_ids (gconstpointer a, gconstpointer b)
{
  guint64 x = *(const guint64 *) a, y = *(const guint64 *) b;

  return (x > y) - (x < y);
}

McxHold *
mcx_hold_new (const McxHoldFuncs *funcs, gpointer user_data)
{
  McxHold *hold = g_new (McxHold, 1);

  *hold = (McxHold){ funcs, user_data, g_tree_new (compare_ids) };
  return hold;
}

void
mcx_hold_free (McxHold *hold)
{
  mcx_hold_expire (hold, G_MAXINT64);
  g_tree_unref (hold->streams);
  g_free (hold);
}

guint
mcx_hold_get_length (const McxHold *hold)
{
  return hold->items.length;
}

static Stream *
find_stream (McxHold *hold, const McxHeader *header)
{
  guint64 id = stream_id (header);

  return g_tree_lookup (hold->streams, &id);
}

static void
unlist_lone (McxHold *hold, Stream *stream)
{
  if (stream->is_lone)
    g_queue_unlink (&hold->lone, &stream->in_lone);
  stream->is_lone = FALSE;
}

/* Hands the packet back under its latest verdict. */
static void
finish (McxHold *hold, Item *item)
{
  Stream *stream = item->stream;

  g_queue_unlink (&hold->items, &item->in_hold);
  g_queue_unlink (&stream->items, &item->in_stream);
  hold->bytes -= item->bytes;
  stream->bytes -= item->bytes;
  if (stream->items.length == 0) {
    unlist_lone (hold, stream);
    g_tree_remove (hold->streams, &stream->id);
    g_free (stream);
  }
  hold->funcs->finish (item->packet, item->cause, hold->user_data);
  g_free (item);
}

static Stream *
join_stream (McxHold *hold, const McxHeader *header)
{
  Stream *stream = find_stream (hold, header);

  if (stream) {
    unlist_lone (hold, stream);
    return stream;
  }
  stream = g_new (Stream, 1);
  *stream =
      (Stream){ stream_id (header), .is_lone = TRUE, .in_lone.data = stream };
  g_queue_push_tail_link (&hold->lone, &stream->in_lone);
  g_tree_insert (hold->streams, &stream->id, stream);
  return stream;
}

/* @stream has just grown. A lone newcomer is not made to pay for itself. */
static Item *
choose_victim (McxHold *hold, Stream *stream)
{
  Stream *lone = g_queue_peek_head (&hold->lone);

  if (stream && stream->bytes > MCX_HOLD_BYTES / 2)
    return g_queue_peek_head (&stream->items);
  if (hold->bytes <= MCX_HOLD_BYTES)
    return NULL;
  return g_queue_peek_head (
      lone && lone != stream ? &lone->items : &hold->items);
}

void
mcx_hold_add (McxHold *hold, gpointer packet, const McxHeader *header,
    gsize bytes, McxVerdict cause, gint64 now)
{
  Stream *stream = join_stream (hold, header);
  Item *item = g_new (Item, 1);

  *item = (Item){ packet, *header, bytes + OVERHEAD, cause, now, stream,
    { item }, { item } };
  g_queue_push_tail_link (&hold->items, &item->in_hold);
  g_queue_push_tail_link (&stream->items, &item->in_stream);
  hold->bytes += item->bytes;
  stream->bytes += item->bytes;
  while ((item = choose_victim (hold, find_stream (hold, header))))
    finish (hold, item);
}

void
mcx_hold_expire (McxHold *hold, gint64 time)
{
  Item *item;

  while ((item = g_queue_peek_head (&hold->items)) && item->arrival <= time)
    finish (hold, item);
}

/* Returns whether @item is done with waiting. */
static gboolean
try_item (McxHold *hold, Item *item, gboolean *learnt)
{
  item->cause = hold->funcs->open (item->packet, learnt, hold->user_data);
  return !mcx_verdict_may_wait (item->cause);
}

static gboolean
precedes (const McxHeader *a, const McxHeader *b)
{
  return a->traffic == MCX_TRAFFIC_RTP && (guint16) (a->seq - b->seq) >= 0x8000;
}

/* Settles what came before the open packet @header, which is @end if held. */
static void
make_way (
    McxHold *hold, const McxHeader *header, gboolean learnt, const GList *end)
{
  Stream *stream = find_stream (hold, header);

  for (GList *link = stream ? stream->items.head : NULL; link && link != end;) {
    Item *item = link->data;
    gboolean ignored;

    link = link->next;
    if ((learnt && try_item (hold, item, &ignored)) ||
        precedes (&item->header, header))
      finish (hold, item);
    else if (!learnt)
      break;
  }
}

void
mcx_hold_make_way (McxHold *hold, const McxHeader *header, gboolean learnt)
{
  make_way (hold, header, learnt, NULL);
}

void
mcx_hold_retry (McxHold *hold, guint causes)
{
  for (GList *link = hold->items.head; link;) {
    Item *item = link->data;
    gboolean learnt;

    link = link->next;
    if (!(causes & MCX_CAUSE (item->cause)) || !try_item (hold, item, &learnt))
      continue;
    if (item->cause == MCX_PASSED)
      make_way (hold, &item->header, learnt, &item->in_stream);
    finish (hold, item);
  }
}
