/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Nothing marks the end of a binary message but the end of its last payload. */
#include "base/input-limits.h"
#include "container-form.h"
#include "mikey/codec/message.h"

gsize
mcx_container_measure (McxReader bytes)
{
  gsize size = MIN (bytes.size, MCX_MAX_MESSAGE_SIZE);
  g_autoptr (GBytes) view = g_bytes_new_static (bytes.data, size);
  g_auto (McxMessage) message = { 0 };

  return mcx_message_parse (view, &message, NULL) ? size - message.trailing : 0;
}

gboolean
mcx_container_has_header (McxReader bytes)
{
  const guint8 *header = bytes.data;

  return bytes.size >= MCX_FIXED_HEADER_SIZE &&
      header[0] == MCX_MIKEY_VERSION && header[1] == MCX_DATA_TYPE_SAKKE &&
      header[2] <= MCX_PAYLOAD_SAKKE &&
      (header[3] & 0x7fU) <= MCX_PRF_HMAC_SHA_256 &&
      header[9] <= MCX_MAP_GENERIC_ID;
}

/* No text begins with the version byte. */
gboolean
mcx_container_is_binary (McxText content)
{
  mcx_text_skip_space (&content);
  return mcx_text_at (content, 0) == MCX_MIKEY_VERSION;
}

/* Takes a message, and what follows it unless that is another or white space:
 * whoever opens the message is to judge such bytes. */
static McxText
take_message (McxText *content)
{
  McxText message = *content;
  gsize size = mcx_container_measure (mcx_text_to_reader (message));

  content->start += size;
  message.end = content->start;
  mcx_text_skip_space (content);
  if (size > 0 &&
      (mcx_text_size (*content) == 0 ||
          (mcx_container_is_binary (*content) &&
              mcx_text_size (*content) >= MCX_FIXED_HEADER_SIZE)))
    return message;
  do
    content->start++;
  while (mcx_text_size (*content) > 0 &&
      !mcx_container_has_header (mcx_text_to_reader (*content)));
  message.end = content->start;
  return message;
}

void
mcx_container_unpack_binary (McxText content, McxPlaces *places)
{
  guint line = content.line;

  mcx_text_skip_space (&content);
  while (mcx_text_size (content) > 0 && !mcx_places_overflow (places)) {
    McxText message = take_message (&content);

    mcx_places_add (places, line)->message =
        g_bytes_new (message.start, mcx_text_size (message));
  }
}
