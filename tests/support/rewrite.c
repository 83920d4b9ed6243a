/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rewrite.h"

void
test_parse (GBytes *bytes, McxMessage *message)
{
  g_autoptr (GError) error = NULL;
  gboolean parsed = mcx_message_parse (bytes, message, &error);

  g_assert_no_error (error);
  g_assert_true (parsed);
}

static McxPayload *
payload_at (const McxMessage *message, guint index)
{
  return &g_array_index (message->payloads, McxPayload, index);
}

McxPayload *
test_payload (const McxMessage *message, guint8 type, guint8 role)
{
  for (guint i = 0; i < message->payloads->len; i++)
    if (payload_at (message, i)->type == type &&
        payload_at (message, i)->role == role)
      return payload_at (message, i);
  g_assert_not_reached ();
}

void
test_payload_remove (McxMessage *message, guint8 type, guint8 role)
{
  g_array_remove_index (message->payloads,
      (guint) (test_payload (message, type, role) - payload_at (message, 0)));
}

void
test_payload_add (McxMessage *message, McxPayload payload)
{
  g_array_prepend_val (message->payloads, payload);
}

GBytes *
test_rewrite (const McxMessage *message, const McxKeySet *signer)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  guint last = message->payloads->len - 1;
  guint8 signature[MCX_ECCSI_SIGNATURE_SIZE];
  McxIdBuffer buffer;

  mcx_header_put (&writer, &message->header,
      (gconstpointer) message->sessions->data, payload_at (message, 0)->type);
  for (guint i = 0; i < last; i++)
    mcx_payload_put (
        &writer, payload_at (message, i), payload_at (message, i + 1)->type);
  mcx_signature_put_head (
      &writer, payload_at (message, last)->kind, sizeof signature);
  g_assert_true (mcx_eccsi_sign (signer->certificate->kpak,
      mcx_id_encode (signer->uid, signer->form, &buffer), &signer->eccsi,
      (McxReader){ writer.bytes->data, writer.bytes->len }, signature, NULL));
  mcx_writer_put (&writer, signature, sizeof signature);
  return mcx_writer_finish (&writer, "the message", NULL);
}
