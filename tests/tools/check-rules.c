/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each rule of mcxkey check that no saved message breaks, broken in a
 * conforming one. */
#include <string.h>

#include "crypto/kdf.h"
#include "crypto/primitives.h"
#include "mcxkey/inspect/conformance.h"
#include "support/rewrite.h"
#include "support/ring.h"

typedef enum {
  HEADER,
  SESSION,
  PAYLOAD,
  DATA,
  SIZE,
  REMOVE,
  REPEAT,
  LEAD
} Edit;

/* A byte of a struct or of a payload's data is set to value, or the payload
 * itself is resized, removed, repeated or put first. */
typedef struct {
  const gchar *table;
  const gchar *field; /* that then departs; NULL where none may */
  Edit edit;
  guint8 type;
  guint8 role;
  guint16 offset;
  guint8 value;
} Case;

#define IN_HEADER(field) HEADER, 0, 0, offsetof (McxHeader, field)
#define IN_SESSION(field) SESSION, 0, 0, offsetof (McxCryptoSession, field)
#define IN(type, role, field) \
  PAYLOAD, MCX_PAYLOAD_##type, role, offsetof (McxPayload, field)
#define AT(type, offset) DATA, MCX_PAYLOAD_##type, 0, offset
#define DO(edit, type, role) edit, MCX_PAYLOAD_##type, role, 0
#define SP "Security Properties"
#define KP "Key parameters"

static const Case cases[] = {
  { "4", "Common Header: V", IN_HEADER (verify), 1 },
  { "4", "Common Header: PRF func", IN_HEADER (prf), 0 },
  { "4", "Common Header: #CS", IN_HEADER (n_sessions), 1 },
  { "1", "Common Header: #CS", IN_HEADER (n_sessions), 2 },
  { "5", "Common Header: CS ID map type", IN_HEADER (map_type), 0 },
  { "1", "Common Header: CS ID map type", IN_HEADER (map_type), 0 },
  { "1", SP, IN_HEADER (n_sessions), 0 },
  { "1", "CS ID map info: CS ID", IN_SESSION (cs_id), 7 },
  { "2A", "CS ID map info: CS ID", IN_SESSION (cs_id), 4 },
  { "2A", NULL, IN_SESSION (cs_id), 3 },
  { "1", "CS ID map info: Prot type", IN_SESSION (protocol), 1 },
  { "1", "CS ID map info: #P", IN_SESSION (policies.size), 2 },
  { "1", "CS ID map info: Session Data Length", IN_SESSION (data.size), 3 },
  { "4", "Timestamp: TS Type", IN (T, 0, kind), 1 },
  { "4", "Timestamp", DO (REMOVE, T, 0) },
  { "4", "Timestamp", DO (REPEAT, T, 0) },
  { "4", "CERT", IN (T, 0, type), MCX_PAYLOAD_CERT },
  { "2A", "RAND: RAND len", DO (SIZE, RAND, 0), 17 },
  { "1", "RAND: RAND len", DO (SIZE, RAND, 0), 15 },
  { "1A", NULL, DO (SIZE, RAND, 0), 17 },
  { "4", "RAND: Next payload", DO (LEAD, RAND, 0) },
  { "2A", NULL, DO (LEAD, RAND, 0) },
  { "4", "IDRi: ID Role", IN (IDR, 1, role), 8 },
  { "4", "IDRr: ID Role", IN (IDR, 2, role), 9 },
  { "4", "IDR: ID Role", IN (IDR, 6, role), 3 },
  { "4", "IDRkmsr", DO (REMOVE, IDR, 7) },
  { "2A", "IDRi: ID Type", IN (IDR, 1, kind), 0 },
  { "2", NULL, IN (IDR, 1, kind), 0 },
  { "2", "IDRkmsi: ID Type", IN (IDR, 6, kind), 2 },
  { "4", "IDRr: ID data", DO (SIZE, IDR, 2), 0 },
  { "4", "IDRkmsi: ID data", DO (SIZE, IDR, 6), sizeof TEST_KMS },
  { "4", "IDRi: ID data", DATA, MCX_PAYLOAD_IDR, 1, 0, 0xff },
  { "1", SP, DO (REMOVE, SP, 0) },
  { "1A", SP, IN (T, 0, type), MCX_PAYLOAD_SP },
  { "1", SP ": Policy no", IN (SP, 0, policy_number), 1 },
  { "1", SP ": Prot type", IN (SP, 0, protocol), 1 },
  { "1", SP ": Policy param length", DO (SIZE, SP, 0), 19 },
  { "1", SP ": Policy param 0 (encryption algorithm)", AT (SP, 2), 1 },
  { "1", SP ": Policy param 0 (encryption algorithm)", AT (SP, 1), 0 },
  { "1", SP ": Policy param 0 (encryption algorithm)", AT (SP, 3), 0 },
  { "1", SP ": Policy param 1 (session encryption key length)", AT (SP, 5),
      32 },
  { "1", SP ": Policy param 4 (session salt key length)", AT (SP, 8), 14 },
  { "1", SP ": Policy param 5 (SRTP PRF)", AT (SP, 11), 1 },
  { "1", SP ": Policy param 6 (key derivation rate)", AT (SP, 14), 1 },
  { "1", SP ": Policy param 20 (AEAD authentication tag length)", AT (SP, 17),
      8 },
  { "1", SP ": Policy param 20 (AEAD authentication tag length)",
      DO (SIZE, SP, 0), 15 },
  { "1", SP ": Policy param 13 (ROC transmission rate)", AT (SP, 0), 13 },
  { "4", "SAKKE: SAKKE params", IN (SAKKE, 0, sakke_params), 2 },
  { "4", "SAKKE: ID scheme", IN (SAKKE, 0, id_scheme), 1 },
  { "4", "SAKKE: SAKKE data length", DO (SIZE, SAKKE, 0), 1 },
  { "3", KP, DO (REMOVE, EXTENSION, 0) },
  { "3", "general extension: Type", IN (EXTENSION, 0, kind), 0 },
  { "3", "SAKKE-to-self: Content", IN (EXTENSION, 0, kind), 6 },
  { "3", KP ": Content", DO (SIZE, EXTENSION, 0), 17 },
  { "3", KP ": Message Type", AT (EXTENSION, 0), 0x43 },
  { "3", KP ": Date and Time", AT (EXTENSION, 1), 1 },
  { "3", KP ": Payload ID", AT (EXTENSION, 9), 1 },
  { "3", KP ": Payload sequence number", AT (EXTENSION, 10), 1 },
  { "3", KP ": Payload algorithm", AT (EXTENSION, 11), 2 },
  { "3", NULL, AT (EXTENSION, 12), 0xaa },
  { "3", KP ": DPPK-ID", AT (EXTENSION, 28), 0xff },
  { "3", KP ": Payload type", AT (EXTENSION, 32), 0 },
  { "3", KP ": Payload content type", AT (EXTENSION, 35), 1 },
  { "4", "SIGN: S type", IN (SIGN, 0, kind), 1 },
  { "4", "SIGN: S len", DO (SIZE, SIGN, 0), 128 },
};

static TestLab *lab;

static const McxTable *
find_table (const gchar *name)
{
  guint i = 0;

  while (!g_str_equal (mcx_table_get (i)->name, name))
    i++;
  return mcx_table_get (i);
}

/* Asserts that @field departs, or with NULL that nothing does. */
static void
expect (const McxMessage *message, const McxTable *table, const gchar *field)
{
  g_autoptr (McxComparison) comparison = mcx_comparison_new (message, table);
  guint count = 0;

  for (guint i = 0; i < comparison->departures->len; i++) {
    const McxDeparture *departure = comparison->departures->pdata[i];

    count += !field || g_str_equal (departure->field, field);
  }
  g_assert_cmpint (count > 0, ==, field != NULL);
}

static GBytes *
seal (const McxTable *table, const McxKeyData *key)
{
  return test_lab_seal_with (lab, key,
      &(McxSealOptions){ TEST_GMS, TEST_BOB, .layout = MCX_LAYOUT_CONFORMANCE,
          .explicit_policy = table->may_map });
}

static void
make (const McxTable *table, McxMessage *message)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, table->type, NULL));
  g_autoptr (GBytes) bytes = seal (table, &key);
  test_parse (bytes, message);
  expect (message, table, NULL);
}

/* @data, of zeros, becomes the payload's own. */
static void
edit_payload (const Case *row, McxMessage *message, guint8 *data)
{
  McxPayload *payload = test_payload (message, row->type, row->role);
  McxPayload copy = *payload;

  payload->data.data = memcpy (data, payload->data.data, payload->data.size);
  if (row->edit == PAYLOAD)
    ((guint8 *) payload)[row->offset] = row->value;
  if (row->edit == DATA)
    data[row->offset] = row->value;
  if (row->edit == SIZE)
    payload->data.size = row->value;
  if (row->edit == REMOVE || row->edit == LEAD)
    test_payload_remove (message, row->type, row->role);
  if (row->edit == REPEAT || row->edit == LEAD)
    test_payload_add (message, copy);
}

static void
test_case (gconstpointer user_data)
{
  const Case *row = user_data;
  const McxTable *table = find_table (row->table);
  g_auto (McxMessage) message = { 0 };
  guint8 data[512] = { 0 };

  make (table, &message);
  if (row->edit == HEADER)
    ((guint8 *) &message.header)[row->offset] = row->value;
  else if (row->edit == SESSION)
    ((guint8 *) message.sessions->data)[row->offset] = row->value;
  else
    edit_payload (row, &message, data);
  expect (&message, table, row->field);
}

static void
test_whole_message (void)
{
  g_auto (McxMessage) message = { 0 };

  make (find_table ("2"), &message);
  expect (&message, find_table ("1A"), "Common Header: CSB ID");
  message.trailing = 1;
  expect (&message, NULL, "Message");
  message.header.csb_id = G_MAXUINT32;
  expect (&message, NULL, "Common Header: CSB ID");
}

/* @original, the protected parameters of @key, with @plain inside instead. */
static GBytes *
protect_again (McxReader original, const McxKeyData *key, McxReader plain)
{
  g_auto (McxWriter) writer = MCX_WRITER_INIT;
  g_auto (McxSecret) dpck = MCX_SECRET_INIT;
  McxEnvelope envelope;

  g_assert_true (mcx_envelope_parse (original, &envelope, NULL));
  mcx_kdf_dpck (&key->secret, envelope.key_id, &dpck);
  g_autoptr (GBytes) sealed =
      mcx_gcm_seal (&dpck, envelope.iv, envelope.aad, plain, NULL);
  McxReader body = mcx_reader_from_bytes (sealed);

  mcx_writer_put (&writer, envelope.aad.data, envelope.aad.size);
  mcx_writer_put_uint (&writer, 1, envelope.iei);
  mcx_writer_put_uint (&writer, 2, 1 + body.size);
  mcx_writer_put (&writer, envelope.body.data, 1); /* the content type */
  mcx_writer_put (&writer, body.data, body.size);
  return mcx_writer_finish (&writer, "the key parameters", NULL);
}

/* The departures of a GMK whose parameters are @plain, opened by Bob. */
static gchar *
list_departures (McxReader plain)
{
  const McxTable *table = find_table ("3");
  g_auto (McxKeyData) key = { 0 };
  g_auto (McxMessage) original = { 0 }, message = { 0 };
  GString *list = g_string_new (NULL);

  g_assert_true (mcx_key_data_init_random (&key, table->type, NULL));
  g_autoptr (GBytes) sealed = seal (table, &key);
  test_parse (sealed, &original);
  McxPayload *payload = test_payload (&original, MCX_PAYLOAD_EXTENSION, 0);
  g_autoptr (GBytes) parameters = protect_again (payload->data, &key, plain);
  payload->data = mcx_reader_from_bytes (parameters);
  g_autoptr (GBytes) bytes = test_rewrite (
      &original, test_lab_identity (lab, TEST_GMS)->key_sets->pdata[0]);
  test_parse (bytes, &message);

  g_autoptr (McxComparison) comparison = mcx_comparison_new (&message, table);
  g_assert_true (mcx_comparison_open (
      comparison, test_lab_identity (lab, TEST_BOB), NULL));
  for (guint i = 0; i < comparison->departures->len; i++) {
    const McxDeparture *departure = comparison->departures->pdata[i];

    g_string_append_printf (
        list, "%s: %s;", departure->field, departure->found);
  }
  return g_string_free (list, FALSE);
}

static void
test_group_ids (void)
{
  /* A GMK that is not revoked, two times, an empty text and an empty list. */
  static const guint8 plain[1 + 4 + 2 * MCX_PARAMETERS_TIME_SIZE + 2 + 2] = {
    [4] = 1
  };
  g_autofree gchar *with = list_departures ((McxReader){ plain, sizeof plain });
  g_autofree gchar *without =
      list_departures ((McxReader){ plain, sizeof plain - 2 });

  g_assert_cmpstr (with, ==, "");
  g_assert_cmpstr (without, ==, KP ": Group IDs: not present;");
}

static void
test_offer (TestRing *fixture, gconstpointer unused)
{
  gchar peer[] = TEST_ALICE;
  g_auto (McxMessage) message = { 0 };
  guint32 id;
  gsize size;
  g_autofree gchar *offer = mcx_keyring_make_offer (
      fixture->ring, &(McxScope){ .peer = peer }, &id, NULL);
  guchar *data = g_base64_decode (offer, &size);
  g_autoptr (GBytes) bytes = g_bytes_new_take (data, size);

  test_parse (bytes, &message);
  expect (&message, find_table ("2"), NULL);
  expect (&message, find_table ("2A"), NULL);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  lab = test_lab_new (TEST_KMS, TEST_TIME);

  for (gsize i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree gchar *name = g_strdup_printf ("/check/%zu/table-%s/%s-departs",
        i, cases[i].table, cases[i].field ? cases[i].field : "nothing");

    g_test_add_data_func (
        g_strdelimit (name, " #:", '-'), &cases[i], test_case);
  }
  g_test_add_func (
      "/check/a-wrong-tag-or-extra-bytes-depart", test_whole_message);
  g_test_add_func ("/check/a-missing-list-of-groups-departs", test_group_ids);
  test_ring_add_case ("/check/an-element's-offer-conforms", test_offer);
  int status = g_test_run ();
  test_lab_free (lab);
  return status;
}
