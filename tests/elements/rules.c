/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Random messages, settings and restarts on elements that share a keyring.
 * After each step, every packet is held against rules-model.h.
 * MCX_RULES_SEEDS=FIRST-LAST runs other seeds. */
#include "rules-run.h"
#include "support/data.h"

#define DEFAULT_SEEDS 30
#define N_STEPS 50

#define PICK(run, ...) \
  pick (run, (const gint[]){ __VA_ARGS__ }, \
      sizeof ((const gint[]){ __VA_ARGS__ }) / sizeof (gint))

static gint
below (Run *run, guint end)
{
  return g_rand_int_range (run->rand, 0, (gint) end);
}

static gboolean
chance (Run *run, guint percent)
{
  return (guint) below (run, 100) < percent;
}

static gint
pick (Run *run, const gint *choices, guint count)
{
  return choices[below (run, count)];
}

/* Messages */

/* Mostly through one that takes it, or few keys would be held. */
static void
deliver (Run *run, guint number)
{
  Message *message = &run->model.messages[number];
  guint deliverer = chance (run, 30) ? KEYRING : below (run, N_ELEMENTS);

  for (gint tries = PICK (run, 0, 9, 9, 9);
       tries > 0 && oracle_takes (&run->model, deliverer, message) == NO;
       tries--)
    deliverer = below (run, N_ELEMENTS + 1);
  run_deliver (run, deliverer, number);
}

/* Each message has a timestamp of its own. Some are held back, to come later
 * and out of order. */
static void
issue (Run *run, Message message)
{
  message.time = run->model.now;
  message.hidden = chance (run, 25);
  guint number = run_add_message (run, message);

  if (chance (run, 92))
    deliver (run, number);
}

static Name
pick_signer (Run *run, KeyType type)
{
  if (type == PCK)
    return PICK (run, USER, USER, ALICE, ALICE, ALICE, PARTNER_USER, STRANGER,
        STRANGER, FALSE_ALICE);
  if (type == CSK)
    return PICK (run, USER, USER, USER, USER, SERVER, SERVER, SERVER, SERVER,
        SECOND_SERVER, GMS, ALICE, ALICE, STRANGER, STRANGER, FALSE_SERVER,
        FALSE_USER);
  if (chance (run, type == GMK ? 15 : 50))
    return PICK (
        run, SERVER, SERVER, SERVER, STRANGER, FALSE_GMS, FALSE_SECOND_GMS);
  return PICK (run, GMS, GMS, GMS, GMS, SECOND_GMS, SECOND_GMS, PARTNER_GMS);
}

static guint
pick_groups (Run *run)
{
  return chance (run, 60) ? BIT (PICK (run, FIRE, FIRE, POLICE))
                          : 1U + below (run, GROUPS);
}

static guint
pick_audiences (Run *run, KeyType type, Name signer)
{
  if (type == MSCCK)
    return BIT (BEARER);
  if (type != PCK && type != CSK)
    return pick_groups (run);
  if (signer != USER)
    return BIT (signer);
  return BIT (type == PCK ? PICK (run, ALICE, ALICE, PARTNER_USER, STRANGER)
                          : PICK (run, SERVER, SERVER, SECOND_SERVER));
}

/* The clock is always even and these are odd, so no step meets a boundary. */
static Message
pick_message (Run *run, gint key, KeyType type, Name signer)
{
  Message message = { key, type, signer, pick_audiences (run, type, signer) };

  if (chance (run, 30))
    message.activation = run->model.now + PICK (run, -201, -11, 21, 101, 401);
  if (chance (run, 30))
    message.expiry =
        MAX (run->model.now, message.activation + 1) + PICK (run, 15, 61, 301);
  return message;
}

static const Message *
pick_recent (Run *run)
{
  guint count = run->model.n_messages;
  guint span = chance (run, 60) ? MIN (count, 3) : count;

  return &run->model.messages[count - 1 - below (run, span)];
}

static void
issue_new_key (Run *run)
{
  KeyType type = chance (run, run->group_share)
      ? (chance (run, 85) ? GMK : PICK (run, MKFC, MSCCK, MUSIK))
      : PICK (run, PCK, PCK, CSK, CSK, CSK);
  gint key = run_add_key (run, type);

  issue (run, pick_message (run, key, type, pick_signer (run, type)));
}

static void
issue_again (Run *run)
{
  const Message *old = pick_recent (run);
  Name signer = chance (run, 50) ? old->signer : pick_signer (run, old->type);

  issue (run, pick_message (run, old->key, old->type, signer));
}

static void
revoke_key (Run *run)
{
  const Message *old = pick_recent (run);
  Name signer = chance (run, 60) ? old->signer : pick_signer (run, old->type);
  Message message = { old->key, old->type, signer, old->audiences,
    .revokes = TRUE, .activation = chance (run, 50) ? old->activation : 0 };

  if (signer != old->signer && (old->type == PCK || old->type == CSK)) {
    message.audiences = pick_audiences (run, old->type, signer);
    message.guessed = chance (run, 60);
  }
  issue (run, message);
}

static void
deliver_again (Run *run)
{
  deliver (run, pick_recent (run) - run->model.messages);
}

static void
deliver_unopenable (Run *run)
{
  const Message *old = pick_recent (run);
  guint e = 2 * below (run, N_ELEMENTS / 2);

  if (old->type == GMK)
    run_deliver_unopenable (run, e, old->key, chance (run, 50));
}

/* Settings */

static void
pick_lists (Run *run, Settings *settings)
{
  settings->signers = PICK (run, 0, 0, BIT (GMS), BIT (GMS), BIT (SECOND_GMS),
      BIT (GMS) | BIT (SECOND_GMS), BIT (GMS) | BIT (SERVER),
      BIT (GMS) | BIT (SECOND_GMS) | BIT (PARTNER_GMS));
  settings->servers = PICK (run, 0, 0, 0, 0, BIT (SERVER), BIT (SERVER),
      BIT (SECOND_SERVER), BIT (SERVER) | BIT (SECOND_SERVER));
}

static void
pick_audience (Run *run, Settings *settings)
{
  settings->group = settings->peer = UNSET;
  if (!settings->has_role && chance (run, 35))
    return;
  if (!settings->has_role && chance (run, run->group_share))
    settings->group = PICK (run, FIRE, FIRE, POLICE, RESCUE);
  else
    settings->peer = PICK (run, ALICE, ALICE, ALICE, PARTNER_USER, SERVER);
}

static void
change_settings (Run *run)
{
  guint e = below (run, N_ELEMENTS + 1);
  Settings *settings = &run->model.settings[e];
  const Settings old = *settings;
  const Message *named = pick_recent (run);
  gint *key = named->type <= PCK ? &settings->key : &settings->rtcp_key;

  if (e == KEYRING || chance (run, 25))
    pick_lists (run, settings);
  else if (chance (run, 35))
    pick_audience (run, settings);
  else
    *key = *key == UNSET ? named->key : UNSET;
  run_apply_settings (run, e);
  if (settings->group != old.group || settings->peer != old.peer ||
      settings->key != old.key)
    oracle_rename (&run->model, e, RTP);
  if (settings->rtcp_key != old.rtcp_key)
    oracle_rename (&run->model, e, RTCP);
}

static void
change_limit (Run *run)
{
  Name signer = PICK (run, GMS, SECOND_GMS, SECOND_GMS, PARTNER_GMS);
  guint *limit = &run->model.limits[signer];

  *limit = *limit && chance (run, 50) ? 0 : pick_groups (run);
  run_apply_limit (run, signer);
}

/* The other steps */

static void
pass_time (Run *run)
{
  run_set_clock (run, run->model.now + PICK (run, 20, 20, 60, 120, 320));
  note (run, "the time is %d\n", (gint) (run->model.now - TEST_TIME));
}

static void
remove_key (Run *run)
{
  gint key = pick_recent (run)->key;

  note (run, "remove key %d\n", key);
  mcx_keyring_remove_key (run->keyring, run->keys[key].id);
  oracle_remove (&run->model, key);
}

/* Old messages come again in any order, and most revocations do not. */
static void
restart (Run *run)
{
  guint order[MAX_MESSAGES] = { 0 }, count = run->model.n_messages;
  gboolean talking = chance (run, 50);

  note (run, "restart\n");
  run_stop (run);
  run_start (run);
  for (guint i = 0; i < count; i++) {
    guint j = below (run, i + 1);
    order[i] = order[j];
    order[j] = i;
  }
  for (guint i = 0; i < count && !run->failed; i++) {
    const Message *message = &run->model.messages[order[i]];
    Key *key = &run->keys[message->key];

    if (!chance (run, message->revokes ? 20 : 75))
      continue;
    deliver (run, order[i]);
    if (key->recorded && run->model.checks_age)
      run_replay_call (run, message->key, key->recorded);
    if (talking)
      run_check_packets (run);
  }
}

static const struct {
  guint percent;
  void (*take) (Run *run);
} steps[] = {
  { 30, issue_new_key },
  { 13, issue_again },
  { 12, revoke_key },
  { 8, deliver_again },
  { 2, deliver_unopenable },
  { 12, pass_time },
  { 10, change_settings },
  { 3, change_limit },
  { 6, remove_key },
  { 4, restart },
};

static void
take_step (Run *run)
{
  guint i = 0;

  run_set_clock (run, run->model.now + 2);
  for (guint left = run->n_keys ? below (run, 100) : 0;
       left >= steps[i].percent;)
    left -= steps[i++].percent;
  steps[i].take (run);
  run_check_packets (run);
}

static void
run_init (Run *run, Totals *totals, guint32 seed)
{
  *run = (Run){ totals, g_rand_new_with_seed (seed), g_string_new (NULL),
    .state_dir = test_state_dir_new (), .model.now = TEST_TIME };
  run->group_share = PICK (run, 10, 50, 90);
  run->model.checks_age = chance (run, 60);
  note (run, "max-message-age is %s\n", run->model.checks_age ? "on" : "off");
  for (guint e = 0; e <= KEYRING; e++) {
    Settings *settings = &run->model.settings[e];

    *settings = (Settings){ 0, 0, UNSET, UNSET, UNSET, UNSET,
      .has_role = e != KEYRING && chance (run, 10) };
    pick_lists (run, settings);
    if (e != KEYRING)
      pick_audience (run, settings);
  }
  if (chance (run, 50))
    run->model.limits[SECOND_GMS] = pick_groups (run);
  run_start (run);
}

static gboolean
run_seed (Totals *totals, guint32 seed)
{
  g_autofree Run *run = g_new (Run, 1);

  G_STATIC_ASSERT (N_STEPS <= MAX_MESSAGES);
  run_init (run, totals, seed);
  for (guint i = 0; i < N_STEPS && !run->failed; i++)
    take_step (run);
  for (gint key = 0; key < run->n_keys; key++) {
    for (Clause c = 0; c < N_CLAUSES; c++)
      totals->both_ways[c] +=
          run->keys[key].flowed && run->keys[key].forbidden & BIT (c);
  }
  gboolean passed = !run->failed;
  if (!passed)
    g_printerr ("Seed %u:\n%s\n", seed, run->steps->str);
  run_clear (run);
  return passed;
}

static void
expect_exercised (const gchar *what, guint count)
{
  g_printerr ("%8u  %s\n", count, what);
  fail_unless (count > 0, "No seed came to this: %s", what);
}

static guint64 first_seed = 1, last_seed = DEFAULT_SEEDS;

GST_START_TEST (no_packet_is_sent_or_opened_against_the_rules)
{
  Totals totals = { 0 };
  guint failures = 0;

  totals_make_labs (&totals);
  for (guint64 seed = first_seed; seed <= last_seed; seed++)
    failures += !run_seed (&totals, seed);
  test_lab_free (totals.labs[0]);
  fail_unless (failures == 0, "%u seeds failed", failures);

  if (last_seed - first_seed + 1 < DEFAULT_SEEDS)
    return;
  for (Clause c = 0; c < N_CLAUSES; c++)
    expect_exercised (model_describe_clause (c), totals.both_ways[c]);
  for (Event event = 0; event < N_EVENTS; event++)
    expect_exercised (event_texts[event], totals.events[event]);
}
GST_END_TEST

static void
add_tests (Suite *suite)
{
  TCase *group = test_suite_add_group (suite, "rules");
  const gchar *seeds = g_getenv ("MCX_RULES_SEEDS");
  gchar *rest;

  if (seeds) {
    first_seed = g_ascii_strtoull (seeds, &rest, 10);
    last_seed = *rest ? g_ascii_strtoull (rest + 1, NULL, 10) : first_seed;
    if (first_seed == 0 || last_seed < first_seed)
      g_error ("MCX_RULES_SEEDS is a seed from 1 on, or FIRST-LAST");
    tcase_set_timeout (group, 0);
  }
  tcase_add_test (group, no_packet_is_sent_or_opened_against_the_rules);
}

int
main (int argc, char **argv)
{
  return test_suite_main ("rules", add_tests, argc, argv);
}
