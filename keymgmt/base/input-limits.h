/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The most that any input may hold (docs/limits.md). Each is far above real
 * use. */
#pragma once

#define MCX_MAX_MESSAGE_SIZE 65536U /* bytes in one I_MESSAGE */
#define MCX_MAX_PAYLOADS 64U /* payloads in one I_MESSAGE */
#define MCX_MAX_URI_SIZE 1024U /* bytes in a user's, group's or KMS's URI */
#define MCX_MAX_FILE_SIZE (32U << 20) /* bytes in a file of messages */
#define MCX_MAX_FILE_MESSAGES 20000U /* messages in one file or property */
#define MCX_MAX_FILE_NESTING 8U /* MIME parts and encodings, one in another */
#define MCX_MAX_FOLDER_FILES 250000U /* in a mikey-location, at a start */
#define MCX_MAX_XML_SIZE (4U << 20) /* bytes in one KMS document */
#define MCX_MAX_XML_DEPTH 32U /* nested elements */
#define MCX_MAX_XML_NODES 200000U /* elements, attributes and comments */
#define MCX_MAX_XML_ATTRIBUTES 256U /* on one element; namespaces in scope */
#define MCX_MAX_KMS_CERTIFICATES 16U /* different ones under one KMS URI */
#define MCX_MAX_KEY_SETS 1000U /* key sets, or certificates, in an identity */
#define MCX_MAX_KEYS 100000U /* keys and revocations in a keyring */
#define MCX_MAX_KEY_GROUPS 1000U /* of one key, over all of its messages */
#define MCX_MAX_KMS_DOMAINS 1000U /* in one KmsDomainList */
#define MCX_MAX_SIGNERS 1000U /* URIs in trusted-signers */
#define MCX_MAX_MEMBERS 100000U /* URIs in talkers, or in a recipient list */
#define MCX_MAX_LIST_SIZE (8U << 20) /* bytes in a file of recipients */
#define MCX_MAX_KEY_STRING_SIZE 4096U /* bytes in a piped ID:KEY:RAND */
#define MCX_MAX_KEY_FILE_SIZE 65536U /* bytes in a file of TrKs or InKs */
#define MCX_MAX_KEY_FILE_KEYS 64U /* keys in it */
#define MCX_MAX_TOKEN_SIZE 32768U /* bytes in a token or a client secret */
#define MCX_MAX_JSON_SIZE (1U << 20) /* bytes in a provider's answer */
#define MCX_MAX_JSON_DEPTH 32U /* nested objects and arrays */
#define MCX_MAX_JWKS_KEYS 256U /* in one JWK Set */
#define MCX_MAX_XML_REFERENCES 4U /* in one signature; transforms in each */
#define MCX_MAX_SIGNED_INFO_SIZE 32768U /* bytes in its canonical form */
#define MCX_MAX_SIGNED_NAMESPACES 32U /* in scope, in a signed document */
#define MCX_MAX_CANONICAL_WORK (128U << 20) /* bytes of them to compare */
#define MCX_MAX_PREFIX_LIST_SIZE 64U /* bytes in InclusiveNamespaces */
#define MCX_MAX_ENCRYPTION_LAYERS 4U /* encrypted XML, one in another */
