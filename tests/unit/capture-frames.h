/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames for the tests of captures, as hex, with wrong checksums. Each string
 * lasts until the process ends. */
#pragma once

#include <glib.h>

#define MACS "020000000002020000000001"
#define ADDRESS6 "20010db80000000000000000000000"

const gchar *hex (const gchar *format, ...) G_GNUC_PRINTF (1, 2);
const gchar *udp (guint port, const gchar *payload);

/* @place is the field of flags and offset. */
const gchar *ipv4 (guint place, const gchar *options, const gchar *payload);
const gchar *ipv6 (guint next, const gchar *payload);

/* UDP and GTP-U. */
const gchar *gtp (guint flags, const gchar *options, const gchar *packet);

/* Writes a pcap of the NULL-ended @frames, @step seconds apart. */
void write_pcap (const gchar *path, guint link, guint snap, guint step,
    const gchar *const *frames);
void write_hex (const gchar *path, const gchar *content);
