/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "terms.h"

McxReceiver *
mcx_terms_new_receiver (const McxTerms *terms)
{
  g_autoptr (GError) error = NULL;
  McxReceiver *receiver = mcx_receiver_new (terms->keyring, &error);

  if (!receiver)
    g_error ("%s", error->message);
  mcx_receiver_configure (receiver, terms->scope, &terms->receiver);
  return receiver;
}

McxVerdict
mcx_arrival_open (
    McxReceiver *receiver, const McxArrival *arrival, McxOpened *opened)
{
  gsize size = arrival->bytes.size;
  g_autofree guint8 *data = g_memdup2 (arrival->bytes.data, size);

  return mcx_receiver_open (receiver, arrival->traffic, data, &size, opened);
}

McxArrival *
mcx_arrival_copy (const McxArrival *arrival)
{
  McxArrival *copy = g_malloc (sizeof *copy + arrival->bytes.size);

  *copy = *arrival;
  copy->bytes.data =
      memcpy (copy + 1, arrival->bytes.data, arrival->bytes.size);
  return copy;
}
