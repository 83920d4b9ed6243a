/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "describe.h"
#include "mcxkey/mcxkey.h"
#include "mcxkey/read-messages.h"

typedef struct {
  GStrv files;
} InspectArguments;

static const McxOption options[] = {
  { NULL, "FILE", MCX_OPTION_PATHS, offsetof (InspectArguments, files),
      "a file of messages, a folder of such files, or -", .required = TRUE },
  { 0 },
};

static void
inspect (McxFileMessage *item, McxOutput *output)
{
  g_auto (McxMessage) message = { 0 };

  mcx_output_number (
      output, "size", (gint64) g_bytes_get_size (item->message), "bytes");
  /* What came before a fault is shown too: it helps to find the cause. */
  if (mcx_message_parse (item->message, &message, &item->error) ||
      message.header.version != 0)
    mcx_describe_message (&message, output);
}

static gboolean
run (gconstpointer arguments, McxOutput *output, GError **error)
{
  const InspectArguments *args = arguments;
  g_autoptr (GPtrArray) items = mcxkey_read_messages (args->files);

  for (guint i = 0; i < items->len; i++) {
    McxFileMessage *item = items->pdata[i];

    mcxkey_begin_message (item, output);
    if (item->message)
      inspect (item, output);
    mcxkey_end_message (item, output);
    mcx_output_flush (output);
  }
  return TRUE;
}

const McxCommand mcxkey_inspect = {
  .name = "inspect",
  .summary = "show every field of messages; needs no keys",
  .description =
      "Shows every field of each message in the order sent, with its meaning "
      "(RFC 3830 6, RFC 6043 6, RFC 6509 4 and TS 33.179 annex E). A damaged "
      "message is shown up to its fault.\n"
      "It needs no keys and verifies nothing: only mcxkey open tells who "
      "really signed a message.",
  .examples = "mcxkey inspect keys/bob@example.org-*.mikey\n"
              "mcxkey inspect keys --json",
  .options = options,
  .arguments_size = sizeof (InspectArguments),
  .prints_list = TRUE,
  .run = run,
};
