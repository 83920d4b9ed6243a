/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One key, sealed for each of its recipients and written out. */
#pragma once

#include "cli/command.h"
#include "issuer/issuer.h"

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

/* The choices of --format (docs/message-files.md), and of --key-parameters. */
const gchar *mcxkey_format_choice (guint index);
const gchar *mcxkey_layout_choice (guint index);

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
      .choice = mcxkey_format_choice }, \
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

/* The URIs of @to, then those of --to-file. To name nobody is an error. */
MCX_CHECKED GStrv mcxkey_read_recipients (
    GStrv to, const gchar *to_file, GError **error);

/* Prints the issuer's @warnings. */
void mcxkey_print_warnings (const GPtrArray *warnings);

/* Seals every message, keeps the signer's copy, and only then writes any. Adds
 * the key's type, ID, secret and RAND to @output, and the files that were
 * written. The signer is --user, or else the key's owner if it has one. @time
 * is in Unix microseconds. */
MCX_CHECKED gboolean mcxkey_send_key (const McxSendArguments *args,
    const McxKeyData *key, const McxIdentity *identity, GStrv recipients,
    gint64 time, McxOutput *output, GError **error);
