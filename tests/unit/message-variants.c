/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Well-signed messages that depart from the standard: which open, with what
 * note, and which are refused. */
#include <string.h>

#include "base/input-limits.h"
#include "mikey/open/open.h"
#include "support/lab.h"
#include "support/rewrite.h"

#define IDR(message, role) test_payload (message, MCX_PAYLOAD_IDR, role)
#define GCM_POLICY "\x00\x01\x06"

static TestLab *lab;

typedef struct Variant Variant;
struct Variant {
  const gchar *name;
  const gchar *refusal; /* NULL: it opens */
  const gchar *says; /* part of the refusal, or of a note */
  void (*edit) (McxMessage *message, const Variant *variant);
  McxPayload payload; /* what the edit is about */
  gboolean hidden;
};

static McxPayload *
target (McxMessage *message, const Variant *variant)
{
  return test_payload (message, variant->payload.type, variant->payload.role);
}

static void
replace (McxMessage *message, const Variant *variant)
{
  *target (message, variant) = variant->payload;
}

static void
set_kind (McxMessage *message, const Variant *variant)
{
  target (message, variant)->kind = variant->payload.kind;
}

static void
add (McxMessage *message, const Variant *variant)
{
  test_payload_add (message, variant->payload);
}

static void
repeat (McxMessage *message, const Variant *variant)
{
  test_payload_add (message, *target (message, variant));
}

static void
drop (McxMessage *message, const Variant *variant)
{
  test_payload_remove (message, variant->payload.type, variant->payload.role);
}

/* Gives the hidden initiator the role of the payload, the responder the next.
 */
static void
move_roles (McxMessage *message, const Variant *variant)
{
  IDR (message, 8)->role = variant->payload.role;
  IDR (message, 9)->role = variant->payload.role + 1;
}

static void
use_gktp_roles (McxMessage *message, const Variant *variant)
{
  IDR (message, 8)->role = MCX_ROLE_ID_GKTP_INITIATOR;
  IDR (message, 9)->role = MCX_ROLE_ID_GKTP_RESPONDER;
}

static void
use_role_3 (McxMessage *message, const Variant *variant)
{
  IDR (message, 6)->role = MCX_ROLE_ID_KMS;
  IDR (message, 7)->role = MCX_ROLE_ID_KMS;
}

static void
spell_uid (McxMessage *message, const Variant *variant)
{
  static McxIdBuffer buffer;
  McxPayload *idr = IDR (message, 9);

  idr->data = mcx_id_encode (idr->data.data, MCX_ID_FORM_HEX, &buffer);
}

static void
postdate (McxMessage *message, const Variant *variant)
{
  static guint64 ntp;

  g_assert_true (mcx_ntp_from_time (
      (TEST_TIME + MCX_LAB_KMS_DEFAULT_PERIOD) * G_USEC_PER_SEC, &ntp));
  ntp = GUINT64_TO_BE (ntp);
  test_payload (message, MCX_PAYLOAD_T, 0)->data.data = (const guint8 *) &ntp;
}

static void
lengthen_uri (McxMessage *message, const Variant *variant)
{
  static guint8 uri[MCX_MAX_URI_SIZE + 1];

  memset (uri, 'a', sizeof uri);
  IDR (message, 1)->data = (McxReader){ uri, sizeof uri };
}

/* The SP payload of the row, and an SP number 0 that has RCCm3. */
static void
add_two_policies (McxMessage *message, const Variant *variant)
{
  test_payload_add (message, variant->payload);
  test_payload_add (message,
      (McxPayload){
          MCX_PAYLOAD_SP, .data = TEST_VIEW (GCM_POLICY "\x02\x01\x04") });
}

static void
use_prf_0 (McxMessage *message, const Variant *variant)
{
  message->header.prf = 0;
}

static void
use_tag_7 (McxMessage *message, const Variant *variant)
{
  message->header.csb_id |= 0x70000000;
}

#define ID(number, literal) \
  { \
    MCX_PAYLOAD_IDR, .role = (number), .kind = MCX_ID_TYPE_URI, \
                     .data = TEST_VIEW (literal) \
  }
#define PARAMETERS(literal) \
  { \
    MCX_PAYLOAD_EXTENSION, .kind = MCX_EXTENSION_PARAMETERS, \
                           .data = TEST_VIEW (literal) \
  }

/* clang-format off */
static const Variant variants[] = {
  { "id-type-0", NULL, "NAI", set_kind, { MCX_PAYLOAD_IDR, .role = 1 } },
  { "ntp-timestamp", NULL, "type NTP", set_kind, { MCX_PAYLOAD_T, .kind = 1 } },
  { "kms-that-ends-in-nul", NULL, "NUL", replace, ID (6, TEST_KMS "\0") },
  { "no-kms", NULL, "does not name", drop, ID (6, "") },
  { "role-3", NULL, "role 3", use_role_3 },
  { "signer-without-sip", NULL, "without", replace, ID (1, "gms@example.org") },
  { "recipient-without-sip", NULL, "as bob@", replace,
    ID (2, "bob@example.org") },
  { "hashes-under-roles-1-and-2", NULL, "under role 1", move_roles, ID (1, ""),
    TRUE },
  { "gktp-roles", NULL, "under role 241", use_gktp_roles, { 0 }, TRUE },
  { "gktp-roles-reversed", NULL, "other way", move_roles, ID (240, ""), TRUE },
  { "uid-in-hex", NULL, "as text", spell_uid, { 0 }, TRUE },
  { "late-timestamp", NULL, "key period", postdate },
  { "late-timestamp-and-hashes", NULL, "key period", postdate, { 0 }, TRUE },
  { "vendor-extension", NULL, "passed over", add, { MCX_PAYLOAD_EXTENSION } },
  { "clear-parameters", NULL, "old form", replace,
    PARAMETERS ("\1\0\0\0\1\0\0\0\0\0\0\0\0\0\0") },
  { "policy-with-an-empty-map", NULL, "empty map", add,
    { MCX_PAYLOAD_SP, .data = TEST_VIEW (GCM_POLICY) } },

  { "two-timestamps", "malformed", "one timestamp", repeat, { MCX_PAYLOAD_T } },
  { "two-rands", "malformed", "one RAND", repeat, { MCX_PAYLOAD_RAND } },
  { "two-keys", "malformed", "one SAKKE", repeat, { MCX_PAYLOAD_SAKKE } },
  { "two-parameters", "malformed", "one key param", repeat, PARAMETERS ("") },
  { "plain-and-hashed-signer", "malformed", "one initiator", add,
    ID (1, TEST_ALICE), TRUE },
  { "no-signer", "malformed", "no initiator", drop, ID (1, "") },
  { "no-key", "malformed", "no SAKKE", drop, { MCX_PAYLOAD_SAKKE } },
  { "short-rand", "malformed", "at least 16", replace,
    { MCX_PAYLOAD_RAND, .data = TEST_VIEW ("123456789012345") } },
  { "counter", "malformed", "counter", replace,
    { MCX_PAYLOAD_T, .kind = MCX_TS_COUNTER, .data = TEST_VIEW ("1234") } },
  { "short-sakke-data", "malformed", "not 273", replace,
    { MCX_PAYLOAD_SAKKE, .sakke_params = 1 } },
  { "empty-sakke-to-self", "malformed", "to-self", add,
    { MCX_PAYLOAD_EXTENSION, .kind = MCX_EXTENSION_TO_SELF } },
  { "nul-in-a-uri", "malformed", "NUL", replace, ID (1, TEST_GMS "\0x") },
  { "uri-not-utf-8", "malformed", "UTF-8", replace, ID (2, "sip:\xff@b") },
  { "undefined-purpose", "malformed", "tag 7", use_tag_7 },
  { "long-uri", "limit", "1024", lengthen_uri },
  { "two-policies-of-one-number", "malformed", "one SP", add_two_policies,
    { MCX_PAYLOAD_SP } },
  { "policies-that-disagree", "policy", "disagree", add_two_policies,
    { MCX_PAYLOAD_SP, .policy_number = 1, .data = TEST_VIEW (GCM_POLICY) } },
  { "another-protocol", "policy", "protocol 1", add,
    { MCX_PAYLOAD_SP, .protocol = 1 } },
  { "another-prf", "policy", "MIKEY-1", use_prf_0 },
  { "another-parameter-set", "policy", "set 2", replace,
    { MCX_PAYLOAD_SAKKE, .sakke_params = 2 } },
  { "rsa", "policy", "RSA", set_kind, { MCX_PAYLOAD_SIGN } },
  { "another-signer", "signature", TEST_ALICE, replace, ID (1, TEST_ALICE) },
  { "another-recipient", "recipient", "sip:\\u001b", replace,
    ID (2, "sip:\033") },
  { "recipient-of-another-kms", "recipient", "of k", replace, ID (7, "k") },
  { "unknown-kms", "kms", "other.org", replace, ID (6, "other.org") },
  { "clear-parameters-of-a-csk", "parameters", "type 3", replace,
    PARAMETERS ("\3\0\0\0\1\0\0\0\0\0\0\0\0\0\0") },
};
/* clang-format on */

static void
assert_says (const gchar *text, const gchar *part)
{
  if (!strstr (text, part))
    g_error ("\"%s\" does not say \"%s\"", text, part);
}

static GBytes *
make (const Variant *variant, const McxKeyData *gmk)
{
  const McxSealOptions options = { TEST_GMS, TEST_BOB,
    .hide_identities = variant->hidden };
  g_autoptr (GBytes) standard = test_lab_seal_with (lab, gmk, &options);
  g_auto (McxMessage) message = { 0 };

  test_parse (standard, &message);
  variant->edit (&message, variant);
  return test_rewrite (
      &message, test_lab_identity (lab, TEST_GMS)->key_sets->pdata[0]);
}

static void
test_variant (gconstpointer data)
{
  const Variant *variant = data;
  g_auto (McxKeyData) gmk = { 0 };
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GPtrArray) notes =
      g_ptr_array_new_null_terminated (0, g_free, TRUE);
  g_autoptr (GError) error = NULL;

  g_assert_true (mcx_key_data_init_random (&gmk, MCX_KEY_TYPE_GMK, NULL));
  g_autoptr (GBytes) message = make (variant, &gmk);
  if (!mcx_message_open (message, test_lab_identity (lab, TEST_BOB), NULL, NULL,
          &key, notes, &error)) {
    assert_says (error->message, variant->says);
    g_assert_cmpstr (mcx_error_nick (error), ==, variant->refusal);
    return;
  }
  g_assert_null (variant->refusal);
  g_assert_cmpuint (notes->len, >, 0);
  g_autofree gchar *all = g_strjoinv ("; ", (GStrv) notes->pdata);
  assert_says (all, variant->says);
  g_assert_cmphex (key.id, ==, gmk.id);
  g_assert_cmpmem (&key.secret, MCX_SECRET_SIZE, &gmk.secret, MCX_SECRET_SIZE);
  g_assert_true (mcx_party_is (&key.initiator, TEST_GMS));
  g_assert_cmpstr (key.responder.uri, ==, TEST_BOB);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);

  g_autoptr (TestLab) owned = test_lab_new (TEST_KMS, TEST_TIME);
  lab = owned;
  /* As from a KMS that leaves out the optional ValidTo. */
  McxKeySet *bob = test_lab_identity (lab, TEST_BOB)->key_sets->pdata[0];
  bob->validity.to = G_MAXINT64;

  for (gsize i = 0; i < G_N_ELEMENTS (variants); i++) {
    g_autofree gchar *path = g_strdup_printf ("/variants/%s/%s",
        variants[i].refusal ? "refuses" : "opens-and-notes", variants[i].name);

    g_test_add_data_func (path, &variants[i], test_variant);
  }
  return g_test_run ();
}
