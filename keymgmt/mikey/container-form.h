/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the forms of a container share. Each form adds McxContained to an array
 * of places, and is one row of the table in container.c. */
#pragma once

#include "container.h"

/* Adds a place at @line, whose message or error the caller then sets. */
McxContained *mcx_places_add (GPtrArray *places, guint line);

/* Whether @places is past its limit, so that a form is to stop. */
MCX_CHECKED gboolean mcx_places_overflow (const GPtrArray *places);

/* The size of the message that @bytes begin with; all where it is damaged. */
gsize mcx_container_measure (GBytes *bytes);

/* Messages in base64, each on one line or wrapped, parted by white space or
 * commas, with or without "mikey " or "a=key-mgmt:mikey " in front. */
void mcx_container_unpack_base64 (McxReader content, GPtrArray *places);
