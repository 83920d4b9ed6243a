/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "floor.h"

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
