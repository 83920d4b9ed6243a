/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* HMAC-SHA-256 XML signatures (TS 33.179 9.3.5 and annex D), by xmlsec. Keys
 * are used as they are given: the caller derives. Nothing is ever fetched. */
#pragma once

#include "identity/xml.h"
#include "xpk.h"

/* Appends an enveloped ds:Signature to @element, over all of @element: by its
 * Id attribute, or as the whole document where it is the root and has none.
 * White space is signed too, so write the result with mcx_xml_write_exact(). */
MCX_CHECKED gboolean mcx_signature_add (
    xmlNode *element, const McxXpk *key, GError **error);

/* The ds:Signature that is a child of @element, or NULL. */
xmlNode *mcx_signature_find (const xmlNode *element);

/* The index of the first of @keys under which @signature verifies and covers
 * all of @element (but for @signature itself), or -1 with signature. The
 * message tells altered content from a wrong key, and gives the KeyName. */
MCX_CHECKED gint mcx_signature_verify (xmlNode *signature, xmlNode *element,
    const McxXpk *keys, gsize n_keys, GError **error);

/* Fails in that way: as mcx_fail() with signature, and with the value -1. */
#define mcx_signature_fail(error, ...) \
  (mcx_set_error (error, MCX_ERROR_SIGNATURE, __VA_ARGS__), -1)

/* Appends an enveloped ds:Signature over all of @xml, whatever Id it has. */
MCX_CHECKED gboolean mcx_signature_add_whole (
    McxXml *xml, const McxXpk *key, GError **error);

/* A MIME body, which a separate signature names by a cid: URL (9.3.5). */
typedef struct {
  const gchar *content_id; /* bare: no brackets, no "cid:", no %-escapes */
  McxReader octets;
} McxBody;

/* "a@b" from that, from "<a@b>" or from "cid:a%40b" (RFC 2392). */
MCX_CHECKED gchar *mcx_content_id_parse (const gchar *text, GError **error);

/* Appends a ds:Signature over the octets of @body to @parent. */
MCX_CHECKED gboolean mcx_signature_add_detached (
    xmlNode *parent, const McxBody *body, const McxXpk *key, GError **error);

/* The ds:Signature that refers to @content_id, among @parent and its children;
 * or NULL. */
xmlNode *mcx_signature_find_detached (xmlNode *parent, const gchar *content_id);

/* Like mcx_signature_verify(), for a signature that refers to @body alone. */
MCX_CHECKED gint mcx_signature_verify_detached (xmlNode *signature,
    const McxBody *body, const McxXpk *keys, gsize n_keys, GError **error);
