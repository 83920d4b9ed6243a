/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the commands of `mcxkey xml` share: a key and a document in, and a
 * document out. */
#pragma once

#include "cli/command.h"
#include "keyring/key-private.h"

typedef struct {
  gchar *file;
  gchar *key;
  GStrv mikey;
  GStrv identity;
  gchar *key_id;
  GStrv trusted_signers;
  GStrv trusted_servers;
  gchar *user;
  gchar *out;
  gboolean force;
  GStrv elements;
  GStrv attributes;
  gchar *domain;
  gchar *content_id;
  gchar *signatures;
} McxXmlArguments;

typedef struct {
  McxKey *key;
  GBytes *document;
  GBytes *signatures; /* NULL without --signatures */
} McxXmlJob;

/* Reads what @args name into a zeroed @job. */
MCX_CHECKED gboolean mcx_xml_job_read (
    McxXmlJob *job, const McxXmlArguments *args, GError **error);

void mcx_xml_job_clear (McxXmlJob *job);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (McxXmlJob, mcx_xml_job_clear)

/* Writes @result to --out, or to standard output, from which @output then steps
 * aside. A @secret file has the mode 0600. */
MCX_CHECKED gboolean mcx_xml_job_write (const McxXmlArguments *args,
    GBytes *result, gboolean secret, McxOutput *output, GError **error);
