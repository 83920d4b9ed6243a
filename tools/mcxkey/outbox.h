/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One key, sealed for each of its recipients and written out. */
#pragma once

#include "format.h"
#include "mcxkey.h"
#include "mikey/seal/seal.h"

/* What create, forward and revoke all take: the first member of their
 * arguments, with MCX_SEND_OPTIONS among their options. */
typedef struct {
  GStrv identity;
  GStrv to;
  gchar *to_file;
  gchar *out; /* made if need be; "-" is standard output */
  gint64 format;
  gint64 service;
  gint64 layout;
  gboolean hide_identities;
  gboolean to_self;
  gboolean explicit_policy;
  gchar *user;
  gchar *to_kms;
  gboolean force;
} McxSendArguments;

/* clang-format off */
#define MCX_SEND_FIELD(name) offsetof (McxSendArguments, name)
#define MCX_SEND_OPTIONS \
  { "identity", "PATH", MCX_OPTION_PATHS, MCX_SEND_FIELD (identity), \
      "the signer's KMS XML file, or folder of them", .required = TRUE }, \
  { "to", "USER", MCX_OPTION_URIS, MCX_SEND_FIELD (to), "the recipients' URIs", \
      .greedy = TRUE }, \
  { "to-file", "FILE", MCX_OPTION_PATH, MCX_SEND_FIELD (to_file), \
      "a file of recipients, one URI a line, or -" }, \
  { "out", "DIR", MCX_OPTION_PATH, MCX_SEND_FIELD (out), \
      "the folder for the messages; - prints them", \
      .required = TRUE }, \
  { "format", "NAME", MCX_OPTION_CHOICE, MCX_SEND_FIELD (format), \
      "the form of the messages", .fallback = "base64", \
      .choice = mcx_format_choice }, \
  { "service", "NAME", MCX_OPTION_CHOICE, MCX_SEND_FIELD (service), \
      "the service whose CS-ID a crypto session map names", .fallback = "mcptt", \
      .choice = mcx_service_choice }, \
  { "key-parameters", "NAME", MCX_OPTION_CHOICE, MCX_SEND_FIELD (layout), \
      "the layout of the key parameters", .fallback = "rel14", \
      .choice = mcxkey_layout_choice }, \
  { "hide-identities", NULL, MCX_OPTION_FLAG, MCX_SEND_FIELD (hide_identities), \
      "name both parties by their hashed UIDs (TS 33.179 E.7)" }, \
  { "to-self", NULL, MCX_OPTION_FLAG, MCX_SEND_FIELD (to_self), \
      "let the signer's other devices open the message (TS 33.179 E.5)" }, \
  { "explicit-policy", NULL, MCX_OPTION_FLAG, MCX_SEND_FIELD (explicit_policy), \
      "send the SRTP policy even where it is the default one" }, \
  { "user", "URI", MCX_OPTION_URI, MCX_SEND_FIELD (user), \
      "who signs, where the identity has several users" }, \
  { "to-kms", "URI", MCX_OPTION_URI, MCX_SEND_FIELD (to_kms), \
      "the recipients' KMS; by default the one of their domain, or " \
      "else the signer's" }, \
  { "force", NULL, MCX_OPTION_FLAG, MCX_SEND_FIELD (force), \
      "replace files of the same name" }
/* clang-format on */

typedef struct {
  const McxSendArguments *args;
  const McxKeyData *key;
  const McxIdentity *identity;
  const gchar *signer; /* NULL: the identity's default user */
  GStrv recipients;
  gint64 time; /* Unix microseconds */
} McxOutbox;

/* Seals every message, keeps the signer's copy, and only then writes any. Adds
 * the key's type, ID, secret and RAND to @output, and the files that were
 * written. */
MCX_CHECKED gboolean mcx_outbox_send (
    const McxOutbox *outbox, McxOutput *output, GError **error);
