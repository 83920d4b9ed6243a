/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a signed message holds: key parameters, in and out of their protection,
 * and the SRTP policy. The first byte picks the type of key. */
#include "mikey/codec/parameters.h"

#include "fuzz.h"
#include "mikey/codec/policy.h"

/* What was read, and can be written, reads the same again. */
static void
check_round_trip (const McxKeyData *key)
{
  g_auto (McxKeyData) again = { 0 };
  GError *error = NULL;
  g_autoptr (GBytes) written = mcx_parameters_write (key, &error);

  fuzz_check_outcome (written != NULL, &error);
  if (!written)
    return;
  mcx_key_data_init (&again, key->id);
  g_assert_true (mcx_parameters_parse (
      mcx_reader_from_bytes (written), &again, NULL, NULL));
  g_assert_cmpint (again.revoked, ==, key->revoked);
  g_assert_cmpint (again.activation, ==, key->activation);
  g_assert_cmpint (again.expiry, ==, key->expiry);
  g_assert_cmpstr (again.text, ==, key->text);
  g_assert_true (g_strv_equal (
      (const gchar *const *) again.groups, (const gchar *const *) key->groups));
}

static void
read_parameters (McxReader input, guint32 id, gboolean protected)
{
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);
  g_auto (McxKeyData) key = { 0 };
  GError *error = NULL;

  mcx_key_data_init (&key, id);
  gboolean read = protected
      ? mcx_parameters_open (input, id, &key, notes, &error)
      : mcx_parameters_parse (input, &key, notes, &error);
  fuzz_check_outcome (read, &error);
  if (read) {
    g_assert_true (g_utf8_validate (key.text, -1, NULL));
    check_round_trip (&key);
  }
}

static void
read_policy (McxReader input, guint32 id)
{
  g_autoptr (GPtrArray) notes = g_ptr_array_new_with_free_func (g_free);
  const McxPayload policy = { .type = MCX_PAYLOAD_SP, .data = input };
  g_auto (McxMessage) message = {
    .header = { .prf = MCX_PRF_HMAC_SHA_256, .csb_id = id },
    .sessions = g_array_new (FALSE, FALSE, sizeof (McxCryptoSession)),
    .payloads = g_array_new (FALSE, FALSE, sizeof policy),
  };
  GError *error = NULL;
  guint16 roc_rate = 0;

  g_array_append_val (message.payloads, policy);
  fuzz_check_outcome (
      mcx_policy_read (&message, &roc_rate, notes, &error), &error);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  McxReader input = { data, size };
  guint8 type;

  if (!mcx_reader_take_u8 (&input, &type))
    return 0;
  guint32 id = MCX_KEY_TYPE_FIRST_ID (type % MCX_N_KEY_TYPES);
  read_parameters (input, id, TRUE);
  read_parameters (input, id, FALSE);
  read_policy (input, id);
  return 0;
}
