/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The KmsKeySet element (TS 33.179 D.3.2): as it is written, and validated. */
#pragma once

#include "fields.h"

#define MCX_NO_PERIOD_NUMBER G_MAXUINT64

/* A key set as it is written. Nothing in it has been proved. */
typedef struct {
  gchar *origin; /* "keyprov.xml: line 9" */
  gchar *kms_uri; /* NULL where it could not be read */
  gchar *user; /* likewise */
  guint64 number; /* KeyPeriodNo, or MCX_NO_PERIOD_NUMBER */
  gint64 sent; /* the Time of the response, or G_MININT64 */
  gboolean has_user_id;
  guint8 user_id[MCX_UID_SIZE];
  McxValidity validity;
  guint8 rsk[MCX_SAKKE_POINT_SIZE];
  McxEccsiKey eccsi;
} McxRawKeySet;

/* What a KmsResponse says for each key set in it. Read once for them all. */
typedef struct {
  gchar *kms_uri; /* NULL where absent */
  gchar *user; /* likewise */
  gint64 sent; /* G_MININT64 where absent */
} McxResponseHeader;

/* @response may be NULL. A bad field counts as absent: these are only hints. */
MCX_PRIVATE_API void mcx_response_header_read (
    McxResponseHeader *header, const xmlNode *response);
MCX_PRIVATE_API void mcx_response_header_clear (McxResponseHeader *header);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxResponseHeader, mcx_response_header_clear)

MCX_PRIVATE_API McxRawKeySet *mcx_raw_key_set_new (const gchar *origin);
MCX_PRIVATE_API void mcx_raw_key_set_free (McxRawKeySet *raw);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxRawKeySet, mcx_raw_key_set_free)

/* Fills a new @raw. On failure it keeps what was read up to the fault. */
MCX_PRIVATE_API MCX_CHECKED gboolean mcx_raw_key_set_read (McxRawKeySet *raw,
    const xmlNode *element, const McxResponseHeader *header, GError **error);

/* "the key set of USER for key period N", as far as these are known. */
MCX_PRIVATE_API gchar *mcx_raw_key_set_describe (const McxRawKeySet *raw);

/* A hash of the names and keys, which copies of one key set share. */
GBytes *mcx_raw_key_set_digest (const McxRawKeySet *raw);

/* Validates both keys (RFC 6507 5.1.2, RFC 6508 6.1.2) against @certificates,
 * those of its KMS or NULL, which outlive the result.
 *
 * The UID is always computed from the user's URI, so that the keys prove the
 * name. KeyPeriodNo, the dates and UserID say which periods and spellings to
 * try, and the keys decide between them. */
MCX_PRIVATE_API MCX_CHECKED McxKeySet *mcx_raw_key_set_validate (
    const McxRawKeySet *raw, const GPtrArray *certificates, GError **error);

/* Whether both are for one identifier under the same KMS keys. A KMS makes a
 * new signing key each time that it is asked, so those may differ. */
MCX_PRIVATE_API gboolean mcx_key_set_is_duplicate (
    const McxKeySet *set, const McxKeySet *other);

MCX_PRIVATE_API void mcx_key_set_free (McxKeySet *key_set);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (McxKeySet, mcx_key_set_free)
