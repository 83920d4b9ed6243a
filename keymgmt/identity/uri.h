/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The URIs of users, groups and KMSs. They enter UIDs byte for byte, so they
 * are never normalised. */
#pragma once

#include "base/reader.h"

/* @bytes as a string. Fails with limit, or with @code where they are empty,
 * hold a NUL or are not UTF-8; @what is for the message: "group". */
MCX_CHECKED gchar *mcx_uri_from_bytes (
    McxReader bytes, const gchar *what, McxError code, GError **error);

/* The same checks on a URI that is to be sent, which may be NULL. */
MCX_CHECKED gboolean mcx_uri_check (
    const gchar *uri, const gchar *what, GError **error);

/* @uri after its "sip:", or all of it where it has none. */
const gchar *mcx_uri_skip_sip (const gchar *uri);

/* @uri without its "sip:", or with one where it has none. To a KMS the two are
 * different users, so a key must show which is meant. NULL where the result is
 * empty or past the limit. */
MCX_PRIVATE_API gchar *mcx_uri_respell (const gchar *uri);

/* The length of the longest of @domains that is the host of @uri or a parent
 * of that host; 0 where there is none. */
gsize mcx_uri_match_domains (const gchar *uri, GStrv domains);

/* The host of "sip:user@host:port;parameter", "https://host/path" or
 * "user@host"; NULL where readers could disagree about it. */
gchar *mcx_uri_find_host (const gchar *uri);

/* The domain above the name of a KMS: example.org for kms.example.org. A name
 * of two labels stands for itself. NULL where @kms_uri has no host. */
gchar *mcx_uri_find_kms_domain (const gchar *kms_uri);

/* mcx_uri_match_domains() for a KMS that lists @domains. One that lists none
 * (NULL or empty) is taken to serve the domain above its name. */
gsize mcx_uri_match_kms (const gchar *uri, const gchar *kms_uri, GStrv domains);
