/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Messages between two KMSs: whom a partner speaks for, how long its keys sign,
 * which key set is missing, and security gateways. */
#include "mikey/open/open.h"
#include "support/documents.h"
#include "support/lab.h"
#include "support/rewrite.h"

#define PARTNER_GMS "sip:gms@partner.example"
#define MEMBER "sip:bob@users.example"

#define HOUR G_GINT64_CONSTANT (3600)
#define MONTH ((gint64) MCX_LAB_KMS_DEFAULT_PERIOD)
#define YEAR (12 * MONTH)

/* When the period of @length that holds @time begins. */
#define START(time, length) \
  ((time) - ((time) + MCX_SECONDS_FROM_1900_TO_1970) % (length))
#define EDGE START (TEST_TIME, MONTH)

static McxLabKms *
new_kms (const gchar *uri, gint64 length, const gchar *list)
{
  McxLabKms *kms = mcx_lab_kms_new (uri, (guint64) length, 0, NULL);
  g_auto (GStrv) domains = g_strsplit (list ? list : "", ",", 0);

  g_assert_true (mcx_lab_kms_set_domains (kms, domains, NULL));
  return kms;
}

static GPtrArray *
new_documents (McxLabKms *partner)
{
  GPtrArray *documents =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_bytes_unref);

  g_ptr_array_add (
      documents, mcx_lab_kms_write_init (partner, MEMBER, TEST_TIME));
  return documents;
}

static void
add_key_set (
    GPtrArray *documents, McxLabKms *kms, const gchar *user, gint64 time)
{
  McxKeyPeriod period =
      mcx_certificate_period_at (mcx_lab_kms_get_certificate (kms), time);

  g_ptr_array_add (documents, mcx_lab_kms_write_init (kms, user, time));
  g_ptr_array_add (documents,
      mcx_lab_kms_write_key_prov (kms, user, time, period.number, NULL));
}

/* With the key sets for @time and @also, and the certificate of @partner. */
static McxIdentity *
new_identity (McxLabKms *kms, const gchar *user, McxLabKms *partner,
    gint64 time, gint64 also)
{
  g_autoptr (GPtrArray) documents = new_documents (partner);

  add_key_set (documents, kms, user, time);
  add_key_set (documents, kms, user, also);
  return mcx_identity_parse (documents, NULL);
}

static GBytes *
seal (const McxIdentity *signer, const gchar *recipient, gint64 time,
    gboolean hide)
{
  McxSealOptions options = { NULL, recipient, TEST_KMS, time * G_USEC_PER_SEC,
    .hide_identities = hide, .to_self = TRUE };
  g_auto (McxKeyData) key = { 0 };

  g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, NULL));
  return mcx_message_seal (&key, signer, &options, NULL);
}

/* @bytes, dated @time and signed with @signer. */
static GBytes *
redate (GBytes *bytes, gint64 time, const McxKeySet *signer, gboolean hide)
{
  g_auto (McxMessage) message = { 0 };
  guint64 ntp;

  g_assert_true (mcx_ntp_from_time (time * G_USEC_PER_SEC, &ntp));
  ntp = GUINT64_TO_BE (ntp);
  test_parse (bytes, &message);
  test_payload (&message, MCX_PAYLOAD_T, 0)->data.data = (guint8 *) &ntp;
  if (hide)
    test_payload (&message, MCX_PAYLOAD_IDR, MCX_ROLE_ID_HASHED_INITIATOR)
        ->data.data = signer->uid;
  return test_rewrite (&message, signer);
}

static void
assert_opens (GBytes *message, const McxIdentity *identity, McxKeyData *key)
{
  g_autoptr (GError) error = NULL;
  g_auto (McxKeyData) opened = { 0 };
  gboolean ok =
      mcx_message_open (message, identity, NULL, NULL, &opened, NULL, &error);

  g_assert_no_error (error);
  g_assert_true (ok);
  /* What is judged later is judged on a copy. */
  mcx_key_data_copy (&opened, key);
}

typedef enum {
  NOBODY,
  PEER,
  AUTHORITY
} Standing;

typedef struct {
  const gchar *path;
  Standing standing;
  const gchar *signer;
  const gchar *list; /* the partner's KmsDomainList */
  const gchar *kms; /* NULL: TEST_PARTNER_KMS */
} NameCase;

/* Ours are users.example, core.example (listed) and example.org. */
static const NameCase name_cases[] = {
  { "speaks-in-the-domain-above-it", AUTHORITY, PARTNER_GMS },
  { "speaks-below-that-domain", AUTHORITY, "sip:gms@gms.partner.example" },
  { "stands-for-its-name-of-two-labels", AUTHORITY, PARTNER_GMS,
      .kms = "partner.example" },
  { "gets-no-top-level-domain", PEER, "sip:gms@other.example",
      .kms = "partner.example" },
  { "is-named-by-a-url", AUTHORITY, PARTNER_GMS,
      .kms = "https://kms.partner.example:8443/kms" },
  { "is-only-a-peer-on-nobodys-host", PEER, "sip:gms@third.example" },
  { "is-only-a-peer-without-a-host", PEER, "sip:gms@a@partner.example" },
  { "is-nobody-on-the-recipients-host", NOBODY, "sip:gms@users.example" },
  { "is-nobody-in-our-list", NOBODY, "sip:gms@CORE.example" },
  { "is-nobody-in-the-domain-above-our-kms", NOBODY,
      "sip:gms@gms.example.org" },
  { "loses-a-tie-without-a-list", NOBODY, TEST_GMS,
      .kms = "other.example.org" },
  { "wins-a-tie-with-a-list", AUTHORITY, TEST_GMS, "example.org" },
  { "wins-a-subdomain-of-ours", AUTHORITY, "sip:gms@fire.example.org",
      .kms = "kms.fire.example.org" },
  { "loses-where-ours-fit-better", NOBODY, "sip:gms@core.example", "example" },
  { "speaks-in-its-list", AUTHORITY, "sip:gms@third.example", "third.example" },
};

static void
test_name (gconstpointer data)
{
  const NameCase *row = data;
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, "core.example");
  g_autoptr (McxLabKms) far =
      new_kms (row->kms ? row->kms : TEST_PARTNER_KMS, MONTH, row->list);
  g_autoptr (McxIdentity) bob =
      new_identity (home, MEMBER, far, TEST_TIME, TEST_TIME);
  McxLabKms *const issuers[] = { home, far };

  /* Only Bob's copy has the list: senders would not find him in it. */
  g_assert_true (mcx_lab_kms_set_domains (home, (gchar *[]){ NULL }, NULL));
  for (guint i = 0; i < 4; i++) {
    gboolean partner = i % 2 == 1, hide = i > 1;
    Standing standing = partner ? row->standing : AUTHORITY;
    g_autoptr (McxIdentity) signer = new_identity (
        issuers[partner], row->signer, home, TEST_TIME, TEST_TIME);
    g_autoptr (GBytes) message = seal (signer, MEMBER, TEST_TIME, hide);
    g_auto (McxKeyData) key = { 0 };

    assert_opens (message, bob, &key);
    g_assert_cmpint (key.initiator.partner, ==, partner);
    g_assert_true (mcx_party_is (&key.initiator, row->signer));
    g_assert_cmpint (
        mcx_party_may_be (&key.initiator, row->signer), ==, standing >= PEER);
    g_assert_cmpint (mcx_party_speaks_for (&key.initiator, row->signer), ==,
        standing == AUTHORITY);
    g_assert_false (mcx_party_may_be (&key.initiator, "sip:eve@third.example"));
    g_assert_false (mcx_party_may_be (&key.initiator, NULL));
  }
}

static void
test_kms_of_another_user (void)
{
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, NULL);
  g_autoptr (McxLabKms) far = new_kms (TEST_PARTNER_KMS, MONTH, NULL);
  g_autoptr (McxIdentity) twin =
      new_identity (far, TEST_GMS, home, TEST_TIME, TEST_TIME);
  g_autoptr (GBytes) message = seal (twin, MEMBER, TEST_TIME, FALSE);
  g_autoptr (GPtrArray) documents = new_documents (far);
  g_auto (McxKeyData) key = { 0 };

  add_key_set (documents, home, MEMBER, TEST_TIME);
  add_key_set (documents, far, "sip:dan@partner.example", TEST_TIME);
  g_autoptr (McxIdentity) both = mcx_identity_parse (documents, NULL);
  assert_opens (message, both, &key);
  g_assert_false (mcx_party_may_be (&key.initiator, TEST_GMS));
}

typedef struct {
  const gchar *path;
  gboolean signs;
  gint64 length; /* of the partner's periods */
  gint64 issued; /* a time in the period of its key */
  gint64 dated; /* 0: the same */
  gint64 held; /* a time in a further period of the recipient; 0: none */
} PeriodCase;

static const PeriodCase period_cases[] = {
  { "of-today-signs", TRUE, MONTH, TEST_TIME },
  { "of-a-later-period-signs", TRUE, MONTH, TEST_TIME + YEAR },
  { "signs-early", TRUE, MONTH, TEST_TIME, EDGE - 1 },
  { "signs-late", TRUE, MONTH, TEST_TIME, EDGE + MONTH },
  { "of-years-ago-does-not-sign", FALSE, MONTH, TEST_TIME - 5 * YEAR },
  { "of-the-last-century-does-not-sign", FALSE, MONTH, TEST_TIME - 30 * YEAR },
  { "lapses-with-the-key-set", FALSE, MONTH, EDGE - 1 },
  { "signs-while-the-key-set-is-held", TRUE, MONTH, EDGE - 1,
      .held = EDGE - 1 },
  { "gains-nothing-by-an-older-key-set", FALSE, MONTH, EDGE - 1,
      .held = TEST_TIME - YEAR },
  { "of-our-first-hour-signs", TRUE, HOUR, EDGE },
  { "of-the-hour-before-does-not-sign", FALSE, HOUR, EDGE - 1 },
  { "of-a-held-hour-signs", TRUE, HOUR, EDGE - 1, .held = EDGE - 1 },
  { "of-this-year-signs", TRUE, YEAR, START (TEST_TIME, YEAR) },
  { "of-last-year-does-not-sign", FALSE, YEAR, START (TEST_TIME, YEAR) - 1 },
};

static gboolean
admit_partner_gms (McxKeyData *key, gpointer unused, GError **error)
{
  if (!mcx_party_speaks_for (&key->initiator, PARTNER_GMS))
    return mcx_fail (error, MCX_ERROR_UNTRUSTED, "not the GMS");
  if (!key->initiator.uri)
    key->initiator.uri = g_strdup (PARTNER_GMS);
  return TRUE;
}

/* Each message is sealed to the recipient's key set of today. */
static void
test_period (gconstpointer data)
{
  const PeriodCase *row = data;
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, NULL);
  g_autoptr (McxLabKms) far = new_kms (TEST_PARTNER_KMS, row->length, NULL);
  g_autoptr (McxIdentity) bob = new_identity (
      home, MEMBER, far, TEST_TIME, row->held ? row->held : TEST_TIME);
  g_autoptr (McxIdentity) gms =
      new_identity (far, PARTNER_GMS, home, TEST_TIME, row->issued);
  const McxKeySet *signer =
      mcx_identity_find_key_set (gms, NULL, row->issued, NULL);

  /* Not every KMS dates its key sets. */
  for (guint i = 0; i < bob->key_sets->len; i++)
    ((McxKeySet *) bob->key_sets->pdata[i])->validity = MCX_VALIDITY_ALWAYS;
  for (gboolean hide = FALSE; hide <= TRUE; hide++) {
    g_autoptr (GBytes) usual = seal (gms, MEMBER, TEST_TIME, hide);
    g_autoptr (GBytes) message =
        redate (usual, row->dated ? row->dated : row->issued, signer, hide);
    g_auto (McxKeyData) key = { 0 };

    g_assert_cmpint (mcx_message_open (message, bob, admit_partner_gms, NULL,
                         &key, NULL, NULL),
        ==, row->signs);
    if (row->signs)
      g_assert_cmpint (key.signing_end, ==,
          START (row->issued, row->length) + 2 * row->length);
  }
}

static void
test_signing_end (void)
{
  static const gint64 lengths[] = { MONTH, G_MAXINT64 };
  static const gint64 ends[] = { EDGE + 2 * MONTH, G_MAXINT64 };

  for (gsize i = 0; i < G_N_ELEMENTS (lengths); i++) {
    g_autoptr (McxLabKms) home = new_kms (TEST_KMS, lengths[i], NULL);
    g_autoptr (McxIdentity) bob =
        new_identity (home, MEMBER, home, TEST_TIME, TEST_TIME);
    McxSealOptions options = { NULL, TEST_ALICE,
      .time = TEST_TIME * G_USEC_PER_SEC };
    g_auto (McxKeyData) key = { 0 };

    g_assert_true (mcx_key_data_init_random (&key, MCX_KEY_TYPE_PCK, NULL));
    g_assert_cmpint (key.signing_end, ==, 0);
    g_assert_true (mcx_message_address (&key, bob, &options, NULL));
    g_assert_cmpint (key.signing_end, ==, ends[i]);
  }
}

static void
assert_lacks (GBytes *message, const McxIdentity *identity, gboolean lacks)
{
  g_auto (McxKeyData) key = { 0 };
  g_autoptr (GError) error = NULL;

  g_assert_false (
      mcx_message_open (message, identity, NULL, NULL, &key, NULL, &error));
  g_assert_error (error, MCX_ERROR, MCX_ERROR_RECIPIENT);
  g_assert_cmpint (key.lacks_key_set, ==, lacks);
  test_assert_matches (error->message,
      lacks ? "*which the identity lacks*" : "*but the identity is that of*");
}

static void
test_lacking (void)
{
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, NULL);
  g_autoptr (McxLabKms) far = new_kms (TEST_PARTNER_KMS, MONTH, NULL);
  g_autoptr (GPtrArray) documents = new_documents (far);
  g_autoptr (McxIdentity) gms =
      new_identity (far, PARTNER_GMS, home, TEST_TIME, TEST_TIME);
  g_autoptr (McxIdentity) old_gms =
      new_identity (far, PARTNER_GMS, home, EDGE - YEAR, EDGE - YEAR);
  const gchar *const names[] = { MEMBER, "sip:pseudonym@users.example",
    TEST_CAROL };

  add_key_set (documents, home, names[0], EDGE - YEAR);
  add_key_set (documents, home, names[0], EDGE - 2 * YEAR);
  add_key_set (documents, home, names[1], EDGE - YEAR);
  g_autoptr (McxIdentity) bob = mcx_identity_parse (documents, NULL);
  for (guint i = 0; i < 2 * G_N_ELEMENTS (names); i++) {
    gboolean hide = i % 2 == 1;
    g_autoptr (GBytes) message = seal (gms, names[i / 2], TEST_TIME, hide);

    for (gint late = -1; late <= 1; late++) {
      g_autoptr (GBytes) dated = redate (
          message, TEST_TIME + late * MONTH, gms->key_sets->pdata[0], hide);

      assert_lacks (dated, bob, i / 2 < 2);
    }
    assert_lacks (message, old_gms, TRUE); /* through SAKKE-to-self */
  }
}

static void
test_other_spelling_is_another_user (void)
{
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, NULL);
  g_autoptr (McxIdentity) gms =
      new_identity (home, TEST_GMS, home, TEST_TIME, TEST_TIME);
  g_autoptr (McxIdentity) bob =
      new_identity (home, MEMBER, home, TEST_TIME, TEST_TIME);
  g_autoptr (GBytes) message =
      seal (gms, "bob@users.example", TEST_TIME, FALSE);

  assert_lacks (message, bob, FALSE);
}

static void
test_gateway_kms (void)
{
  g_autoptr (McxLabKms) home = new_kms (TEST_KMS, MONTH, NULL);
  g_autoptr (McxLabKms) far = new_kms (TEST_PARTNER_KMS, MONTH, NULL);

  mcx_lab_kms_set_gateway (far, TRUE);
  g_autoptr (McxIdentity) bob =
      new_identity (home, MEMBER, far, TEST_TIME, TEST_TIME);
  g_autoptr (McxIdentity) gateway =
      new_identity (far, PARTNER_GMS, home, TEST_TIME, TEST_TIME);
  const McxIdentity *const parties[] = { bob, gateway };

  /* Only Bob's other party is a gateway, whoever calls. */
  for (guint i = 0; i < 4; i++) {
    const McxIdentity *caller = parties[i & 1], *callee = parties[!(i & 1)];
    McxSealOptions options = { NULL, callee->user,
      callee == bob ? TEST_KMS : TEST_PARTNER_KMS, TEST_TIME * G_USEC_PER_SEC,
      .hide_identities = i > 1, .to_self = TRUE };
    g_auto (McxKeyData) offered = { 0 };

    g_assert_true (mcx_key_data_init_random (&offered, MCX_KEY_TYPE_PCK, NULL));
    g_assert_true (mcx_message_address (&offered, caller, &options, NULL));
    g_assert_cmpint (offered.gateway, ==, caller == bob);

    g_autoptr (GBytes) message =
        mcx_message_seal (&offered, caller, &options, NULL);
    for (gsize j = 0; j < G_N_ELEMENTS (parties); j++) {
      g_auto (McxKeyData) key = { 0 };

      assert_opens (message, parties[j], &key);
      g_assert_cmpint (key.gateway, ==, parties[j] == bob);
      g_assert_false (key.gateway_status);
    }
  }
}

static void
test_gateway_status (void)
{
  g_autoptr (TestLab) lab = test_lab_new (TEST_KMS, TEST_TIME);

  for (guint8 status = 0; status < 4; status++) {
    const guint8 plain[17] = { MCX_KEY_TYPE_PCK, 0, 0, 0, status };
    g_auto (McxKeyData) read = { 0 };
    g_auto (McxKeyData) key = { 0 };

    g_assert_true (mcx_key_data_init_random (&read, MCX_KEY_TYPE_PCK, NULL));
    g_assert_true (mcx_parameters_parse (
        (McxReader){ plain, sizeof plain }, &read, NULL, NULL));
    g_autoptr (GBytes) sent_on =
        test_lab_seal (lab, &read, TEST_ALICE, TEST_BOB);
    assert_opens (sent_on, test_lab_identity (lab, TEST_BOB), &key);
    g_assert_cmpint (key.revoked, ==, !(status & 1));
    g_assert_cmpint (key.gateway, ==, status > 1);
  }
}

static void
test_gateway_attribute (void)
{
  static const struct {
    const gchar *value;
    gboolean gateway;
  } rows[] = { { "true", TRUE }, { " 1 ", TRUE }, { "yes", TRUE },
    { " false " }, { "0" }, { "" } };
  g_autofree gchar *init = test_document ("bob/init");
  g_autofree gchar *keys = test_document ("bob/keyprov-1534");

  for (guint i = 0; i < 2 * G_N_ELEMENTS (rows); i++) {
    g_autofree gchar *tag =
        g_strdup_printf ("\\0IsSecurityGateway='%s' ", rows[i / 2].value);
    g_autofree gchar *copy = test_document_edit (init, "<KmsCertificate ", tag);
    g_autoptr (McxIdentity) bob = test_documents_parse (
        NULL, i & 1 ? init : copy, i & 1 ? copy : init, keys, NULL);
    const McxKeySet *own = bob->key_sets->pdata[0];

    g_assert_cmpint (own->certificate->gateway, ==, rows[i / 2].gateway);
  }
}

static void
add_case (const gchar *prefix, const gchar *name, gconstpointer row,
    GTestDataFunc test)
{
  g_autofree gchar *path = g_strconcat (prefix, name, NULL);

  g_test_add_data_func (path, row, test);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  for (gsize i = 0; i < G_N_ELEMENTS (name_cases); i++)
    add_case (
        "/partners/a-kms-", name_cases[i].path, &name_cases[i], test_name);
  g_test_add_func (
      "/partners/another-users-kms-is-a-partner", test_kms_of_another_user);
  for (gsize i = 0; i < G_N_ELEMENTS (period_cases); i++)
    add_case ("/partners/a-key-", period_cases[i].path, &period_cases[i],
        test_period);
  g_test_add_func (
      "/partners/signing-ends-with-the-next-period", test_signing_end);
  g_test_add_func ("/partners/a-lacking-key-set-is-told", test_lacking);
  g_test_add_func ("/partners/a-held-key-set-is-not-called-lacking",
      test_other_spelling_is_another_user);
  g_test_add_func (
      "/partners/the-other-partys-kms-may-be-a-gateway", test_gateway_kms);
  g_test_add_func (
      "/partners/the-gateway-bit-is-read-and-sent-on", test_gateway_status);
  g_test_add_func ("/partners/any-copy-of-a-certificate-marks-a-gateway",
      test_gateway_attribute);
  return g_test_run ();
}
