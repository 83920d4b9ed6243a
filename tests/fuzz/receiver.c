/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receiver as a whole. The input is a script whose steps protect the
 * fuzzer's bytes under real keys, deliver packets in any order, damaged or not,
 * and change keys and settings. Whatever passes must be a packet that was
 * protected, and no index of a stream may pass twice. */
#include "fuzz.h"
#include "srtp/cipher.h"
#include "support/call.h"

#define MAX_STEPS 64U

static const guint32 key_ids[] = { TEST_GMK, TEST_NEXT_GMK, TEST_PCK,
  TEST_CSK };
/* The first can be listed; only a Floor Taken or a long MKI tells the other. */
static const gchar *const talkers[] = { TEST_ALICE, TEST_BOB };

/* The first byte of a step is its kind, and the second is these. */
enum {
  KEY_BITS = 0x03,
  SECOND_TALKER = 0x04,
  LONG_MKI = 0x08,
  CARRY_ROC = 0x10,
  HOLD_BACK = 0x20,
};

typedef struct {
  McxKeyring *keyring;
  McxReceiver *receiver;
  GPtrArray *wire; /* each protected packet */
  GHashTable *sent; /* the name of each, followed by its clear bytes' hash */
  GHashTable *passed; /* names */
} Call;

static gchar *
name_packet (const McxStreamInfo *stream, guint64 index)
{
  return g_strdup_printf ("%08x %08x %08x %d %" G_GUINT64_FORMAT,
      stream->key_id, stream->csb_id, stream->ssrc, stream->rtcp, index);
}

static gchar *
name_content (const gchar *name, GBytes *clear)
{
  g_autofree gchar *hash =
      g_compute_checksum_for_bytes (G_CHECKSUM_SHA256, clear);

  return g_strconcat (name, " ", hash, NULL);
}

static void
deliver (Call *call, McxReader packet)
{
  g_autoptr (GBytes) wire = g_bytes_new (packet.data, packet.size);
  g_autoptr (GBytes) clear = NULL;
  McxOpened opened;

  if (test_open (call->receiver, mcx_packet_classify (packet.data, packet.size),
          wire, &clear, &opened) != MCX_PASSED)
    return;
  gchar *name = name_packet (&opened.stream, opened.index);
  g_autofree gchar *content = name_content (name, clear);
  g_assert_true (g_hash_table_contains (call->sent, content));
  g_assert_true (g_hash_table_add (call->passed, name));
  g_assert_true (opened.stream.rtcp || opened.stream.key_id != TEST_CSK);
  g_assert_true (!opened.stream.talker ||
      g_utf8_validate (opened.stream.talker, -1, NULL));
}

/* Not through McxSender, which refuses much that another sender might do. */
static GBytes *
protect (const McxKeyData *key, const McxPacketHeader *header, guint64 index,
    McxTrailer trailer, McxReader clear)
{
  g_auto (McxMasterKey) master = { 0 };
  g_autofree guint8 *data = g_malloc (clear.size + MCX_MAX_TRAILER_SIZE);

  mcx_key_data_derive (
      key, mcx_key_type_info (key->id)->cs_id[0], trailer.guk_id, &master);
  g_autoptr (McxCipher) cipher = header->traffic == MCX_TRAFFIC_RTP
      ? mcx_cipher_new (
            &master, header->traffic, header->ssrc, MCX_DEFAULT_REPLAY_WINDOW)
      : mcx_cipher_new_rtcp_at (&master, header->ssrc, (guint32) index);
  memcpy (data, clear.data, clear.size);
  trailer.offset = clear.size;
  if (!cipher || !mcx_cipher_protect (cipher, index, data, &trailer.offset))
    return NULL;
  return g_bytes_new (data, mcx_trailer_write (&trailer, data));
}

static McxKey *
find_key (Call *call, guint8 flags)
{
  McxKeyState state;
  g_auto (McxScope) scope = MCX_SCOPE_INIT;

  scope.rtcp_key_id = key_ids[flags & KEY_BITS];
  return mcx_keyring_find (call->keyring, &scope, key_ids[flags & KEY_BITS],
      MCX_TRAFFIC_RTCP, &state);
}

/* @number is the ROC, or the SRTCP index. */
static void
step_send (Call *call, guint8 flags, guint32 number, McxReader clear)
{
  g_autoptr (McxKey) key = find_key (call, flags);
  McxTraffic traffic = mcx_packet_classify (clear.data, clear.size);
  gboolean rtcp = traffic == MCX_TRAFFIC_RTCP;
  McxPacketHeader header;

  if (!key || !mcx_packet_parse_header (clear, traffic, &header))
    return;
  const McxTrailer trailer = {
    .mki_length = flags & LONG_MKI ? MCX_LONG_MKI : MCX_SHORT_MKI,
    .key_id = key->data.id,
    .guk_id =
        mcx_key_data_csb_id (&key->data, talkers[!!(flags & SECOND_TALKER)]),
    .has_roc = !rtcp && (flags & CARRY_ROC),
    .roc = number,
  };
  guint64 index = rtcp ? number : MCX_INDEX (number, header.seq);
  GBytes *wire = protect (&key->data, &header, index, trailer, clear);
  if (!wire)
    return;

  g_autoptr (GBytes) bytes = g_bytes_new_static (clear.data, clear.size);
  g_autofree gchar *name =
      name_packet (&(McxStreamInfo){ header.ssrc, trailer.key_id,
                       trailer.guk_id, .rtcp = rtcp },
          index);
  g_hash_table_add (call->sent, name_content (name, bytes));
  g_ptr_array_add (call->wire, wire);
  if (!(flags & HOLD_BACK))
    deliver (call, mcx_reader_from_bytes (wire));
}

/* An earlier packet with @cut bytes less at its end, and @tail there instead.
 */
static void
step_resend (Call *call, guint8 which, guint32 cut, McxReader tail)
{
  g_autoptr (GByteArray) packet = g_byte_array_new ();

  if (call->wire->len == 0)
    return;
  McxReader wire =
      mcx_reader_from_bytes (call->wire->pdata[which % call->wire->len]);
  g_byte_array_append (packet, wire.data, wire.size - MIN (cut, wire.size));
  g_byte_array_append (packet, tail.data, tail.size);
  deliver (call, (McxReader){ packet->data, packet->len });
}

/* An earlier packet with @mask laid over it at @offset. */
static void
step_damage (Call *call, guint8 which, guint32 offset, McxReader mask)
{
  if (call->wire->len == 0)
    return;
  McxReader wire =
      mcx_reader_from_bytes (call->wire->pdata[which % call->wire->len]);
  g_autofree guint8 *data = g_memdup2 (wire.data, wire.size);
  for (gsize i = 0; i < mask.size; i++)
    data[(offset + i) % wire.size] ^= mask.data[i];
  deliver (call, (McxReader){ data, wire.size });
}

static void
step_forge (Call *call, guint8 flags, guint32 number, McxReader packet)
{
  deliver (call, packet);
}

static void
step_toggle_key (Call *call, guint8 flags, guint32 number, McxReader unused)
{
  if (!mcx_keyring_remove_key (call->keyring, key_ids[flags & KEY_BITS]))
    test_add_key (call->keyring, key_ids[flags & KEY_BITS]);
}

static void
step_configure (Call *call, guint8 flags, guint32 number, McxReader unused)
{
  const gchar *const listed[] = { talkers[0], NULL };
  const McxReceiverOptions options = {
    .talkers = flags & SECOND_TALKER ? NULL : listed,
    .replay_window = number,
    .max_streams = 1U + (flags & KEY_BITS),
    .searches_roc = number % 2 == 1,
  };

  mcx_receiver_configure (call->receiver, &MCX_SCOPE_INIT, &options);
  g_assert_cmpuint (
      test_count_streams (call->receiver), <=, options.max_streams);
}

static void (*const steps[]) (Call *, guint8, guint32, McxReader) = { step_send,
  step_resend, step_damage, step_forge, step_toggle_key, step_configure };

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  g_autoptr (McxKeyring) keyring = mcx_keyring_new ();
  g_autoptr (McxReceiver) receiver = test_receiver_new (keyring);
  g_autoptr (GPtrArray) wire =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);
  g_autoptr (GHashTable) sent =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  g_autoptr (GHashTable) passed =
      g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  Call call = { keyring, receiver, wire, sent, passed };
  McxReader script = { data, size }, bytes;
  guint8 kind, flags;
  guint32 number;

  for (gsize i = 0; i < G_N_ELEMENTS (key_ids); i++)
    test_add_key (keyring, key_ids[i]);
  for (guint i = 0; i < MAX_STEPS && mcx_reader_take_u8 (&script, &kind) &&
       mcx_reader_take_u8 (&script, &flags) &&
       mcx_reader_take_u32 (&script, &number) &&
       mcx_reader_take_prefixed (&script, 1, &bytes);
       i++)
    steps[kind % G_N_ELEMENTS (steps)](&call, flags, number, bytes);
  return 0;
}
