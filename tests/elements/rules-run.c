/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rules-run.h"

#include <glib/gstdio.h>

#include "keyring/keyring-private.h"

#define NEXT_PERIOD (TEST_TIME + MCX_LAB_KMS_DEFAULT_PERIOD)
#define SECOND_GMS_URI "sip:gms@groups.example.net"
#define SERVER_URI "sip:mcptt@example.org"

static const struct {
  const gchar *uri;
  gboolean of_partner;
} names[N_NAMES] = {
  [FIRE] = { TEST_GROUP },
  [POLICE] = { "sip:police@example.org" },
  [RESCUE] = { "sip:rescue@example.org" },
  [BEARER] = { "a bearer" },
  [USER] = { TEST_BOB },
  [GMS] = { TEST_GMS },
  [SECOND_GMS] = { SECOND_GMS_URI },
  [PARTNER_GMS] = { "sip:gms@partner.example", TRUE },
  [SERVER] = { SERVER_URI },
  [SECOND_SERVER] = { "sip:mcptt-2@example.org" },
  [ALICE] = { TEST_ALICE },
  [PARTNER_USER] = { "sip:dave@partner.example", TRUE },
  [STRANGER] = { "sip:mallory@example.org" },
  [FALSE_USER] = { TEST_BOB, TRUE },
  [FALSE_GMS] = { TEST_GMS, TRUE },
  [FALSE_SECOND_GMS] = { SECOND_GMS_URI, TRUE },
  [FALSE_SERVER] = { SERVER_URI, TRUE },
  [FALSE_ALICE] = { TEST_ALICE, TRUE },
};

#define fault(run, ...) \
  ((run)->failed = TRUE, note (run, "FAULT: " __VA_ARGS__), note (run, "\n"))

const gchar *const event_texts[N_EVENTS] = {
  [TAKEN] = "5: a message was taken",
  [REFUSED] = "5: a message was refused aloud",
  [UNOPENED] = "5: a missing key set was named",
  [FELL_SILENT] = "5: an encoder said why it drops",
  [WENT_BACK] = "5: an encoder warned of an older GMK",
  [REPLAYED] = "4: a recorded private call was dropped",
  [HAD_TO_SEND] = "a packet had to be sent",
  [HAD_TO_OPEN] = "a packet had to be opened",
};

/* NULL for none. */
static gchar *
join (guint mask)
{
  g_autoptr (GStrvBuilder) builder = g_strv_builder_new ();

  for (Name name = 0; name < N_NAMES; name++) {
    if (mask & BIT (name))
      g_strv_builder_add (builder, names[name].uri);
  }
  g_auto (GStrv) uris = g_strv_builder_end (builder);
  return mask ? g_strjoinv (",", uris) : NULL;
}

void
run_set_clock (Run *run, gint64 now)
{
  run->model.now = now;
  mcx_keyring_set_time (run->keyring, now);
}

/* The text of the element's new WARNINGs, or NULL. */
static gchar *
take_warnings (Element *element)
{
  gchar *all = NULL, *text;

  while ((text = test_rig_pop_problem (element->rig, GST_MESSAGE_WARNING))) {
    g_autofree gchar *earlier = all;
    all = g_strjoin (" ", text, earlier, NULL);
    g_free (text);
    element->warned = TRUE;
  }
  return all;
}

/* Packets */

static GBytes *
clear_packet_new (Run *run, guint32 ssrc, Traffic traffic)
{
  return traffic == RTP ? test_rtp_new (ssrc, run->seq, TEST_PAYLOAD_SIZE)
                        : test_rtcp_new (ssrc);
}

/* NULL where it is dropped. */
static GBytes *
pass (GstHarness *harness, GBytes *packet)
{
  g_assert_cmpint (
      gst_harness_push (harness, test_buffer_new (packet)), ==, GST_FLOW_OK);
  GstBuffer *buffer = gst_harness_try_pull (harness);
  return buffer ? test_buffer_free_to_bytes (buffer) : NULL;
}

/* The key that the encoder @e sends under, by the MKI, or UNSET. */
static gint
send_packet (Run *run, guint e, Traffic traffic)
{
  g_autoptr (GBytes) clear =
      clear_packet_new (run, run->n_starts << 16 | e, traffic);
  g_autoptr (GBytes) wire = pass (run->elements[e].rig->harness, clear);
  gsize offset = g_bytes_get_size (clear) + 16 + (traffic == RTCP ? 4 : 0);

  if (!wire)
    return UNSET;
  const guint8 *mki = g_bytes_get_region (wire, 4, offset, 1);
  for (gint key = 0; mki && key < run->n_keys; key++) {
    guint32 id = GUINT32_TO_BE (run->keys[key].id);

    if (memcmp (mki, &id, sizeof id) == 0)
      return key;
  }
  g_error ("A packet went out under no key that was issued");
}

static void
compare (Run *run, guint e, Traffic traffic, const Answer *answer, gint key,
    gboolean flowed)
{
  gboolean must = IS_ENCODER (e) ? answer->must_send : answer->may[key] == YES;

  if (flowed ? answer->may[key] == NO : must) {
    g_autofree gchar *why = oracle_explain (&run->model, e, traffic, key);
    g_autofree gchar *said =
        IS_ENCODER (e) ? take_warnings (&run->elements[e]) : NULL;
    fault (run, "element %u %s %s, key %d%s\n  %s", e,
        flowed ? "passed" : "dropped", traffic == RTP ? "RTP" : "RTCP", key,
        why, said ? said : "");
  }
  if (flowed)
    run->keys[key].flowed = TRUE;
  run->totals->events[IS_ENCODER (e) ? HAD_TO_SEND : HAD_TO_OPEN] += must;
}

static Answer
ask (Run *run, guint e, Traffic traffic)
{
  Answer answer = oracle_ask (&run->model, e, traffic);

  for (gint key = 0; key < run->n_keys; key++) {
    if (answer.may[key] == NO)
      run->keys[key].forbidden |= answer.forbidden[key];
  }
  return answer;
}

static void
expect_warning (Run *run, guint e, Event event)
{
  g_free (take_warnings (&run->elements[e]));
  if (!run->elements[e].warned)
    fault (
        run, "no WARNING from element %u for rule %s", e, event_texts[event]);
  run->totals->events[event]++;
}

static void
check_encoder (Run *run, guint e, Traffic traffic)
{
  Answer answer = ask (run, e, traffic);
  gint key = send_packet (run, e, traffic);

  compare (run, e, traffic, &answer, key, key != UNSET);
  if (run->failed)
    return;
  if (key == UNSET && !run->model.sent[e][traffic].drops)
    expect_warning (run, e, FELL_SILENT);
  if (key != UNSET && traffic == RTP && oracle_goes_back (&run->model, e, key))
    expect_warning (run, e, WENT_BACK);
  if (key != UNSET && key != run->model.sent[e][traffic].key)
    note (run, "    element %u sends %s under key %d\n", e,
        traffic == RTP ? "RTP" : "RTCP", key);
  oracle_send (&run->model, e, traffic, key);
}

static gboolean
opens (Run *run, guint e, Traffic traffic, GBytes *wire)
{
  Element *element = &run->elements[e];
  g_autoptr (GBytes) clear =
      pass (traffic == RTP ? element->rig->harness : element->rtcp, wire);

  return clear != NULL;
}

/* A packet of @key's talkers, of whom a decoder need hear only the far one. */
static void
check_decoders (Run *run, Traffic traffic, const Answer *answers, gint key)
{
  Key *known = &run->keys[key];
  gboolean opened[N_ELEMENTS] = { FALSE };

  for (guint side = 0; side < 2 && known->talkers[side]; side++) {
    g_autoptr (GBytes) clear =
        clear_packet_new (run, 0x100 + 2 * key + side, traffic);
    g_autoptr (GBytes) wire = pass (known->talkers[side]->harness, clear);

    for (guint e = 1; e < N_ELEMENTS; e += 2) {
      if (!opens (run, e, traffic, wire))
        continue;
      opened[e] = TRUE;
      if (traffic == RTP && known->talkers[1]) {
        g_bytes_unref (known->heard);
        known->heard = g_bytes_ref (wire);
      }
    }
  }
  for (guint e = 1; e < N_ELEMENTS; e += 2)
    compare (run, e, traffic, &answers[e], key, opened[e]);
}

void
run_check_packets (Run *run)
{
  oracle_update (&run->model);
  run->seq++;
  for (Traffic traffic = 0; traffic < N_TRAFFICS && !run->failed; traffic++) {
    Answer answers[N_ELEMENTS];

    for (guint e = 0; e < N_ELEMENTS; e += 2) {
      check_encoder (run, e, traffic);
      answers[e + 1] = ask (run, e + 1, traffic);
    }
    for (gint key = 0; key < run->n_keys; key++) {
      if (traffic == RTCP || model_get_type (&run->model, key) <= PCK)
        check_decoders (run, traffic, answers, key);
    }
  }
  for (guint e = 0; e < N_ELEMENTS; e++) {
    g_free (take_warnings (&run->elements[e]));
    run->elements[e].warned = FALSE;
  }
}

/* Messages */

static gchar *
seal (Run *run, const Message *message)
{
  const Key *known = &run->keys[message->key];
  gboolean own = message->signer == USER && message->audiences > BIT (USER);
  Name to = own ? (Name) g_bit_nth_lsf (message->audiences, -1) : USER;
  const McxSealOptions options = { .signer = names[message->signer].uri,
    .recipient = names[to].uri,
    .recipient_kms = names[to].of_partner ? TEST_PARTNER_KMS : TEST_KMS,
    .time = message->time * G_USEC_PER_SEC,
    .hide_identities = message->hidden,
    .to_self = own };
  g_autofree gchar *groups = join (message->audiences & GROUPS);
  g_auto (McxKeyData) key = { 0 };

  mcx_key_data_init (&key, known->id);
  GST_WRITE_UINT32_BE (key.secret.bytes, known->secret + message->guessed);
  key.rand_size = MCX_MIN_RAND_SIZE;
  key.revoked = message->revokes;
  key.activation = message->activation;
  key.expiry = message->expiry;
  g_strfreev (key.groups);
  key.groups = g_strsplit (groups ? groups : "", ",", -1);

  g_autoptr (GBytes) bytes = test_lab_seal_with (
      run->totals->labs[names[message->signer].of_partner], &key, &options);
  return g_base64_encode (
      g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes));
}

/* Returns what was said of it, or NULL. */
static gchar *
hand_over (Run *run, guint deliverer, const gchar *mikey, gboolean *taken)
{
  g_autoptr (GError) error = NULL;

  if (deliverer == KEYRING) {
    *taken = mcx_keyring_add_mikey (run->keyring, mikey, &error);
    return error ? g_strdup (error->message) : NULL;
  }
  Element *element = &run->elements[deliverer];
  g_free (take_warnings (element));
  g_signal_emit_by_name (element->rig->element, "add-mikey", mikey, taken);
  return take_warnings (element);
}

void
run_deliver (Run *run, guint deliverer, guint number)
{
  Message *message = &run->model.messages[number];
  gboolean taken;
  Truth takes = oracle_takes (&run->model, deliverer, message);
  g_autofree gchar *said =
      hand_over (run, deliverer, run->mikeys[number], &taken);

  note (run, "deliver message %u through %u: %s\n", number, deliverer,
      taken ? "taken" : GST_STR_NULL (said));
  if (takes == (taken ? NO : YES))
    fault (run, "it should have been %s", taken ? "refused" : "taken");
  if (!taken && !said)
    fault (run, "it was refused in silence");
  run->totals->events[taken ? TAKEN : REFUSED]++;
  oracle_deliver (&run->model, deliverer, message, taken);
  oracle_update (&run->model);
}

void
run_deliver_unopenable (Run *run, guint e, gint key, gboolean hidden)
{
  const Message message = { key, GMK, GMS, BIT (FIRE), .hidden = hidden,
    .revokes = TRUE, .time = NEXT_PERIOD };
  gboolean taken;
  g_autofree gchar *mikey = seal (run, &message);
  g_autofree gchar *said = hand_over (run, e, mikey, &taken);
  note (run, "deliver a %s message of the next period through %u: %s\n",
      hidden ? "hidden" : "named", e, GST_STR_NULL (said));
  if (taken || !said || !strstr (said, "key period"))
    fault (run, "the WARNING does not name the key period");
  run->totals->events[UNOPENED]++;
}

guint
run_add_message (Run *run, Message message)
{
  guint number = run->model.n_messages++;
  g_autofree gchar *audiences = join (message.audiences);

  run->model.messages[number] = message;
  run->mikeys[number] = seal (run, &message);
  note (run,
      "message %u at %d: %s%s key %d (%08x) from %s%s%s for %s, %d to %d\n",
      number, (gint) (message.time - TEST_TIME),
      message.revokes ? "revokes" : "gives",
      message.guessed ? " a guess at" : "", message.key,
      run->keys[message.key].id, message.hidden ? "hidden " : "",
      message.signer >= FALSE_USER ? "false " : "", names[message.signer].uri,
      audiences,
      message.activation ? (gint) (message.activation - TEST_TIME) : 0,
      message.expiry ? (gint) (message.expiry - TEST_TIME) : 0);
  return number;
}

gint
run_add_key (Run *run, KeyType type)
{
  Key *key = &run->keys[run->n_keys];

  key->id = (guint32) type << 28 | g_rand_int (run->rand) >> 4;
  key->secret = g_rand_int (run->rand);
  for (guint side = 0; side < (type == PCK ? 2 : 1); side++)
    key->talkers[side] = test_rig_new (TEST_ENCODER,
        "key=%08x:%08x%024x:%032x user=" TEST_CAROL " role=%s %s=%08x", key->id,
        key->secret, 0, 0, side ? "responder" : "initiator",
        type <= PCK ? "key-id" : "rtcp-key-id", key->id);
  return run->n_keys++;
}

/* Elements */

static void
set_text (Run *run, guint e, const gchar *property, gchar *text)
{
  if (text)
    note (run, " %s=%s", property, text);
  g_object_set (e == KEYRING ? (gpointer) run->keyring
                             : (gpointer) run->elements[e].rig->element,
      property, text, NULL);
  g_free (text);
}

static gchar *
key_id_text (Run *run, gint key)
{
  return key == UNSET ? NULL : g_strdup_printf ("%08x", run->keys[key].id);
}

void
run_apply_settings (Run *run, guint e)
{
  const Settings *s = &run->model.settings[e];

  note (run, "%s %u:",
      e == KEYRING         ? "keyring"
          : IS_ENCODER (e) ? "encoder"
                           : "decoder",
      e);
  set_text (run, e, "trusted-signers", join (s->signers));
  set_text (run, e, "trusted-servers", join (s->servers));
  if (e != KEYRING) {
    set_text (run, e, "group", join (s->group == UNSET ? 0 : BIT (s->group)));
    set_text (run, e, "peer", join (s->peer == UNSET ? 0 : BIT (s->peer)));
    set_text (run, e, "key-id", key_id_text (run, s->key));
    set_text (run, e, "rtcp-key-id", key_id_text (run, s->rtcp_key));
  }
  note (run, "%s\n", s->has_role ? " role=responder" : "");
}

void
run_apply_limit (Run *run, Name signer)
{
  g_autofree gchar *text = join (run->model.limits[signer]);
  g_auto (GStrv) groups = text ? g_strsplit (text, ",", -1) : NULL;

  note (run, "limit %s to %s\n", names[signer].uri, text ? text : "any group");
  mcx_keyring_limit_signer (
      run->keyring, names[signer].uri, (const gchar *const *) groups);
}

void
run_start (Run *run)
{
  run->n_starts++;
  run->keyring = mcx_keyring_new ();
  run_set_clock (run, run->model.now);
  g_object_set (run->keyring, "max-message-age",
      run->model.checks_age ? MAX_MESSAGE_AGE : 0, NULL);
  g_assert_true (mcx_keyring_add_identity (
      run->keyring, test_lab_folder (run->totals->labs[0], TEST_BOB), NULL));
  run_apply_settings (run, KEYRING);
  for (Name signer = USER; signer < N_NAMES; signer++) {
    if (run->model.limits[signer])
      run_apply_limit (run, signer);
  }
  for (guint e = 0; e < N_ELEMENTS; e++) {
    Element *element = &run->elements[e];

    *element = (Element){ test_rig_new_stopped (
        IS_ENCODER (e) ? TEST_ENCODER : TEST_DECODER, "%s%s role=%s %s",
        IS_ENCODER (e) ? "state-dir=" : "hold-time=",
        IS_ENCODER (e) ? run->state_dir : "0",
        run->model.settings[e].has_role ? "responder" : "auto",
        e < N_ELEMENTS / 2 ? "user=" TEST_BOB : "") };
    g_object_set (element->rig->element, "keyring", run->keyring, NULL);
    run_apply_settings (run, e);
    test_rig_start (element->rig);
    if (IS_ENCODER (e))
      continue;
    element->rtcp = gst_harness_new_with_element (
        element->rig->element, "rtcp_sink", "rtcp_src");
    gst_harness_set_src_caps_str (element->rtcp, "application/x-srtcp");
  }
  oracle_restart (&run->model);
  oracle_update (&run->model);
}

void
run_stop (Run *run)
{
  for (guint e = 0; e < N_ELEMENTS; e++) {
    g_clear_pointer (&run->elements[e].rtcp, gst_harness_teardown);
    test_rig_free (run->elements[e].rig);
  }
  for (Key *key = run->keys; key < run->keys + run->n_keys; key++) {
    g_bytes_unref (key->recorded);
    key->recorded = g_steal_pointer (&key->heard);
  }
  g_clear_object (&run->keyring);
}

void
run_replay_call (Run *run, gint key, GBytes *packet)
{
  for (guint e = 1; e < N_ELEMENTS; e += 2) {
    if (opens (run, e, RTP, packet))
      fault (run, "element %u opened a recorded packet of key %d", e, key);
    run->totals->events[REPLAYED] +=
        oracle_ask (&run->model, e, RTP).may[key] == YES;
  }
}

void
run_clear (Run *run)
{
  run_stop (run);
  for (guint i = 0; i < MAX_MESSAGES; i++) {
    g_clear_pointer (&run->keys[i].talkers[0], test_rig_free);
    g_clear_pointer (&run->keys[i].talkers[1], test_rig_free);
    g_bytes_unref (run->keys[i].recorded);
    g_free (run->mikeys[i]);
  }
  g_rand_free (run->rand);
  g_string_free (run->steps, TRUE);
  g_free (run->state_dir);
}

void
totals_make_labs (Totals *totals)
{
  TestLab *lab = test_lab_new (TEST_KMS, TEST_TIME);

  totals->labs[0] = lab;
  totals->labs[1] = test_lab_add_partner (lab, TEST_PARTNER_KMS);
  test_lab_add_period (lab, NEXT_PERIOD);
  g_autofree gchar *next_key_set = g_build_filename (
      test_lab_folder (lab, TEST_BOB), "response-3.xml", NULL);
  g_assert_cmpint (g_remove (next_key_set), ==, 0);
}
