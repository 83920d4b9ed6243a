/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The names, types and descriptions of the properties of both elements. */
#pragma once

#include <glib-object.h>

typedef enum {
  PROP_IDENTITY = 1,
  PROP_MIKEY,
  PROP_MIKEY_LOCATION,
  PROP_KEY,
  PROP_KEYRING,
  PROP_TRUSTED_SIGNERS,
  PROP_MAX_MESSAGE_AGE,
  PROP_USER,
  PROP_GROUP,
  PROP_PEER,
  PROP_KEY_ID,
  PROP_SERVICE,
  PROP_ROLE,
  PROP_RTCP_KEY_ID,
  PROP_RTCP_CS_ID,
  PROP_STATS,
  PROP_TRUSTED_SERVERS,
  PROP_STATS_INTERVAL,
  N_PROPS,
} GstMcxProperty;

/* Once, on the base class, after its set_property and get_property are set. */
void gst_mcx_property_specs_install (GObjectClass *klass);
