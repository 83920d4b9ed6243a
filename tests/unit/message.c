/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The syntax of messages, their policy and their key parameters. */
#include "base/input-limits.h"
#include "identity/uri.h"
#include "mikey/codec/parameters.h"
#include "mikey/codec/policy.h"
#include "support/data.h"
#include "support/rewrite.h"

#define GCM "000106"
#define LIFE "00000001 0000000002 0100000003"
#define OK NULL

static void
assert_result (gboolean done, const GError *error, const gchar *refusal)
{
  g_assert_cmpstr (error ? mcx_error_nick (error) : NULL, ==, refusal);
  g_assert_cmpint (done, ==, refusal == NULL);
}

static void
test_fields (void)
{
  g_autoptr (GBytes) bytes =
      test_hex ("011a0e81 01020304 0102  04 00 81 07 0004 aabbccdd 02 eeff"
                "04 06 01 0003 6b6d73  2002 5152  00");
  g_auto (McxMessage) message = { 0 };

  test_parse (bytes, &message);
  const McxCryptoSession *session = (gconstpointer) message.sessions->data;
  const McxPayload *idr = test_payload (&message, MCX_PAYLOAD_IDR, 6);
  const McxPayload *sign = test_payload (&message, MCX_PAYLOAD_SIGN, 0);

  g_assert_true (message.header.verify);
  g_assert_cmpuint (message.header.prf, ==, 1);
  g_assert_cmphex (message.header.csb_id, ==, 0x01020304);
  g_assert_cmpuint (session->cs_id, ==, 4);
  g_assert_true (session->s_flag);
  g_assert_cmpmem (session->policies.data, session->policies.size, "\x07", 1);
  g_assert_cmpmem (session->spi.data, session->spi.size, "\xee\xff", 2);
  g_assert_cmpuint (message.header_size, ==, 23);
  g_assert_cmpuint (idr->offset, ==, 23);
  g_assert_cmpuint (idr->size, ==, 8);
  g_assert_cmpmem (idr->data.data, idr->data.size, "kms", 3);
  g_assert_cmpuint (sign->kind, ==, MCX_SIGNATURE_ECCSI);
  g_assert_cmpmem (sign->data.data, sign->data.size, "QR", 2);
  g_assert_cmpuint (message.trailing, ==, 1);
}

static void
assert_parse (const gchar *hex, const gchar *refusal)
{
  g_autoptr (GBytes) bytes = test_hex (hex);
  g_auto (McxMessage) message = { 0 };
  g_autoptr (GError) error = NULL;
  gboolean parsed = mcx_message_parse (bytes, &message, &error);

  assert_result (parsed, error, refusal);
}

static void
test_undefined (void)
{
  assert_parse ("021a0001 00000000 0001", "malformed");
  assert_parse ("01020001 00000000 0001", "not-sakke");
  assert_parse ("011a0001 00000000 0003", "malformed");
  assert_parse ("011a6301 00000000 0001 00000000", "malformed");
  assert_parse ("011a0501 00000000 0001 0004 0000000000000000", "malformed");
}

static void
test_limits (void)
{
  g_autoptr (GString) chain = g_string_new ("011a0b01 00000000 0001");
  g_autofree gchar *zeros = g_strnfill (2 * MCX_MAX_MESSAGE_SIZE + 2, '0');

  for (guint i = 0; i < MCX_MAX_PAYLOADS - 1; i++)
    g_string_append (chain, "0b00");
  g_autofree gchar *most = g_strconcat (chain->str, "0000", NULL);
  g_autofree gchar *more = g_strconcat (chain->str, "0b000000", NULL);

  assert_parse (most, OK);
  assert_parse (more, "limit");
  assert_parse (zeros, "limit");
}

static void
test_timestamps (void)
{
  const gint64 era_1 = G_GINT64_CONSTANT (2085978496) * G_USEC_PER_SEC;
  const gint64 times[] = { 0, 1, 999999, era_1 - 1, era_1, era_1 * 2 + 7 };
  guint64 ntp;

  for (gsize i = 0; i < G_N_ELEMENTS (times); i++) {
    McxPayload payload = { .data = { (const guint8 *) &ntp, sizeof ntp } };
    gint64 time;

    g_assert_true (mcx_ntp_from_time (times[i], &ntp));
    ntp = GUINT64_TO_BE (ntp);
    g_assert_true (mcx_payload_get_time (&payload, &time));
    g_assert_cmpint (time, ==, times[i]);
  }
  g_assert_true (mcx_ntp_from_time (era_1 + 500000, &ntp));
  g_assert_cmphex (ntp, ==, 0x80000000);
  g_assert_false (mcx_ntp_from_time (-1, &ntp));
  g_assert_false (mcx_ntp_from_time (era_1 * 3, &ntp));
}

static const struct {
  const gchar *name;
  const gchar *params;
  const gchar *refusal;
  guint16 roc_rate;
} policies[] = {
  { "without-rccm3-carries-no-roc", GCM "0d0105", OK, 0 },
  { "rccm3-without-a-rate-means-1", GCM "020104", OK, 1 },
  { "rate-in-one-byte", GCM "020104 0d0110", OK, 16 },
  { "rate-in-two-bytes", GCM "020104 0d020100", OK, 256 },
  { "srtp-algorithm-outranks-the-general", GCM "020104 0e0100", OK, 0 },
  { "rate-0", GCM "020104 0d0100", "policy" },
  { "rate-past-16-bits", GCM "020104 0d03010001", "policy" },
  { "no-cipher", "010110", "policy" },
  { "aes-cm", "000101", "policy" },
  { "aes-256", GCM "010120", "policy" },
  { "hmac", GCM "020101", "policy" },
  { "rccm1", GCM "0e0102", "policy" },
  { "long-salt", GCM "04010e", "policy" },
  { "key-refresh", GCM "060101", "policy" },
  { "srtp-in-the-clear", GCM "070100", "policy" },
  { "srtcp-in-the-clear", GCM "080100", "policy" },
  { "no-room-for-the-roc", GCM "020104 120100", "policy" },
  { "short-tag", GCM "140108", "policy" },
  { "empty-value", GCM "0500", "policy" },
  { "unknown-parameter", GCM "630100", "policy" },
  { "repeated-parameter", GCM GCM, "malformed" },
  { "cut-parameter", GCM "0102", "malformed" },
};

static void
test_policy (gconstpointer data)
{
  guint row = GPOINTER_TO_UINT (data);
  g_autoptr (GBytes) header = test_hex ("011a0001 00000000 0001");
  g_autoptr (GBytes) params = test_hex (policies[row].params);
  g_auto (McxMessage) message = { 0 };
  g_autoptr (GError) error = NULL;
  guint16 rate = 77;

  test_parse (header, &message);
  g_assert_true (mcx_policy_read (&message, &rate, NULL, NULL));
  g_assert_cmpuint (rate, ==, 77);

  test_payload_add (&message,
      (McxPayload){ MCX_PAYLOAD_SP, .data = mcx_reader_from_bytes (params) });
  gboolean read = mcx_policy_read (&message, &rate, NULL, &error);
  assert_result (read, error, policies[row].refusal);
  if (read)
    g_assert_cmpuint (rate, ==, policies[row].roc_rate);
}

static void
test_profiles (void)
{
  const gchar *const tables[] = {
    "000106 010110 04010c 050100 060100 140110",
    "000106 010110 020104 04010c 050100 060100 0d020001 120104 130100 140110",
  };

  for (guint16 rate = 0; rate < 2; rate++) {
    g_auto (McxWriter) writer = MCX_WRITER_INIT;
    g_autoptr (GBytes) table = test_hex (tables[rate]);

    mcx_policy_put (&writer, rate);
    g_assert_cmpmem (writer.bytes->data, writer.bytes->len,
        g_bytes_get_data (table, NULL), g_bytes_get_size (table));
  }
}

static const struct {
  const gchar *name;
  const gchar *plain;
  const gchar *refusal;
  const gchar *text;
  const gchar *groups;
} contents[] = {
  { "two-groups", "00" LIFE "0001 41 0009 02 7b000161 7b000162", OK, "A",
      "a,b" },
  { "wrapped", "790014 00" LIFE "0000 000100", OK, "", "" },
  { "no-group-list", "00" LIFE "0000", OK, "", "" },
  { "reserved-elements", "00" LIFE "0000 000100 7f0001ff", OK, "", "" },
  { "text-is-made-utf-8", "00" LIFE "0004 41ff0042", OK, "A\ufffd\ufffdB", "" },
  { "another-key-type", "01" LIFE "0000", "parameters" },
  { "nul-in-a-group", "00" LIFE "0000 0006 01 7b00026100", "parameters" },
  { "group-not-utf-8", "00" LIFE "0000 0005 01 7b0001ff", "parameters" },
  { "too-few-groups", "00" LIFE "0000 0005 02 7b000161", "parameters" },
  { "uncounted-group", "00" LIFE "0000 0005 00 7b000161", "parameters" },
  { "cut-text", "00" LIFE "0002 41", "parameters" },
  { "cut-times", "00 00000001 00", "parameters" },
  { "nothing", "", "parameters" },
};

static void
test_content (gconstpointer data)
{
  guint row = GPOINTER_TO_UINT (data);
  g_autoptr (GBytes) plain = test_hex (contents[row].plain);
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  mcx_key_data_init (&key, 1);
  gboolean parsed =
      mcx_parameters_parse (mcx_reader_from_bytes (plain), &key, NULL, &error);
  assert_result (parsed, error, contents[row].refusal);
  if (!parsed)
    return;

  g_autofree gchar *groups = g_strjoinv (",", key.groups);
  g_assert_false (key.revoked);
  g_assert_cmpint (key.activation, ==, 2);
  g_assert_cmpint (key.expiry, ==, G_GINT64_CONSTANT (0x100000003));
  g_assert_cmpstr (key.text, ==, contents[row].text);
  g_assert_cmpstr (groups, ==, contents[row].groups);
}

static void
test_cut_envelopes (void)
{
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  for (McxLayout layout = 0; layout < MCX_LAYOUT_NONE; layout++) {
    g_autoptr (GBytes) sealed = mcx_parameters_seal (&key, 5, layout, 9, NULL);
    McxReader data = mcx_reader_from_bytes (sealed);
    McxEnvelope envelope;

    g_assert_true (mcx_envelope_parse (data, &envelope, NULL));
    g_assert_cmpint (envelope.layout, ==, layout);
    g_assert_cmpuint (envelope.time, ==, 9);
    g_assert_true (mcx_parameters_open (data, 5, &key, NULL, NULL));
    while (data.size-- > 0)
      g_assert_false (mcx_parameters_open (data, 5, &key, NULL, NULL));
  }
}

/* rel13 under the DPCK, which its clause does not name. */
static void
test_other_protecting_key (void)
{
  g_auto (McxKeyData) key = { 0 };
  g_auto (McxKeyData) derived = { 0 };
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_GMK, NULL));
  mcx_key_data_copy (&key, &derived);
  mcx_kdf_dpck (&key.secret, 5, &derived.secret);
  derived.expiry = 7;
  g_autoptr (GBytes) sealed =
      mcx_parameters_seal (&derived, 5, MCX_LAYOUT_REL13, 9, NULL);

  g_assert_true (mcx_parameters_open (
      mcx_reader_from_bytes (sealed), 5, &key, notes, NULL));
  g_assert_cmpint (key.expiry, ==, 7);
  g_assert_nonnull (g_strrstr (notes->pdata[0], "DPCK"));
}

static void
test_domains (void)
{
  g_auto (GStrv) domains = g_strsplit ("x.example,b.org", ",", 0);
  const gchar *const inside[] = { "sip:a@b.org", "a@B.ORG", "sip:gms.b.org",
    "sip:a@c.b.org:5060;lr", "b.org", "https://gms.b.org/xcap" };
  const gchar *const outside[] = { "sip:a@bb.org", "sip:a@b.org.c.org",
    "sip:b.org@c.org", "sip:a@c.org;x=@b.org", "https://c.org/@b.org", "sip:" };

  for (gsize i = 0; i < G_N_ELEMENTS (inside); i++)
    g_assert_cmpuint (mcx_uri_match_domains (inside[i], domains), ==, 5);
  for (gsize i = 0; i < G_N_ELEMENTS (outside); i++)
    g_assert_cmpuint (mcx_uri_match_domains (outside[i], domains), ==, 0);
}

static void
add_row (const gchar *area, const gchar *name, const gchar *refusal, guint row,
    GTestDataFunc test)
{
  g_autofree gchar *path =
      g_strdup_printf ("/%s/%s/%s", area, refusal ? "refuses" : "reads", name);

  g_test_add_data_func (path, GUINT_TO_POINTER (row), test);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/message/gives-each-field-and-offset", test_fields);
  g_test_add_func ("/message/refuses-undefined-numbers", test_undefined);
  g_test_add_func ("/message/refuses-what-is-past-a-limit", test_limits);
  g_test_add_func ("/message/keeps-microseconds-in-both-eras", test_timestamps);
  g_test_add_func ("/policy/is-written-as-the-profiles", test_profiles);
  g_test_add_func ("/parameters/open-only-when-whole", test_cut_envelopes);
  g_test_add_func (
      "/parameters/open-under-either-key", test_other_protecting_key);
  g_test_add_func ("/uri/is-in-the-domains-of-its-host", test_domains);
  for (guint i = 0; i < G_N_ELEMENTS (policies); i++)
    add_row ("policy", policies[i].name, policies[i].refusal, i, test_policy);
  for (guint i = 0; i < G_N_ELEMENTS (contents); i++)
    add_row (
        "parameters", contents[i].name, contents[i].refusal, i, test_content);
  return g_test_run ();
}
