/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of XML Signature that is accepted. */
#pragma once

#include "tree.h"

#define MCX_DSIG_C14N "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
#define MCX_DSIG_EXCLUSIVE_C14N "http://www.w3.org/2001/10/xml-exc-c14n#"
#define MCX_DSIG_ENVELOPED MCX_NS_DSIG "enveloped-signature"
#define MCX_DSIG_HMAC "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
#define MCX_DSIG_SHA256 MCX_NS_XENC "sha256"
#define MCX_DSIG_MIN_HMAC_BITS 128U /* as in TS 33.179 D.3.3 */

/* Fails with signature unless every element and algorithm in @signature is one
 * that we accept. So nothing can hide in its unsigned parts either. */
MCX_CHECKED gboolean mcx_profile_check_signature (
    xmlNode *signature, GError **error);

/* Fails with signature where @xml would take too long to canonicalise. */
MCX_CHECKED gboolean mcx_profile_check_cost (McxXml *xml, GError **error);
