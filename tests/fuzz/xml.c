/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* KMS documents, as an identity and as the store of a lab KMS. */
#include <string.h>

#include "fuzz.h"
#include "support/lab.h"

static void
use_identity (const McxIdentity *identity)
{
  GError *error = NULL;

  g_assert_cmpuint (identity->key_sets->len, >, 0);
  for (guint i = 0; i < identity->problems->len; i++)
    fuzz_check_line (identity->problems->pdata[i]);
  for (guint i = 0; i < identity->key_sets->len; i++) {
    const McxKeySet *set = identity->key_sets->pdata[i];
    const McxKeySet *found =
        mcx_identity_find_key_set (identity, set->user, TEST_TIME, &error);

    fuzz_check_outcome (found != NULL, &error);
    g_assert_true (!found || !found->validity.revoked);

    const McxCertificate *certificate = mcx_identity_find_certificate (
        identity, set->certificate->kms_uri, TEST_TIME, &error);
    fuzz_check_outcome (certificate != NULL, &error);
    g_assert_true (!certificate || !certificate->validity.revoked);
  }
}

static void
read_identity (McxReader input)
{
  g_autoptr (GBytes) bytes = g_bytes_new_static (input.data, input.size);
  g_autoptr (GPtrArray) documents = g_ptr_array_new ();
  GError *error = NULL;

  g_ptr_array_add (documents, bytes);
  g_autoptr (McxIdentity) identity = mcx_identity_parse (documents, &error);
  fuzz_check_outcome (identity != NULL, &error);
  if (identity)
    use_identity (identity);
}

static void
read_lab_kms (McxReader input)
{
  GError *error = NULL;
  g_autoptr (McxLabKms) kms =
      mcx_lab_kms_load (fuzz_write_file ("lab-kms-secret.xml", input), &error);

  fuzz_check_outcome (kms != NULL, &error);
}

int
LLVMFuzzerTestOneInput (const guint8 *data, gsize size)
{
  read_identity ((McxReader){ data, size });
  /* Only where it may be one: the file costs more than the parser. */
  if (memmem (data, size, "Secret", strlen ("Secret")))
    read_lab_kms ((McxReader){ data, size });
  return 0;
}
