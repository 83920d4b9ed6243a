/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fragments.h"

#include <string.h>

#define BLOCK 8U
#define MAX_SIZE 65535U

typedef struct {
  gint64 began;
  GByteArray *data;
  guint8 filled[MAX_SIZE / BLOCK / 8 + 1]; /* a bit for each block of data */
  gsize filled_size;
  gboolean has_end; /* the data has its final size */
  gsize completed_by; /* the offset of that fragment */
  guint8 protocol;
} FragmentedPacket;

/* A ring, in which a new packet takes the place of the oldest. */
struct McxFragments {
  McxFragmentKey keys[MCX_MAX_FRAGMENTED_PACKETS];
  FragmentedPacket *packets[MCX_MAX_FRAGMENTED_PACKETS];
  guint newest;
};

McxFragments *
mcx_fragments_new (void)
{
  return g_new0 (McxFragments, 1);
}

static void
packet_free (FragmentedPacket *packet)
{
  g_byte_array_unref (packet->data);
  g_free (packet);
}

void
mcx_fragments_free (McxFragments *fragments)
{
  for (guint i = 0; i < MCX_MAX_FRAGMENTED_PACKETS; i++)
    g_clear_pointer (&fragments->packets[i], packet_free);
  g_free (fragments);
}

static gboolean
is_filled (const FragmentedPacket *packet, gsize offset)
{
  return (packet->filled[offset / BLOCK / 8] >> (offset / BLOCK % 8)) & 1;
}

static gboolean
is_whole (const FragmentedPacket *packet)
{
  return packet->has_end && packet->filled_size == packet->data->len;
}

static gboolean
belongs (const FragmentedPacket *packet, const McxFragment *fragment)
{
  gsize end = fragment->offset + fragment->data.size;
  gsize size = packet->data->len;

  if (ABS (fragment->time - packet->began) > MCX_FRAGMENT_LIFETIME ||
      (packet->has_end && end > size) || (!fragment->more && end < size))
    return FALSE;
  for (gsize at = fragment->offset; at < end; at += BLOCK)
    if (is_filled (packet, at) &&
        memcmp (packet->data->data + at,
            fragment->data.data + (at - fragment->offset),
            MIN (BLOCK, end - at)) != 0)
      return FALSE;
  return TRUE;
}

/* The newest packet under @key. */
static FragmentedPacket *
find (const McxFragments *fragments, const McxFragmentKey *key)
{
  for (guint age = 0; age < MCX_MAX_FRAGMENTED_PACKETS; age++) {
    guint i = (fragments->newest + MCX_MAX_FRAGMENTED_PACKETS - age) %
        MCX_MAX_FRAGMENTED_PACKETS;
    if (fragments->keys[i].id == key->id &&
        memcmp (&fragments->keys[i], key, sizeof *key) == 0)
      return fragments->packets[i];
  }
  return NULL;
}

static FragmentedPacket *
begin (McxFragments *fragments, const McxFragment *fragment)
{
  guint i = (fragments->newest + 1) % MCX_MAX_FRAGMENTED_PACKETS;
  FragmentedPacket *packet = g_new0 (FragmentedPacket, 1);

  packet->began = fragment->time;
  packet->data = g_byte_array_new ();
  g_clear_pointer (&fragments->packets[i], packet_free);
  fragments->packets[i] = packet;
  fragments->keys[i] = fragment->key;
  fragments->newest = i;
  return packet;
}

static void
fill (FragmentedPacket *packet, const McxFragment *fragment)
{
  gsize end = fragment->offset + fragment->data.size;

  if (end > packet->data->len)
    g_byte_array_set_size (packet->data, (guint) end);
  memcpy (packet->data->data + fragment->offset, fragment->data.data,
      fragment->data.size);
  for (gsize at = fragment->offset; at < end; at += BLOCK) {
    if (!is_filled (packet, at))
      packet->filled_size += MIN (BLOCK, end - at);
    packet->filled[at / BLOCK / 8] |= 1U << (at / BLOCK % 8);
  }
  packet->has_end |= !fragment->more;
  packet->completed_by = fragment->offset;
  /* Only the first fragment's counts (RFC 8200, 4.5). */
  if (fragment->offset == 0)
    packet->protocol = fragment->protocol;
}

GBytes *
mcx_fragments_add (
    McxFragments *fragments, const McxFragment *fragment, guint8 *protocol)
{
  gsize size = fragment->data.size;

  if (size == 0 || fragment->offset + size > MAX_SIZE ||
      (fragment->more && size % BLOCK != 0))
    return NULL;

  FragmentedPacket *packet = find (fragments, &fragment->key);
  if (!packet || !belongs (packet, fragment))
    packet = begin (fragments, fragment);
  if (!is_whole (packet))
    fill (packet, fragment);
  if (!is_whole (packet) || packet->completed_by != fragment->offset)
    return NULL;
  *protocol = packet->protocol;
  return g_bytes_new (packet->data->data, packet->data->len);
}
