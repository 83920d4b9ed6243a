/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties that both elements have. */
#pragma once

#include "element.h"

/* Installs them, with the class's set_property and get_property. */
void gst_mcx_properties_install (GObjectClass *klass);

/* Ends a subclass's set_property, and puts the value to work. @fault
 * (may be NULL; taken over) says why the value was not stored: a WARNING while
 * the element runs, and else the ERROR of its next start. */
void gst_mcx_properties_settle (
    GstMcxElement *self, GParamSpec *spec, GError *fault);

/* Every property at its default. */
void gst_mcx_settings_init (GstMcxSettings *settings);
void gst_mcx_settings_clear (GstMcxSettings *settings);

/* Fails where a property was last given a bad value. */
MCX_CHECKED gboolean gst_mcx_settings_check (
    const GstMcxSettings *settings, GError **error);
