/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The configuration file. */
#pragma once

#include <gio/gio.h>

/* A string is NULL, and an address too, where the file does not set it. */
typedef struct {
  gchar *name;
  guint line;
  gchar *uri, *members;
  GNetworkAddress *listen, *send;
} GroupConfig;

typedef struct {
  gchar *identity, *trusted_signers, *keys;
  gchar *wav; /* NULL for the speaker */
  gboolean tone; /* in place of the microphone */
  guint jitter_ms;
  GPtrArray *groups; /* of GroupConfig, in the file's order */
} Config;

/* Parses @content, which was read from @path. Relative paths start at the
 * file's folder. Returns NULL with an error that begins "PATH:LINE: ". */
Config *config_parse (const gchar *path, GBytes *content, GError **error);

/* A Config is a GRcBox: g_rc_box_acquire() takes a reference. */
void config_unref (Config *config);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Config, config_unref)

/* Whether both have the same [console] section. */
gboolean config_same_console (const Config *a, const Config *b);

/* Whether both hear the same group at the same address. */
gboolean config_same_reception (const GroupConfig *a, const GroupConfig *b);
