/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "link.h"

#include <pcap/dlt.h>

#include "layers.h"

/* Old files carry OpenBSD's own number for DLT_RAW. */
#define OPENBSD_RAW 14

struct McxLink {
  int type;
  guint size;
  gboolean has_ethertype; /* else IP is known by its version */
  guint ethertype_at;
};

static const McxLink links[] = {
  { DLT_EN10MB, 14, TRUE, 12 },
  { DLT_LINUX_SLL, 16, TRUE, 14 },
  { DLT_LINUX_SLL2, 20, TRUE, 0 },
  { DLT_NULL, 4 },
  { DLT_LOOP, 4 },
  { DLT_RAW, 0 },
  { DLT_IPV4, 0 },
  { DLT_IPV6, 0 },
};

const McxLink *
mcx_link_find (int type)
{
  for (gsize i = 0; i < G_N_ELEMENTS (links); i++)
    if (links[i].type == (type == OPENBSD_RAW ? DLT_RAW : type))
      return &links[i];
  return NULL;
}

int
mcx_link_get_type (const McxLink *link)
{
  return link->type;
}

/* IEEE 802.1Q, 802.1ad, and the QinQ of switches from before 802.1ad. */
static gboolean
is_vlan (guint16 ethertype)
{
  return ethertype == 0x8100 || ethertype == 0x88a8 || ethertype == 0x9100;
}

gboolean
mcx_link_measure_header (const McxLink *link, McxReader frame, gsize *size)
{
  McxReader rest = frame, fixed;
  guint16 type = MCX_ETHERTYPE_IPV4;

  if (!mcx_reader_take (&rest, link->size, &fixed))
    return FALSE;
  if (link->has_ethertype &&
      !(mcx_reader_take (&fixed, link->ethertype_at, NULL) &&
          mcx_reader_take_u16 (&fixed, &type)))
    return FALSE;
  while (is_vlan (type))
    if (!mcx_reader_take (&rest, 2, NULL) ||
        !mcx_reader_take_u16 (&rest, &type))
      return FALSE;
  *size = frame.size - rest.size;
  return type == MCX_ETHERTYPE_IPV4 || type == MCX_ETHERTYPE_IPV6;
}
